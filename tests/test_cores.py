import signal
import threading
import time
import weakref

import numpy as np
import pytest

from ptaselect import cores, progress


@pytest.fixture(params=[1, 3])
def count(request, monkeypatch):
    monkeypatch.setattr(cores, "core_count", lambda: request.param)
    return request.param


def test_nested_work_comes_back_in_order_on_no_more_threads_than_cores(count):
    threads = set()

    def product(a, b):
        threads.add(threading.get_ident())
        time.sleep(0.001)
        return a * b

    with cores.all_cores() as mapper:
        table = mapper(lambda a: mapper(lambda b: product(a, b), range(7)), range(5))
        assert mapper(abs, []) == []
    assert table == [[a * b for b in range(7)] for a in range(5)] and len(threads) <= count


def test_nested_work_lets_go_of_its_data_while_every_thread_is_busy(count):
    together = threading.Barrier(count)

    def is_freed(_):
        together.wait()
        reference = weakref.ref(mapper(np.zeros, [1, 2])[0])
        alive = reference()
        together.wait()
        return alive is None

    with cores.all_cores() as mapper:
        assert all(mapper(is_freed, range(count)))


def test_the_first_error_is_raised_whichever_thread_is_quicker(count):
    def fail(index):
        time.sleep(0.05 * (index == 0))
        raise ValueError(index)

    with pytest.raises(ValueError, match=r"^0$"), cores.all_cores() as mapper:
        mapper(fail, range(9))


@pytest.mark.parametrize("receiver", [threading.main_thread, threading.current_thread])
def test_after_ctrl_c_no_thread_goes_on(count, request, receiver):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, usual))
    done, before = [], threading.active_count()

    def step(index):
        if not done:
            done.append(index)
            time.sleep(0.1 * (receiver is threading.current_thread))  # until the main thread waits
            signal.pthread_kill(receiver().ident, signal.SIGINT)
        done.append(time.sleep(0.01))

    with pytest.raises(KeyboardInterrupt), cores.all_cores() as mapper:
        mapper(lambda _: mapper(step, range(1000)), range(4))
    assert len(done) < 1000 and threading.active_count() == before


def test_the_time_left_follows_the_tasks_own_pace(monkeypatch):
    def left(now, task, share):
        monkeypatch.setattr(progress.time, "monotonic", lambda: now)
        return progress._time_left(task, share)

    assert [left(0, "a", 0), left(0.5, "a", 0.1), left(10, "a", 0.25)] == ["", "", " about 30 s left"]
    assert [left(11, "b", 0.1), left(71, "b", 0.2)] == ["", " about 4 min left"]
