import pytest


@pytest.fixture(autouse=True)
def private_sweeps(tmp_path, monkeypatch):
    monkeypatch.setenv("SVCWM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("SVCWM_JOBS", "1")
