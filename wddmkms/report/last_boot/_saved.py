"""A crash as one source saved it, and reading the files of any source."""

import hashlib
import os
import re
import stat
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.report._files import open_nonblocking

# Of several that saved one crash, the first has the most of its log.
SOURCES = KDUMP, PSTORE, CONSOLE = "kdump", "pstore", "console"
_CLOCK_IS_SET = 1e9  # September 2001. A board with no clock starts in 1970 or 2000
_LAST_WORDS = re.compile(rb"\[ *(\d+\.\d{6})\](?:\[[ \w]+\])? (Kernel panic - .*|.*\[#\d+\].*)")


class SavedCrash(NamedTuple):
    source: str
    path: str
    time: float | None  # None if the source or the clock does not tell
    # Digests that stay the same wherever the files are moved: of the record that ends the crash,
    # and of the oopses that were saved before it.
    marks: tuple[str, ...]
    earlier_marks: tuple[str, ...]
    words: tuple[str, ...]  # its oops and panic lines with their uptime, alike in every source
    is_fatal: bool  # if not, the kernel may have gone on
    read: Callable[[], Iterable[bytes]]
    is_surely_last: bool = False

    def all_marks(self) -> list[str]:
        words = (mark(self.source, line) for line in self.words)
        return [*self.earlier_marks, *words, *self.marks]

    def is_among(self, marks: set[str]) -> bool:
        others = [source for source in SOURCES if source != self.source]
        elsewhere = [mark(source, line) for line in self.words[-1:] for source in others]
        return not marks.isdisjoint([*self.marks, *elsewhere])


def mark(name: str, content: str | bytes) -> str:
    data = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(os.fsencode(name) + b"\0" + data).hexdigest()[:16]


def last_words(text: bytes) -> tuple[str, ...]:
    found = [
        b" ".join(parts).strip().decode(errors="replace") for parts in _LAST_WORDS.findall(text)
    ]
    return tuple(found[-8:])  # a storm of oopses must not fill the note


def if_set(seconds: float) -> float | None:
    return seconds if _CLOCK_IS_SET < seconds < 10 * _CLOCK_IS_SET else None


class Reader:
    """A file that has gone is no failure: systemd-pstore and tmpfiles remove them at any time."""

    def __init__(self) -> None:
        self.denied: PermissionError | None = None

    def _failed(self, error: OSError) -> None:
        log.warning("a saved crash may be missed", error)
        if isinstance(error, PermissionError):
            self.denied = self.denied or error

    def files(self, folder: str, depth: int) -> list[str]:
        """Those in the folder, and in the folders down to `depth` below it."""
        found = []
        try:
            with suppress(FileNotFoundError), os.scandir(folder) as entries:
                for entry in entries:
                    if not entry.is_dir():
                        found.append(entry.path)
                    elif depth and entry.name != "lost+found":
                        found += self.files(entry.path, depth - 1)
        except OSError as error:
            self._failed(error)
        return sorted(found)

    def tail(self, path: str, size: int) -> tuple[bytes, float] | None:
        """The last bytes of a regular file, and its time."""
        try:
            with suppress(FileNotFoundError), open(open_nonblocking(path), "rb") as file:
                status = os.fstat(file.fileno())
                if stat.S_ISREG(status.st_mode):
                    file.seek(max(0, status.st_size - size))
                    return file.read(size), status.st_mtime
        except OSError as error:
            self._failed(error)
        return None
