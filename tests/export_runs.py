"""Running an exported folder's script in tests."""

import importlib.util
import json

import numpy as np
import pytest


def script_of(folder):
    pytest.importorskip("enterprise")
    spec = importlib.util.spec_from_file_location("run_enterprise", folder / "run_enterprise.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def manifest(folder):
    return json.loads((folder / "ptaselect.json").read_text())


def chain_of(folder):
    """The draws by name, and the sampler's four columns."""
    rows, names = np.loadtxt(folder / "chain/chain_1.txt"), (folder / "chain/pars.txt").read_text()
    return dict(zip(names.splitlines(), rows[:, :-4].T, strict=True)), rows[:, -4:]


def check_against_enterprise(folder):
    """Our ln L of both models, and that in the chain. It gives enterprise's ln L(HD) − ln L(CURN)."""
    script, ours = script_of(folder), manifest(folder)["ln_likelihood"]
    curn, hd = script.build("curn"), script.build("hd")
    median = {name: script.NOISE[name] for name in curn.param_names}
    theirs = {"curn": curn.get_lnlikelihood(median), "hd": hd.get_lnlikelihood(median)}
    assert theirs == pytest.approx(ours, abs=1e-4, rel=0)
    if (folder / "chain").exists():
        draws, last = chain_of(folder)
        assert list(draws) == curn.param_names == hd.param_names
        assert {name: np.median(values) for name, values in draws.items()} == pytest.approx(median, abs=1e-8)
        for row in (0, len(last) // 2, np.argmin(last[:, 1])):
            point = np.array([values[row] for values in draws.values()])
            expected = curn.get_lnlikelihood(point) + np.array([curn.get_lnprior(point), 0])
            assert last[row, :2] == pytest.approx(expected, abs=1e-4, rel=0)
    return theirs["hd"] - theirs["curn"]
