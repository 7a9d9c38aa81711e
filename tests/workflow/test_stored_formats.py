"""Files that earlier versions wrote. Never remake them: a new format gets a folder of its own."""

from pathlib import Path

import numpy as np
import pytest
from runs import RESULTS, flat

from ptaselect.model.compression import CompressedArray
from ptaselect.model.units import YEAR
from ptaselect.store.pulsar_trees import from_tree
from ptaselect.store.result_files import FORMAT_VERSION, read_result
from ptaselect.study.study_file import read_study

HERE = Path(__file__).parent
FIRST = HERE / "format-1"
#: For each stage: how many arrays it holds, and one of them with its shape and last value.
KNOWN = {
    "dataset": (27, "pulsars/white_variance", (120,), 2.5e-13),
    "simulation": (2, "residuals", (2, 120), 1.0406955107222053e-06),
    "estimate": (2, "log10_A", (2,), -15.82572547163588),
    "ranking": (4, "fraction", (2, 3), 0.7247312180114309),
    "evaluation": (12, "ln_bf_systematics", (2, 2), 1.033852490875459),
    "study": (37, "evaluations/all/ln_z_hd", (2, 1), 14.064867062542435),
}


@pytest.mark.parametrize("stage", KNOWN)
def test_each_stage_of_format_1_opens_whole(stage):
    result = read_result(FIRST / f"{stage}.h5")
    arrays, (count, name, shape, last) = flat(result.data), KNOWN[stage]
    assert (result.stage, result.parameters["seed"], len(arrays)) == (stage, 2022, count)
    assert (arrays[name].shape, arrays[name].flat[-1]) == (shape, last)


def test_format_1_still_gives_pulsars_and_a_study():
    dataset, study = read_result(FIRST / "dataset.h5").data, read_study(FIRST / "study.h5")
    pulsars = from_tree(dataset["pulsars"])
    assert [(p.name, p.n_toas) for p in pulsars] == [(name, 30) for name in "ABCD"]
    np.testing.assert_allclose([p.rms for p in pulsars], [2e-7, 3e-7, 4e-7, 5e-7])
    np.testing.assert_allclose(CompressedArray(**dataset["compressed"]).frequencies * YEAR, [0.1, 0.2])
    assert study.sizes == [2, 3]
    assert list(study.pulsars["name"][study.rankings["snr-b"]["order"][1]]) == ["A", "B", "D"]


@pytest.mark.parametrize("stage", ["dataset", "simulation", "ranking", "evaluation"])
def test_a_changed_layout_needs_a_new_format_version(stage, reference):
    def dimensions(path):
        arrays = flat(read_result(path).data)
        return {name: values.ndim for name, values in arrays.items() if not name.startswith("expected_")}

    written = next((reference / RESULTS).glob(f"{stage}s/*/*.h5"))
    assert dimensions(HERE / f"format-{FORMAT_VERSION}/{stage}.h5").items() <= dimensions(written).items()
