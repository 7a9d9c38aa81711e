import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ptaselect.store.result_files import Result, write_result
from ptaselect.study.batch import Batch
from ptaselect.study.batches import batch_name, tile
from ptaselect.study.origins import origin, row_digests

GIVEN = {"seed": 1, "varies": True}


def stored(folder, values, size):
    files = []
    for rows in tile(len(values), size, []):
        data = {"values": values[rows.start : rows.stop]}
        files.append(folder / f"{batch_name(rows)}.h5")
        record = {"code": ["earlier"], "rows": row_digests(data, Batch(GIVEN, rows, {}))}
        write_result(files[-1], Result("ranking", GIVEN, data, origin=record))
    return files


@given(st.integers(1, 4), st.integers(0, 3), st.integers(0, 3))
def test_an_origin_follows_the_rows_read_however_they_were_cut(tmp_path_factory, size, first, changed):
    values, read = np.arange(8.0).reshape(4, 2), range(first, min(first + 2, 4))

    def of(size):
        return origin(
            "own", Batch(GIVEN, read, {"ranking": stored(tmp_path_factory.mktemp("step"), values, size)})
        )

    before = of(4)
    values[changed, 1] = np.nextafter(values[changed, 1], np.inf)
    assert (of(size) == before) == (changed not in read)
    assert before["code"] == ["earlier", "own"]
