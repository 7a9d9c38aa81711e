from dataclasses import fields

import h5py
import numpy as np
import pytest
from arrays import observed_array, uneven_array, white_array
from hypothesis import given
from hypothesis import strategies as st

from ptaselect import __version__
from ptaselect.errors import InputError
from ptaselect.store.pulsar_trees import from_tree, to_tree
from ptaselect.store.result_files import Result, read_result, write_result
from ptaselect.study.study_file import read_study

DATA = {
    "values": np.arange(300.0).reshape(3, -1),
    "group": {"name": ["J1909−3744", "é"], "none": np.empty(0)},
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "result.h5"
    write_result(path, Result("ranking", {"seed": 7, "method": "rms"}, DATA))
    return path


def test_a_file_says_what_made_it(stored):
    with h5py.File(stored) as file:
        assert dict(file.attrs) == {
            "format_version": 1,
            "package_version": __version__,
            "stage": "ranking",
            "seed": 7,
            "origin": "{}",
            "parameters": '{"method": "rms", "seed": 7}',
        }
    np.testing.assert_equal(read_result(stored).data, DATA)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.h5"
    write_result(path, Result("ranking", {"seed": 1}, DATA))
    with pytest.raises(TypeError):
        write_result(path, Result("ranking", {"seed": 2}, {"fine": [1.0], "unstorable": [object()]}))
    assert list(tmp_path.iterdir()) == [path]
    assert read_result(path).parameters == {"seed": 1}


@given(place=st.floats(0, 1, exclude_max=True), truncate=st.booleans())
def test_damage_is_named_and_never_read_as_other_numbers(stored, place, truncate):
    content = bytearray(stored.read_bytes())
    at = int(place * len(content))
    content[at] ^= 0x10
    damaged = stored.with_name("damaged.h5")
    damaged.write_bytes(content[:at] if truncate else content)
    try:
        result = read_result(damaged)
    except InputError as error:
        assert "damaged.h5" in str(error) and "delete it" in str(error)
    else:
        assert not truncate
        np.testing.assert_equal(vars(result), vars(read_result(stored)))


def test_a_later_format_and_another_stage_are_refused(stored, tmp_path):
    later = tmp_path / "later.h5"
    later.write_bytes(stored.read_bytes())
    with h5py.File(later, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="upgrade"):
        read_result(later)
    with pytest.raises(InputError, match="studies folder"):
        read_study(stored)


@pytest.mark.parametrize("pulsars", [white_array(2), [*observed_array(2), *white_array(1), *uneven_array(1)]])
def test_pulsars_survive_storage(pulsars, tmp_path):
    write_result(tmp_path / "dataset.h5", Result("dataset", {"seed": 0}, to_tree(pulsars)))
    for before, after in zip(pulsars, from_tree(read_result(tmp_path / "dataset.h5").data), strict=True):
        for field in (field for field in fields(before) if field.compare):
            old, new = getattr(before, field.name), getattr(after, field.name)
            np.testing.assert_equal(
                *((vars(old), vars(new)) if field.name == "ecorr" and old else (old, new))
            )
