import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from svcwm.experiments import download
from svcwm.experiments.run import Run

from svcwm.errors import InputError
from tests.helpers import raw_bytes, read_all, write_clip


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder behind a server on loopback, and the paths that were asked of it."""
    folder, requests = tmp_path / "served", []
    folder.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        # The client hangs up once it has enough.
        server.handle_error = lambda *_: None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("SVCWM_DATA_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("SVCWM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "FRAMES", 2)
        yield folder, requests
        server.shutdown()


def test_the_start_of_a_sequence_is_downloaded_once(served):
    folder, requests = served
    original = write_clip(folder / "bus_cif.y4m", 352, 288, 3)
    path = Run().sequence("bus")
    assert raw_bytes(read_all(path)[1]) == raw_bytes(read_all(original)[1][:2])
    assert Run().sequence("bus") == path
    assert requests == ["/bus_cif.y4m"]


@pytest.mark.parametrize(
    ("fault", "cause"), [("missing", "not found"), ("page", "not a CIF"), ("cut", "frame 1")]
)
def test_a_failed_download_names_its_cause_and_is_not_cached(served, tmp_path, fault, cause):
    path = served[0] / "bus_cif.y4m"
    if fault == "page":
        path.write_text("<html>Sign in to this network</html>")
    elif fault == "cut":
        path.write_bytes(write_clip(path, 352, 288, 2).read_bytes()[:-5])
    with pytest.raises(InputError, match=f"{cause}.*--data"):
        Run().sequence("bus")
    assert not list(tmp_path.glob("cache/**/*.y4m"))
