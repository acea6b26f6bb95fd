"""Runs calls that may wait for the GPU on another thread, so that the caller can give up.

An ioctl stuck in the kernel cannot be interrupted. Its thread is left behind, and undoes
the call should it ever return.
"""

import _thread
import errno
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from wddmkms import _log as log

T = TypeVar("T")

SECONDS = 5.0  # an eDP panel or a DisplayPort hub can need over two for a modeset
_STUCK_SHARE = 0.05  # while one call is stuck, the next is likely to queue behind it
_STACK = 256 * 1024  # an armed process locks all of it
_RETRIES = 3  # of a call that a signal interrupted


class _Worker:
    """`work` and `done` are signals; `guard` settles whether a job ended in time or too late."""

    def __init__(self) -> None:
        self.work, self.done, self.guard = (_thread.allocate_lock() for _ in range(3))
        self.work.acquire()  # both start out as "not yet"
        self.done.acquire()
        self.job: Callable[[], Any] | None = None
        self.result: Any = None
        self.error: BaseException | None = None
        self.if_late: Callable[[Any], object] | None = None
        self.abandoned = self.running = False
        # Not `threading`, which is slow to import and would wait for a stuck thread at exit.
        usual = _thread.stack_size(_STACK)
        try:
            _thread.start_new_thread(self._serve, ())
        finally:
            _thread.stack_size(usual)

    def _serve(self) -> None:
        while not self.abandoned and self.work.acquire() and self.job:
            try:
                self.result, self.error = _retrying(self.job), None
            except BaseException as error:
                self.result, self.error = None, error
            with self.guard:
                self.job = None
                late = self.abandoned
                if not late:
                    self.running = False
                    self.done.release()
            if late:
                log.warning("a call to the driver returned after its deadline", self.error)
            if late and self.error is None and self.if_late:
                with log.survive("cannot undo that call", Exception, priority=log.ERROR):
                    self.if_late(self.result)
        self.running = False


def _retrying(job: Callable[[], T]) -> T:
    for _ in range(_RETRIES):
        with suppress(InterruptedError):
            return job()
    return job()


class _IdleWorker:
    """To start and to end a thread each cost as much as a commit, and starting takes memory."""

    def __init__(self) -> None:
        self.is_wanted = False
        self._workers: list[_Worker] = []  # `pop` and `append` need no lock
        os.register_at_fork(after_in_child=self._workers.clear)

    def take(self) -> _Worker:
        try:
            return self._workers.pop()
        except IndexError:
            return _Worker()

    def keep_or_end(self, worker: _Worker) -> None:
        if self.is_wanted and not self._workers:
            self._workers.append(worker)
        else:
            worker.work.release()


_idle = _IdleWorker()


def keep_a_thread_ready() -> None:
    """For a process of our own that stays: from now on a closed deadline leaves its thread."""
    _idle.is_wanted = True


class Deadline:
    def __init__(self, seconds: float = SECONDS) -> None:
        self.seconds = seconds
        self._worker: _Worker | None = None
        self._stuck: list[_Worker] = []

    def start(self) -> None:
        """Have the thread ready."""
        if self._worker is None:
            with log.survive("driver calls have no deadline", RuntimeError, MemoryError):
                self._worker = _idle.take()

    def run(self, job: Callable[[], T], if_late: Callable[[T], object] | None = None) -> T:
        self.start()
        worker = self._worker
        if worker is None:  # no memory for a thread: a picture matters more than its deadline
            return _retrying(job)
        self._stuck = [stuck for stuck in self._stuck if stuck.running]
        seconds = self.seconds * (_STUCK_SHARE if self._stuck else 1)
        worker.job, worker.if_late, worker.running = job, if_late, True
        worker.work.release()
        finished = False
        try:
            finished = worker.done.acquire(timeout=seconds)
        finally:
            if not finished:
                with worker.guard:
                    worker.abandoned = worker.running
                if worker.abandoned:
                    self._stuck.append(worker)
                    self._worker = None
                else:  # it ended between the timeout and the guard
                    worker.done.acquire(blocking=False)
        if worker.abandoned:
            raise OSError(errno.ETIMEDOUT, f"the driver did not answer within {seconds:g} s")
        result: T = worker.result
        error, worker.result, worker.error, worker.if_late = worker.error, None, None, None
        if error is not None:
            raise error
        return result

    def close(self) -> None:
        worker, self._worker = self._worker, None
        if worker is not None:
            _idle.keep_or_end(worker)
