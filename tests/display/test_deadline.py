import errno
import threading
from contextlib import closing

import pytest

from wddmkms.display import _deadline
from wddmkms.display._deadline import Deadline, keep_a_thread_ready


@pytest.fixture(autouse=True)
def own_idle_worker(monkeypatch):
    monkeypatch.setattr(_deadline, "_idle", idle := _deadline._IdleWorker())
    yield
    idle.is_wanted = False
    idle.keep_or_end(idle.take())


def thread_of_a_new_deadline():
    with closing(Deadline()) as deadline:
        return deadline.run(threading.get_native_id)


def test_only_a_process_that_asks_for_it_keeps_a_thread():
    assert thread_of_a_new_deadline() != thread_of_a_new_deadline()
    keep_a_thread_ready()
    assert thread_of_a_new_deadline() == thread_of_a_new_deadline()


def test_neither_a_thread_in_use_nor_a_stuck_one_is_handed_out():
    keep_a_thread_ready()
    first, answer = thread_of_a_new_deadline(), threading.Event()
    with closing(Deadline(0.05)) as deadline:
        deadline.start()
        assert thread_of_a_new_deadline() != first
        with pytest.raises(OSError, match="did not answer") as late:
            deadline.run(answer.wait)
    assert late.value.errno == errno.ETIMEDOUT and thread_of_a_new_deadline() != first
    answer.set()
