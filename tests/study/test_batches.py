from hypothesis import given, settings
from hypothesis import strategies as st

from ptaselect.study.batches import batch_name, batch_range, tile

batches = st.builds(
    lambda first, length: range(first, first + length), st.integers(0, 60), st.integers(1, 20)
)


@settings(max_examples=200)
@given(st.integers(1, 60), st.integers(1, 20), st.lists(batches, max_size=5), st.randoms())
def test_batches_cover_each_realization_once_and_stay_the_same_as_they_finish(count, size, finished, random):
    planned = tile(count, size, finished)
    covered = [k for batch in planned for k in batch]
    assert covered == list(range(len(covered))) and planned[-1].start < count <= len(covered)
    assert all(len(batch) <= size for batch in planned if batch not in finished)
    done = random.sample(planned, random.randint(0, len(planned)))
    assert tile(count, size, finished + done) == planned


@given(st.integers(1, 50), st.integers(1, 50), st.integers(1, 20), st.integers(1, 20))
def test_more_realizations_add_only_the_new_ones(count, more, size, new_size):
    finished = tile(count, size, [])
    new = [batch for batch in tile(count + more, new_size, finished) if batch not in finished]
    assert [k for batch in new for k in batch] == list(range(count, count + more))


@given(batches)
def test_names_round_trip(batch):
    assert batch_range(batch_name(batch)) == batch
