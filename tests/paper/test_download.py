"""Fetching other people's files, from a server on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from experiments.sources import downloads

CONTENT = b"1.0\n2.0\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        first = len(self.server.requests) == 1
        if self.server.mode == "fails" or (first and self.server.mode == "fails once"):
            return self.send_error(503)
        if self.server.mode == "stalls":
            return self.server.done.wait(60)
        self.send_response(200)
        content = b"other" if self.server.mode == "lies" else CONTENT
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        for byte in content[
            : 3 if self.server.mode == "cuts" or (first and self.server.mode == "cuts once") else None
        ]:
            self.server.done.wait(0.3 * (self.server.mode == "trickles"))
            self.wfile.write(bytes([byte]))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.mode, server.done = [], "works", threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        monkeypatch.setenv("COINPRESS_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("COINPRESS_CACHE", str(tmp_path / "cache"))
        monkeypatch.delenv("COINPRESS_DATA")
        monkeypatch.setattr(downloads, "PAUSES", (0, 0))
        yield server
        server.done.set()
        server.shutdown()


@pytest.fixture
def toy(monkeypatch):
    files = {"sub/a.txt": hashlib.sha256(CONTENT).hexdigest()}
    monkeypatch.setattr(
        downloads, "read_yaml", lambda _: {"toy": {"what": "toy", "page": "its page", "files": files}}
    )


def test_a_file_is_downloaded_once_and_again_if_damaged(server, toy):
    path = downloads.fetch("toy") / "sub/a.txt"
    downloads.fetch("toy")
    assert path.read_bytes() == CONTENT and server.requests == ["/toy/sub/a.txt"]
    path.write_text("damaged")
    downloads.fetch("toy")
    assert path.read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("mode", "cause"),
    [("fails", "503"), ("stalls", "timed out"), ("cuts", "was cut"), ("lies", "checksum")],
)
def test_a_bad_download_leaves_nothing_and_says_what_to_do(server, toy, monkeypatch, mode, cause):
    server.mode = mode
    if cause == "timed out":
        monkeypatch.setattr(downloads, "PATIENCE", 0.3)
    with pytest.raises(downloads.Unavailable, match=f"{cause}.*COINPRESS_DATA.*its page"):
        downloads.fetch("toy")
    assert not [path for path in Path("cache").rglob("*") if path.is_file()]


@pytest.mark.parametrize(("mode", "requests"), [("trickles", 1), ("fails once", 2), ("cuts once", 2)])
def test_a_slow_or_shaky_download_succeeds(server, toy, monkeypatch, mode, requests):
    server.mode = mode
    monkeypatch.setattr(downloads, "PATIENCE", 2.0)  # less than the whole trickle takes
    assert (downloads.fetch("toy") / "sub/a.txt").read_bytes() == CONTENT and len(server.requests) == requests


def test_a_local_copy_is_checked_and_nothing_is_downloaded(server, toy, monkeypatch):
    monkeypatch.setenv("COINPRESS_DATA", "data")
    Path("data/toy/sub").mkdir(parents=True)
    Path("data/toy/sub/a.txt").write_text("other")
    with pytest.raises(downloads.Unavailable, match="checksum"):
        downloads.fetch("toy")
    Path("data/toy/sub/a.txt").write_bytes(CONTENT)
    assert downloads.fetch("toy") == Path("data/toy") and not server.requests


def test_without_the_data_europe_is_simulated_and_says_so(server, cli):
    server.mode = "fails"
    said = cli("figures", "fig15", "fig09", "trials=3", "jobs=1")
    assert sum("no Europe data" in line for line in said.err.splitlines()) == 1
    assert {path.stem for path in Path("figures").glob("*.png")} == {"fig09", "fig15_simulated"}
    report = Path("figures/README.md").read_text(encoding="utf-8")
    assert "was not made" in report and "SIMULATED" in report and not Path("figures/agreement.csv").exists()
