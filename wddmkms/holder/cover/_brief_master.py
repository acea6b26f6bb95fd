"""Being DRM master for a moment, without taking it from a program that is starting.

A program that opens the card while we are master is refused, and does not ask again. No lock
prevents that, so the moment is kept short, and comes only while no new process is alive.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wddmkms import _log as log
from wddmkms.seat._master import drop_master, stat_fields, take_master
from wddmkms.seat._sysfs import entries, read_text

_KERNEL_THREAD = 0x0020_0000  # PF_KTHREAD, in the flags of proc_pid_stat(5)


@contextmanager
def _ahead_of_others() -> Iterator[None]:
    """Or, on one CPU, a whole program could start between two of our calls."""
    policy, priority = os.sched_getscheduler(0), os.sched_getparam(0)
    with log.survive("no real-time priority while we are master", OSError, priority=log.DEBUG):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        yield
    finally:
        if os.sched_getscheduler(0) != policy:
            os.sched_setscheduler(0, policy, priority)


def open_without_master(path: str) -> int:
    with _ahead_of_others():
        fd = os.open(path, os.O_RDWR)
        drop_master(fd)
    return fd


def now() -> float:
    """By the clock of the start times of processes."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


def _last_pid() -> str:
    return read_text("/proc/loadavg").rpartition(" ")[2]


def has_process_since(moment: float) -> bool:
    ticks = moment * os.sysconf("SC_CLK_TCK")
    for pid in reversed(entries("/proc")):
        fields = stat_fields(pid)[1] if pid.isdigit() and int(pid) != os.getpid() else []
        is_program = len(fields) > 19 and fields[0] != "Z" and not int(fields[6]) & _KERNEL_THREAD
        if is_program and int(fields[19]) >= ticks:
            return True
    return False


def as_master(fd: int, job: Callable[[], object], *, unless_process_since: float) -> bool:
    """Whether the job was done. It must not wait for the display."""
    last = _last_pid()
    if has_process_since(unless_process_since):
        return False
    with _ahead_of_others():
        if _last_pid() != last or not take_master(fd):
            return False
        try:
            job()
        finally:
            drop_master(fd)
    return True
