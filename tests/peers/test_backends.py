import subprocess
import sys

import pytest

from ptaselect.errors import InputError
from ptaselect.study import backends

EVERYTHING = ("libstempo", "enterprise", "sksparse", "six", "dynesty")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Sets which packages can be found, on a machine with no tempo2."""
    monkeypatch.delenv("TEMPO2", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    return lambda *names: monkeypatch.setattr(backends, "find_spec", lambda name: name in names or None)


def test_every_missing_package_is_named_in_one_line(install):
    install()
    backends.require("native", "native", "native")
    with pytest.raises(InputError) as raised:
        backends.require("libstempo", "enterprise", "dynesty")
    message = str(raised.value)
    assert "\n" not in message
    for remedy in ('".[libstempo]"', '".[enterprise]"', '".[dynesty]"', "conda-forge tempo2", "SuiteSparse"):
        assert remedy in message


def test_only_the_chosen_packages_count(install):
    install("dynesty", "enterprise", "sksparse")
    backends.require("native", "native", "dynesty")
    with pytest.raises(InputError, match="package six"):
        backends.require("native", "enterprise", "dynesty")


@pytest.mark.parametrize("choices", [("libstempo", "native", "native"), ("native", "enterprise", "native")])
def test_libstempo_needs_tempo2s_runtime(install, tmp_path, monkeypatch, choices):
    install(*EVERYTHING)
    with pytest.raises(InputError, match="environment variable TEMPO2"):
        backends.require(*choices)
    (tmp_path / "ephemeris").mkdir()
    monkeypatch.setenv("TEMPO2", str(tmp_path))
    backends.require(*choices)


def test_a_runtime_beside_the_executable_is_found(install, tmp_path, monkeypatch):
    install(*EVERYTHING)
    (tmp_path / "share/tempo2/ephemeris").mkdir(parents=True)
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/tempo2").touch(mode=0o755)
    backends.require("libstempo", "native", "native")
    monkeypatch.setenv("TEMPO2", str(tmp_path))
    with pytest.raises(InputError, match="no ephemeris folder"):
        backends.require("libstempo", "native", "native")


def test_the_check_imports_nothing_heavy():
    program = (
        "import contextlib, sys\n"
        "from ptaselect.study.backends import InputError, require\n"
        "with contextlib.suppress(InputError): require('libstempo', 'enterprise', 'dynesty')\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", *EVERYTHING} & set(loaded)
