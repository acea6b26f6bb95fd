"""How far a crash dump has come. It only looks: nothing of ours is in the dump's path.

A plain copy has come as far as its file position. makedumpfile skips most of the memory, so
only its own figure is true. It prints that with carriage returns and no line feed, so journald
holds the line back until the dump is over; we read it where it waits, in journald's heap.
Sending the dump's standard error elsewhere would hide its errors whenever we are not running.
"""

import os
import re
from contextlib import suppress

from wddmkms.seat._master import Process, users_of
from wddmkms.seat._sysfs import entries, read_text

_FIGURE = re.compile(rb"\rCopying data +: \[ *(\d{1,3}\.\d) %\]")
_HEAP = re.compile(rb"^(\w+)-(\w+) .*\[heap\]$", re.MULTILINE)
_MOST_HEAP = 16 << 20


def _journald() -> str:
    pids = filter(str.isdigit, entries("/proc"))
    return next((pid for pid in pids if read_text(f"/proc/{pid}/comm") == "systemd-journal"), "")


def _unlogged_figure(journald: str) -> float | None:
    with suppress(OSError), open(f"/proc/{journald}/maps", "rb") as maps:
        for heap in _HEAP.finditer(maps.read()):
            start, end = int(heap[1], 16), int(heap[2], 16)
            with open(f"/proc/{journald}/mem", "rb", buffering=0) as memory:
                text = os.pread(memory.fileno(), min(end - start, _MOST_HEAP), start)
            return max(map(float, _FIGURE.findall(text)), default=None)
    return None


class DumpProgress:
    def __init__(self, vmcore: str) -> None:
        self._path = os.path.realpath(vmcore)
        self._size = os.stat(vmcore).st_size
        self._reader: Process | None = None
        self._journald = ""

    def __call__(self) -> float | None:
        reader = self._reader
        if reader is None or not reader.is_alive():
            found = (user for user in users_of(self._path) if user.pid != os.getpid())
            self._reader = next(found, None)
            self._journald = _journald()
        reader = self._reader or reader  # one that has just ended still has its last word
        if reader is None or not self._size:
            return None
        if reader.name == "makedumpfile":
            return _unlogged_figure(self._journald)
        position = re.match(r"pos:\s*(\d+)", read_text(f"/proc/{reader.pid}/fdinfo/{reader.fd}"))
        return 100 * int(position[1]) / self._size if position else None
