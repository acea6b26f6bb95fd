"""DRM master: taking it, finding who has it, and borrowing it."""

import errno
import os
import select
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from wddmkms._native import ffi, lib
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._sysfs import entries, link, read_text

LOAN_NOTE = "loan.json"
_KEEPERS = ("systemd", "systemd-logind", "seatd")  # they hold a compositor's descriptor for it


def is_master(fd: int) -> bool:
    return bool(lib.drmIsMaster(fd))


def take_master(fd: int) -> bool:
    """False if another program has it."""
    if lib.drmSetMaster(fd) == 0:
        return True
    number = ffi.errno
    if number in (errno.EBUSY, errno.EINVAL):  # EINVAL before Linux 5.8
        return False
    if is_master(fd):
        return True
    raise OSError(number, f"becoming DRM master: {os.strerror(number)}")


def drop_master(fd: int) -> None:
    lib.drmDropMaster(fd)


class Process(NamedTuple):
    """A process and one of its descriptors."""

    pid: int
    fd: int
    name: str
    started: int  # tells it from a later process with the same pid
    stopped: bool

    def __str__(self) -> str:
        return f"{self.name} (pid {self.pid})"

    def copy_descriptor(self) -> int:
        pidfd = os.pidfd_open(self.pid)
        try:
            copy: int = lib.copy_descriptor(pidfd, self.fd)
            if copy < 0:
                raise OSError(ffi.errno, f"borrowing from {self}: {os.strerror(ffi.errno)}")
            return copy
        finally:
            os.close(pidfd)

    def is_alive(self) -> bool:
        now = process(self.pid, self.fd)
        return now is not None and now.started == self.started


def process(pid: int, fd: int) -> Process | None:
    head, _, tail = read_text(f"/proc/{pid}/stat").rpartition(") ")
    fields = tail.split()
    if len(fields) < 20 or fields[0] == "Z":
        return None
    name = "".join(c if c.isprintable() else "?" for c in head.partition("(")[2])
    return Process(pid, fd, name, int(fields[19]), fields[0] in "Tt")


def await_exit(pid: int, seconds: float) -> None:
    """Its locks and pipes close earlier than its cards do; this waits for all of them."""
    with suppress(OSError):
        pidfd = os.pidfd_open(pid)
        select.select([pidfd], [], [], seconds)
        os.close(pidfd)


def users_of(path: str) -> Iterator[Process]:
    # Links are read, never followed: stat on a dead network file system would hang.
    for pid in filter(str.isdigit, entries("/proc")):
        for fd in entries(f"/proc/{pid}/fd"):
            if link(f"/proc/{pid}/fd/{fd}") == path and (found := process(int(pid), int(fd))):
                yield found


def find_master(path: str) -> Process | None:
    """The master of a card. Without the right to look, another process that has it open."""
    masters, unchecked = [], []
    for user in users_of(path):
        try:
            copy = user.copy_descriptor()
        except OSError:
            if user.pid != os.getpid():
                unchecked.append(user)
            continue
        with suppress(OSError):
            if is_master(copy):
                masters.append(user)
            os.close(copy)
    return min(masters or unchecked, key=lambda user: user.name in _KEEPERS, default=None)


class BorrowedMaster:
    """Master, taken from a program by way of a copy of its own descriptor."""

    def __init__(self, lender: Process) -> None:
        self.lender = lender
        self._fd = lender.copy_descriptor()

    def take(self) -> None:
        drop_master(self._fd)

    def give_back(self) -> None:
        with suppress(OSError):
            take_master(self._fd)
        self.forget()

    def forget(self) -> None:
        os.close(self._fd)
        runtime.remove(runtime.path(LOAN_NOTE))
