import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from cm_bench._errors import UnavailableError
from cm_bench.datasets._download import RemoteFile

CONTENT = bytes(range(256)) * 40
BODIES = {"/good": CONTENT, "/truncated": CONTENT[:999], "/corrupt": CONTENT[::-1]}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_response(200 if self.path in BODIES else 404)
        self.send_header("Content-Length", str(len(CONTENT) * (self.path in BODIES)))
        self.end_headers()
        self.wfile.write(BODIES.get(self.path, b""))


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests = []
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


def remote(port, *paths):
    return RemoteFile(
        "set/data.bin", hashlib.sha256(CONTENT).hexdigest(), tuple(f"http://127.0.0.1:{port}/{p}" for p in paths)
    )


def test_downloads_once_from_the_first_good_address(server, tmp_path):
    for _ in range(2):
        remote(server.server_port, "corrupt", "good").fetch(tmp_path)
    assert (tmp_path / "set/data.bin").read_bytes() == CONTENT
    assert server.requests == ["/corrupt", "/good"]


@pytest.mark.parametrize(("path", "message"), [("truncated", "truncated"), ("corrupt", "checksum"), ("absent", "404")])
def test_a_bad_download_leaves_nothing(server, tmp_path, path, message):
    with pytest.raises(UnavailableError, match=rf"\(.*{message}.*\)"):
        remote(server.server_port, path).fetch(tmp_path)
    assert not list((tmp_path / "set").iterdir())


def test_offline_the_message_has_the_address_and_the_place(tmp_path, server):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        file = remote(closed.getsockname()[1], "good")
        with pytest.raises(UnavailableError, match="no connection") as error:
            file.fetch(tmp_path)
    assert file.addresses[0] in str(error.value)
    assert str(tmp_path / "set/data.bin") in str(error.value)


def test_a_wrong_local_file_is_named_and_kept(server, tmp_path):
    (tmp_path / "set").mkdir()
    (tmp_path / "set/data.bin").write_bytes(b"mine")
    with pytest.raises(UnavailableError, match="data.bin is truncated or corrupt"):
        remote(server.server_port, "good").fetch(tmp_path)
    assert (tmp_path / "set/data.bin").read_bytes() == b"mine"
