"""An archive on loopback, with the faults of real ones."""

import base64
import gzip
import re
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import samples
import yaml
from support import circular_orbit

from gravflow.cli import main
from gravflow.fetch import download

DAYS = ["2019-10-31", "2019-11-01", "2019-11-02", "2019-11-03", "2019-11-04"]


def long_orbit(epochs):
    """Return an SP3 file in a gzip that does not shrink it, of about 160 bytes an epoch."""
    t = 30.0 * np.arange(epochs)
    return gzip.compress(samples.sp3(state=circular_orbit(t), t=t).encode(), compresslevel=0)


BODY = long_orbit(1900)
ORBIT = samples.sp3().encode()


def reply(body=b"", status=200, length=True, **headers):
    """Return a fault that sends just this answer. `length` is the one to state: by default the true one."""

    def send(handler):
        handler.send_response(status)
        if length:
            handler.send_header("Content-Length", len(body) if length is True else length)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(body)

    return send


class Archive(BaseHTTPRequestHandler):
    """`faults` has for each path what goes wrong with the next requests: a status, `cut`, a body or a `reply`."""

    def do_GET(self):
        server = self.server
        name = unquote(self.path.lstrip("/"))
        server.requests.append((name, self.headers.get("Range")))
        fault = server.faults[name].pop(0) if server.faults[name] else None
        if callable(fault):
            return fault(self)
        body = fault if isinstance(fault, bytes) else server.files.get(name)
        if body is None and name.endswith("/"):
            body = self._index(name)
        if server.login and self.headers.get("Authorization") != f"Basic {base64.b64encode(server.login).decode()}":
            fault = 401
        if isinstance(fault, int) or body is None:
            return self.send_error(fault or 404)
        tag = f'"{hash(body)}"'
        headers = {"ETag": tag}
        start = 0
        if server.resumes and self.headers.get("If-Range") == tag:
            start = int(re.sub(r"\D", "", self.headers["Range"]))
            headers["Content_Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
        sent = body[start : start + 40_000 if fault == "cut" else None]
        return reply(sent, 206 if start else 200, len(body) - start, **headers)(self)

    def _index(self, folder):
        names = [name.removeprefix(folder) for name in self.server.files if name.startswith(folder)]
        links = "".join(f'<a href="{name}">{name[:9]}..&gt;</a>' for name in names)
        page = f'<html><a href="/login">Sign in</a><a href="?C=N;O=D">Name</a><a href="../">Up</a>{links}</html>'
        return page.encode() if names else None

    def log_message(self, *arguments):
        pass


def serving(tmp_path, monkeypatch):
    """Yield a server of five days' orbits. Its `waits` are the seconds that `fetch` would have slept."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")
    with ThreadingHTTPServer(("127.0.0.1", 0), Archive) as server:
        server.files = {f"orbit_{day}.gz": BODY for day in DAYS}
        server.faults = defaultdict(list)
        server.requests = []
        server.waits = []
        server.login = None
        server.resumes = True
        server.address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(download, "sleep", server.waits.append)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def fetch_config(config, *flags):
    Path("config.yaml").write_text(yaml.safe_dump({"output": "out"} | config))
    return main(["fetch", "config.yaml", *flags])


def fetch(server, *flags, files="data/*.gz", url="orbit_{date:%Y-%m-%d}.gz", **changes):
    dataset = {"method": "energy", "satellite": "swarm", "orbit": {"files": files, "url": f"{server.address}/{url}"}}
    return fetch_config({"start": DAYS[1], "end": DAYS[3], "datasets": {"swarm": dataset}} | changes, *flags)


def fetched(folder="data"):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*")}
