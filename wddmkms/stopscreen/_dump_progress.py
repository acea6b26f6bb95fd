"""How far a crash dump has come. It only looks: nothing of ours is in the dump's path.

The figure is the share of the memory image that the copying process has passed, as /proc tells:
its mappings of the image (makedumpfile), or else its file position (cp). makedumpfile skips
pages, so this is not the share of its time. It also reads the kernel's table of pages, near the
image's end, before it copies and between parts of the copy. Three rules keep those reads out:

- a look counts only if the process has written something since the last one that did;
- of the places that it has newly come to, the lowest counts, since old mappings linger;
- the figure is the lower of two looks in a row, and never falls.
"""

import os
import re
from contextlib import suppress

from wddmkms import _log as log
from wddmkms.seat._master import Process, users_of

_LEAST_WRITTEN = 64 << 10  # far more than its messages come to
# Not 100: only its parent knows whether it succeeded, and the dump has yet to reach the disk.
_ENDED = 99.0


class _Reader:
    """One process that has the image open. `offset` is None until it is seen to be copying."""

    def __init__(self, process: Process, path: str) -> None:
        self.process = process
        self.offset: int | None = None
        self._mapping = re.compile(rf"^\S+ \S+ (\w+) \S+ \d+ +{re.escape(path)}$", re.MULTILINE)
        self._places: set[int] = set()
        self._previous: int | None = None
        self._written = 0

    def look(self) -> None:
        places = self._read_places()
        new, self._places = places - self._places, places
        if new and self._has_written():
            if self._previous is not None:
                self.offset = max(self.offset or 0, min(self._previous, *new))
            self._previous = min(new)

    def _read(self, name: str) -> str:
        with (
            log.survive("cannot follow the dump", OSError),
            suppress(FileNotFoundError, ProcessLookupError),  # it has just ended
            open(f"/proc/{self.process.pid}/{name}", "rb") as file,
        ):
            return os.fsdecode(file.read())
        return ""

    def _read_places(self) -> set[int]:
        if mapped := self._mapping.findall(self._read("maps")):
            return {int(offset, 16) for offset in mapped}
        position = re.match(r"pos:\s*(\d+)", self._read(f"fdinfo/{self.process.fd}"))
        return {int(position[1])} if position else set()

    def _has_written(self) -> bool:
        count = re.search(r"^wchar: (\d+)", self._read("io"), re.MULTILINE)
        if count is None:  # a kernel without CONFIG_TASK_IO_ACCOUNTING
            log.debug(f"cannot tell what {self.process} writes; the dump's figure may run ahead")
            return True
        if int(count[1]) - self._written < _LEAST_WRITTEN:
            return False
        self._written = int(count[1])
        return True


class DumpProgress:
    """Call it for the percentage, or None. It starts again only if another copy does."""

    def __init__(self, vmcore: str) -> None:
        self._path = os.path.realpath(vmcore)
        self._size = os.stat(vmcore).st_size
        self._reader: _Reader | None = None
        self._percent: float | None = None

    def __call__(self) -> float | None:
        if self._reader and not self._reader.process.is_alive():
            if self._reader.offset is not None:
                self._percent = _ENDED
            self._reader = None
        if self._reader is None:
            others = (user for user in users_of(self._path) if user.pid != os.getpid())
            self._reader = next((_Reader(user, self._path) for user in others), None)
        if self._reader and self._size:
            self._reader.look()
            if self._reader.offset is not None:
                self._percent = min(100 * self._reader.offset / self._size, _ENDED)
        return self._percent
