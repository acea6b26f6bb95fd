"""How far a crash dump has come, from where its program is reading the old kernel's memory.

makedumpfile ends its progress lines with a carriage return, so they reach the journal only
when it is done. Looking at /proc needs nothing of the dump, and works for cp and scp too.
"""

import os
import re

from wddmkms.seat._master import Process, users_of
from wddmkms.seat._sysfs import read_text

_LEAST_OUTPUT = 64 * 1024  # between two looks; less than that is only messages


def _field(path: str, name: str) -> int:
    found = re.search(rf"^{name}:\s*(\d+)", read_text(path), re.MULTILINE)
    return int(found[1]) if found else 0


class DumpProgress:
    def __init__(self, vmcore: str) -> None:
        self._path = os.path.realpath(vmcore)
        self._size = os.stat(vmcore).st_size
        self._reader: Process | None = None
        self._written = self._candidate = self._done = 0

    def __call__(self) -> float | None:
        if self._reader is None or not self._reader.is_alive():
            self._reader = next((p for p in users_of(self._path) if p.pid != os.getpid()), None)
            self._written = self._candidate = self._done = 0
        if self._reader is None or not self._size:
            return None
        written = _field(f"/proc/{self._reader.pid}/io", "wchar")
        if written - self._written < _LEAST_OUTPUT:
            return None
        # makedumpfile also jumps far ahead to read page tables, so a place counts only once
        # the next look has found it at least as far on.
        position = self._position(self._reader)
        self._done = max(self._done, min(self._candidate, position))
        self._written, self._candidate = written, position
        return 100 * min(self._done / self._size, 1)

    def _position(self, reader: Process) -> int:
        try:
            with open(f"/proc/{reader.pid}/maps", "rb") as maps:
                ending = os.fsencode(f" {self._path}\n")
                windows = [int(line.split()[2], 16) for line in maps if line.endswith(ending)]
        except OSError:
            windows = []
        return max(windows, default=0) or _field(f"/proc/{reader.pid}/fdinfo/{reader.fd}", "pos")
