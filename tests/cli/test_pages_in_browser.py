import os
import re
import shlex
from contextlib import chdir
from types import SimpleNamespace

import pytest
from browser import chromium, chromium_path, faults
from commands import array_of, run
from release_files import write_feather
from timed import clean_array

import ptaselect

#: Command lines that write a page. In their folder, array.csv holds the pulsars of NAMES, and timed/
#: three of them with residuals.
PAGES = [
    "compare array.csv --size 3 --dm-convention temponest",  # which gets a warning
    "compare a<b>=array.csv other=timed --combine --years 1 --size 3 --harmonics 3",  # has every section
]
#: The first is the best pulsar, so that every page names it.
NAMES = ["<script>", "a'><img src=x>", "W" * 100, "D", "E"]

BLANK = "data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'/>"
POLICY = r'<meta http-equiv="Content-Security-Policy".*'
#: A fault's kind, and the replacements that put it into a sound page.
DAMAGE = {
    "blocked by the page's policy": ("errors", {"</head>": '<link rel="stylesheet" href="a.css"></head>'}),
    "an exception": ("errors", {POLICY: "", "<body>": '<body onload="missing()">'}),
    "another file": ("requests", {POLICY: "", "</head>": '<link rel="stylesheet" href="a.css"></head>'}),
    "a broken image": ("undrawn", {r'(<img[^>]* src="data:[^,]*,)....': r"\1AAAA"}),
    "a blank image": ("undrawn", {"</body>": f'<img src="{BLANK}"></body>'}),
    "a hidden image": ("undrawn", {"</style>": "img { height: 0 }</style>"}),
    "a table that does not scroll": ("overflowing", {"overflow-x: auto": ""}),
    "clipped text": ("overflowing", {"</style>": "h1 { width: 2em; overflow: hidden }</style>"}),
    "no viewport": ("overflowing", {'<meta name="viewport".*': ""}),
    "an unescaped name": ("not text", {"&lt;script&gt;": "<script>"}),
}


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        absent = pytest.fail if os.environ.get("PTASELECT_REQUIRE_BROWSER") == "1" else pytest.skip
        absent("Chromium is not on PATH")
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def page_of(tmp_path_factory):
    """The page that a command line writes, made once."""
    folder, pages = tmp_path_factory.mktemp("pages"), {}
    array_of(folder / "array.csv", NAMES)
    (folder / "timed").mkdir()
    positions = [pulsar.position for pulsar in ptaselect.load(folder / "array.csv")]
    for index, p in enumerate(clean_array(3)):
        arrays = {"toas": p.toas, "toaerrs": p.white_variance**0.5, "freqs": p.radio_mhz, "Mmat": p.design}
        stored = SimpleNamespace(name=NAMES[index], pos=positions[index], residuals=p.residuals, **arrays)
        write_feather(folder / "timed" / f"{index}.feather", stored)

    def page(command):
        if command not in pages:
            pages[command] = folder / f"{len(pages)}.html"
            with chdir(folder):
                result = run(*shlex.split(command), "-o", pages[command])
            assert result.exit_code == 0, result.stderr
        return pages[command]

    return page


@pytest.mark.parametrize("command", PAGES)
def test_a_page_is_sound_on_a_phone(browser, page_of, command):
    assert faults(browser, page_of(command), NAMES[:1]) == {}


@pytest.mark.parametrize("damage", DAMAGE)
def test_each_check_can_fail(browser, page_of, tmp_path, damage):
    (kind, replacements), html = DAMAGE[damage], page_of(PAGES[0]).read_text("utf-8")
    for pattern, new in replacements.items():
        html, count = re.subn(pattern, new, html)
        assert count
    (tmp_path / "page.html").write_text(html, "utf-8")
    assert kind in faults(browser, tmp_path / "page.html", NAMES[:1])
