"""DRM master: taking it, finding who has it, and borrowing it."""

import errno
import os
import select
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms._native import ffi, lib
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card
from wddmkms.seat._descriptors import open_process
from wddmkms.seat._sysfs import entries, link, read_text

_SEAT_MANAGERS = (
    "systemd",
    "systemd-logind",
    "seatd",
)  # they hold a compositor's descriptor for it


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
    """It fails only where there was nothing to drop."""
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
        pidfd = open_process(self.pid)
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


def stat_fields(pid: int | str) -> tuple[str, list[str]]:
    """Its name, which may hold any character, and the fields of proc_pid_stat(5) from the third."""
    head, _, tail = read_text(f"/proc/{pid}/stat").rpartition(") ")
    return head.partition("(")[2], tail.split()


def process(pid: int, fd: int) -> Process | None:
    name, fields = stat_fields(pid)
    if len(fields) < 20 or fields[0] == "Z":
        return None
    name = "".join(c if c.isprintable() else "?" for c in name)
    return Process(pid, fd, name, int(fields[19]), fields[0] in "Tt")


def await_exit(pid: int, seconds: float) -> None:
    """Its locks and pipes close earlier than its cards do; this waits for all of them."""
    with log.survive(f"cannot wait for process {pid}", OSError), suppress(ProcessLookupError):
        pidfd = open_process(pid)
        poller = select.poll()
        poller.register(pidfd, select.POLLIN)
        if not poller.poll(seconds * 1000):
            log.warning(f"process {pid} has not ended after {seconds:g} s")
        os.close(pidfd)


def _descriptors() -> Iterator[tuple[int, int, str]]:
    for pid in filter(str.isdigit, entries("/proc")):
        for fd in entries(f"/proc/{pid}/fd"):
            yield int(pid), int(fd), f"/proc/{pid}/fd/{fd}"


def users_of(path: str) -> Iterator[Process]:
    """Of a file that has one name only."""
    # Links are read, never followed: stat on a dead network file system would hang.
    for pid, fd, name in _descriptors():
        if link(name) == path and (found := process(pid, fd)):
            yield found


def users_of_device(*numbers: int) -> Iterator[Process]:
    """By number, since a container or a chroot has a node of its own for the same device."""
    wanted = set(numbers) - {0}
    for pid, fd, name in _descriptors() if wanted else ():
        if lib.device_number(name.encode()) in wanted and (found := process(pid, fd)):
            yield found


def find_master(card: Card) -> Process | None:
    """The master of a card. Without the right to look, another process that has it open.

    The kernel calls a lessee a master too, but only its lessor can give the card up.
    """
    masters, unchecked = [], []
    for user in users_of_device(card.number):
        try:
            copy = user.copy_descriptor()
        except OSError as error:
            log.debug(f"cannot tell whether {user} is DRM master", error)
            if user.pid != os.getpid():
                unchecked.append(user)
            continue
        if is_master(copy) and not lib.is_lessee(copy):
            masters.append(user)
        os.close(copy)
    return min(masters or unchecked, key=lambda user: user.name in _SEAT_MANAGERS, default=None)


def note_path(card: Card) -> str:
    """Where the borrower of a card's master notes whose it is."""
    return runtime.path(f"loan.{os.path.basename(card.path)}.json")


class BorrowedMaster:
    """Master, taken from a program by way of a copy of its own descriptor."""

    def __init__(self, card: Card, lender: Process) -> None:
        self.lender, self._card = lender, card
        self._fd = lender.copy_descriptor()

    def take(self) -> None:
        log.notice(f"borrowing {self._card.path} from {self.lender}")
        drop_master(self._fd)

    def give_back(self) -> None:
        failure = f"cannot give {self._card.path} back to {self.lender}"
        with log.survive(failure, OSError, priority=log.ERROR):
            if not take_master(self._fd):
                log.error(f"{failure}: another program has taken it")
        self.forget()

    def forget(self) -> None:
        self.close()
        runtime.remove(note_path(self._card))

    def close(self) -> None:
        os.close(self._fd)
