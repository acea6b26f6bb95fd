"""Waiting for descriptors and signals in one place."""

import os
import select
import signal
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple, Self

from wddmkms.seat._vt import ACQUIRE_SIGNAL, RELEASE_SIGNAL

_ENDING = frozenset({signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT})
# Stopped by Ctrl+Z, we would keep the display and the keyboard with no way to give them back.
_CAUGHT = (*_ENDING, RELEASE_SIGNAL, ACQUIRE_SIGNAL, signal.SIGTSTP)
_LONGEST_WAIT = 3600.0  # poll takes its milliseconds in 31 bits


def soonest(waits: Iterable[float | None]) -> float | None:
    """Of times to wait, where None is for ever."""
    return min((seconds for seconds in waits if seconds is not None), default=None)


class Happened(NamedTuple):
    ready: set[int]
    signals: set[int]

    @property
    def told_to_end(self) -> bool:
        return not _ENDING.isdisjoint(self.signals)


class Events:
    """While this is open, signals interrupt nothing: they come out of `wait`."""

    def __enter__(self) -> Self:
        self._read, self._write = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self._wakeup = signal.set_wakeup_fd(self._write, warn_on_full_buffer=False)
        # Python writes to the wake-up descriptor only for a signal that has a handler.
        self._handlers = {number: signal.signal(number, lambda *_: None) for number in _CAUGHT}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(self._wakeup)
        os.close(self._read)
        os.close(self._write)

    def wait(self, fds: Iterable[int], seconds: float | None) -> Happened:
        poller = select.poll()
        for fd in (self._read, *fds):
            poller.register(fd, select.POLLIN)
        timeout = None if seconds is None else min(max(seconds, 0), _LONGEST_WAIT) * 1000
        ready = {fd for fd, _ in poller.poll(timeout)}
        signals = b""
        with suppress(BlockingIOError):
            signals = os.read(self._read, 256)
        return Happened(ready, set(signals))
