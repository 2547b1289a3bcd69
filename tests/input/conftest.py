import pytest

from svcwm.watermark.key import Key


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def key(tmp_path_factory):
    path = tmp_path_factory.mktemp("keys") / "a.key"
    Key.from_seed(1).save(path)
    return path


@pytest.fixture(scope="session")
def other_key(key):
    path = key.with_name("b.key")
    Key.from_seed(2).save(path)
    return path
