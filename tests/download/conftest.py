import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ptaselect.store import transfers
from ptaselect.store.public_releases import PublicRelease, ReleaseFile

COMMIT = "c0ffee" * 6 + "0123"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror = self.server
        name, content = mirror.files.get(self.path, (self.path, None))
        mirror.requests.append(name)
        fault = mirror.faults[name].pop(0) if mirror.faults.get(name) else None
        if callable(fault):
            fault = fault()
        if content is None or isinstance(fault, int):
            self.send_response(fault or 404)
            if mirror.retry_after:
                self.send_header("Retry-After", mirror.retry_after)
            self.end_headers()
            return
        if fault == "silent":
            mirror.closing.wait()
        if fault in ("silent", "dropped"):
            return
        self.send_response(200)
        if fault != "endless":
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        while fault == "endless" and not mirror.closing.is_set():
            self.wfile.write(b"x" * 4096)
        half = content[: len(content) // 2]
        self.wfile.write({"damaged": content[::-1], "cut": half, "stalled": half}.get(fault, content))
        if fault == "stalled":
            mirror.closing.wait()

    def log_message(self, *_):
        pass


class Mirror(ThreadingHTTPServer):
    """A server on loopback. `faults` holds, by a file's path in its release, what its next requests meet."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests = {}, {}, []
        self.retry_after = None
        self.closing = threading.Event()

    def serve(self, file, content, prefix=""):
        self.files[f"{prefix}/{file.repository}/{file.commit}/{file.origin_path}"] = file.path, content

    def release(self, contents, *, sizes=True, prefix=""):
        """Serve a release of these contents, by path."""
        files = []
        for path, content in contents.items():
            digest = hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
            size = len(content) if sizes else None
            files.append(ReleaseFile(path, size, digest, "owner/repo", COMMIT, f"data/{path}"))
            self.serve(files[-1], content, prefix)
        return PublicRelease("small", "A small release", "Someone (2020)", tuple(files))

    def handle_error(self, *_):
        pass  # a client that hangs up


@pytest.fixture(autouse=True)
def mirror(monkeypatch):
    """Every test has one, so that none can reach the real host."""
    with Mirror() as server:
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        monkeypatch.setenv("PTASELECT_MIRROR", server.address)
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(transfers, "PAUSES", tuple(pause / 200 for pause in transfers.PAUSES))
        yield server
        server.closing.set()
        server.shutdown()
