"""Pages in headless Chromium. For a screenshot: python tests/browser.py PAGE.html PICTURE.png [WIDTH]"""

import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

PHONE_WIDTH = 320
#: Without these, Chromium calls its maker's hosts as it starts.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]

#: Images that did not load, take no room, or are all of one colour.
UNDRAWN = """() => [...document.images].filter(image => {
    if (!image.naturalWidth || !image.offsetWidth || !image.offsetHeight) return true;
    const context = new OffscreenCanvas(200, 200).getContext("2d");
    context.drawImage(image, 0, 0, 200, 200);
    return new Set(new Uint32Array(context.getImageData(0, 0, 200, 200).data.buffer)).size < 2;
}).map(image => image.alt)"""
#: Boxes whose content is wider than they are, unless they scroll. The page itself must not scroll sideways.
OVERFLOWING = """width => [...document.querySelectorAll("html, body, body *:not(svg *)")].filter(box =>
    box === document.documentElement ? box.scrollWidth > width :
    box.clientWidth && box.scrollWidth > box.clientWidth + 1 &&
        !/auto|scroll/.test(getComputedStyle(box).overflowX)
).map(box => box.cloneNode().outerHTML.slice(0, 80))"""


def chromium_path():
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


@contextmanager
def chromium():
    with sync_playwright() as driver:
        # As root, Chromium starts only without its sandbox.
        yield driver.chromium.launch(
            executable_path=chromium_path(), args=FLAGS, chromium_sandbox=os.geteuid() != 0
        )


def faults(browser, path, names):
    """What is wrong with a page on a phone, by kind. `names` must appear on it as text."""
    errors, requests, address = [], [], path.resolve().as_uri()

    def route(call):
        if call.request.url == address:
            return call.continue_()
        requests.append(call.request.url)
        return call.abort()

    with browser.new_context(viewport={"width": PHONE_WIDTH, "height": 640}, is_mobile=True) as context:
        page = context.new_page()
        page.route("**/*", route)
        page.on(
            "console", lambda message: message.type in ("error", "warning") and errors.append(message.text)
        )
        page.on("pageerror", lambda error: errors.append(error.message))
        page.goto(address)
        page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
        text = page.inner_text("body")
        found = {
            "errors": errors,
            "requests": requests,
            "undrawn": page.evaluate(UNDRAWN) if page.locator("img").count() else ["there is no image"],
            "overflowing": page.evaluate(OVERFLOWING, PHONE_WIDTH),
            "not text": [name for name in names if name not in text]
            + ["script"] * page.locator("script").count(),
        }
    return {kind: items for kind, items in found.items() if items}


def screenshot(path, picture, width=1100):
    with chromium() as browser:
        page = browser.new_page(viewport={"width": int(width), "height": 800})
        page.goto(Path(path).resolve().as_uri())
        page.screenshot(path=picture, full_page=True)


if __name__ == "__main__":
    screenshot(*sys.argv[1:])
