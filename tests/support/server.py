"""A loopback file server that misbehaves on request."""

import threading
from collections import defaultdict
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote_plus


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        faults = self.server.head_faults[self.name]
        self.answer(faults.pop(0) if faults else None, send_body=False)

    def do_GET(self):
        self.server.requests.append((self.name, self.headers.get("Range")))
        faults = self.server.faults[self.name]
        self.answer(faults.pop(0) if faults else None, send_body=True)

    @property
    def name(self):
        return unquote_plus(self.path[1:])  # As on S3, a bare + is a space.

    def answer(self, fault, send_body):
        file = self.server.root / self.name
        if fault == "hang":
            self.server.closing.wait()
            return
        if isinstance(fault, tuple):
            self.send_response(fault[0])
            self.send_header("Retry-After", fault[1])
            self.end_headers()
            return
        if isinstance(fault, int) or not file.is_file():
            self.send_error(fault if isinstance(fault, int) else 404)
            return
        whole = file.read_bytes()
        wanted = None if fault == "no ranges" else self.headers.get("Range")
        start = int(wanted.removeprefix("bytes=").rstrip("-")) if wanted else 0
        if wanted and start >= len(whole):
            self.send_error(416)
            return
        body = whole[start:]
        self.send_response(206 if wanted else 200)
        if wanted:
            self.send_header("Content-Range", f"bytes {start}-{len(whole) - 1}/{len(whole)}")
        if fault != "silent cut":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if fault in ("cut", "silent cut"):
            body = body[: len(body) // 2]
        elif fault == "corrupt":
            body = bytes([body[0] ^ 0xFF]) + body[1:]
        if send_body:
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serve(root):
    """Serve a folder at `.url`. `.requests` lists each GET's name and Range.

    `.faults[name]` lists what the next GETs of a file suffer: a status code, "cut", "silent cut"
    (no length is announced), "corrupt", "no ranges", "hang", or a status with its Retry-After.
    `.head_faults[name]` does the same for HEADs.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.root, server.url = root, f"http://127.0.0.1:{server.server_port}"
        server.faults, server.requests, server.closing = defaultdict(list), [], threading.Event()
        server.head_faults = defaultdict(list)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
