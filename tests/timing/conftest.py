import pytest


@pytest.fixture(params=["libstempo", "pint"])
def package(request, tmp_path, monkeypatch):
    """Each timing package in turn. PINT sees nothing that the user has downloaded."""
    if request.param == "libstempo":
        request.getfixturevalue("tempo2")
    else:
        pytest.importorskip("skyfield_data")
        monkeypatch.setenv("ASTROPY_CACHE_DIR", str(tmp_path))
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return request.param


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PTASELECT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"
