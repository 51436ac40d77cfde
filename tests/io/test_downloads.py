import hashlib
import threading
from contextlib import suppress
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import gpcdl
from gpcdl.io.catalogue import downloads

CONTENT = b"0,1,2,0,1\n"


@pytest.fixture
def origin(tmp_path, monkeypatch):
    """A loopback stand-in for GitHub that holds a made-up thaldata.csv."""
    row = downloads.origins()["whisker/thaldata.csv"]
    file = tmp_path / "site" / row["repository"] / row["commit"] / row["path"]
    file.parent.mkdir(parents=True)
    file.write_bytes(CONTENT)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site"))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setitem(row, "sha256", hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setattr(downloads, "ORIGIN", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr(downloads, "PAUSES", (0, 0))
    monkeypatch.setenv("GPCDL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("GPCDL_RECORDINGS", raising=False)
    yield server, file
    server.shutdown()
    server.server_close()


def test_a_recording_is_downloaded_only_when_asked_and_then_kept(origin):
    item = gpcdl.catalogue()["thalamus-counts"]
    with pytest.raises(gpcdl.InputError, match="not on this machine"):
        item.read()
    assert item.read(download=True).values.sum() == 4
    origin[1].unlink()
    assert item.available and item.read().values.sum() == 4


@pytest.mark.parametrize(("statuses", "n_requests"), [([503, 429], 3), ([404], 1), ([500] * 9, 3)])
def test_a_download_is_tried_again_unless_the_refusal_is_final(origin, monkeypatch, statuses, n_requests):
    asked, serve = [], SimpleHTTPRequestHandler.do_GET

    def falter(handler):
        asked.append(handler.path)
        handler.send_error(statuses[len(asked) - 1]) if len(asked) <= len(statuses) else serve(handler)

    monkeypatch.setattr(SimpleHTTPRequestHandler, "do_GET", falter)
    item = gpcdl.catalogue()["thalamus-counts"]
    with suppress(gpcdl.InputError):
        item.read(download=True)
    assert len(asked) == n_requests and item.available == (n_requests > len(statuses))


def test_a_wrong_checksum_and_no_network_each_get_a_sentence(origin):
    item, (server, file) = gpcdl.catalogue()["thalamus-counts"], origin
    file.write_bytes(b"9,9,9\n")
    with pytest.raises(gpcdl.InputError, match="wrong checksum"):
        item.read(download=True)
    server.shutdown()
    server.server_close()
    with pytest.raises(gpcdl.InputError, match="no network connection"):
        item.read(download=True)
    assert not item.available
