"""The running kernel's log, from /dev/kmsg."""

import os
import re
from collections import deque
from collections.abc import Iterator

from wddmkms import _log as log
from wddmkms.report._files import open_nonblocking
from wddmkms.report._oops import OopsFinder, Record
from wddmkms.report._text import LOG_LINES, decode, log_lines, one_line

KMSG = "/dev/kmsg"
# Facility and level, sequence number, time, flag. The kernel escapes line breaks in the text.
_RECORD = re.compile(rb"(\d{1,9}),\d+,(\d{1,20}),([^;\n]*);([^\n]*)")
_ESCAPED_BYTE = re.compile(rb"\\x([0-9a-f]{2})")
_RECORD_BYTES = 8192  # a read with less room than the record needs fails


def parse_record(data: bytes) -> Record | None:
    match = _RECORD.match(data)
    if not match:
        return None
    text = _ESCAPED_BYTE.sub(lambda escape: bytes([int(escape[1], 16)]), match[4])
    facility, level = divmod(int(match[1]), 8)
    continues = match[3].startswith((b"c", b"+"))
    return Record(facility, level, continues, int(match[2]), decode(text, "utf-8"))


def read_kmsg(path: str = KMSG) -> tuple[str, ...]:
    """The end of the kernel's log as dmesg prints it, or one line that says why not."""
    try:
        fd = open_nonblocking(path)
        try:
            with log.survive("cannot skip the cleared kernel log", OSError, priority=log.DEBUG):
                os.lseek(fd, 0, os.SEEK_DATA)  # past what `dmesg -C` has cleared
            tail = deque(_raw_records(fd, 500_000), LOG_LINES)
        finally:
            os.close(fd)
    except OSError as error:
        log.warning("cannot read the kernel log", error)
        return (f"(the kernel log could not be read: {error.strerror})",)
    return log_lines("\n".join(str(record) for record in map(parse_record, tail) if record))


class OopsWatcher:
    """Reports oopses that happen from now on. Raises OSError if the log cannot be opened."""

    def __init__(self, path: str = KMSG) -> None:
        self._finder = OopsFinder()
        self._fd = open_nonblocking(path)
        try:
            os.lseek(self._fd, 0, os.SEEK_END)
        except OSError:
            self.close()
            raise

    def fileno(self) -> int:
        return self._fd

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            self._fd = -1

    def poll(self) -> str | None:
        """The first line of the next oops. What is left unread keeps the descriptor readable."""
        for record in map(parse_record, _raw_records(self._fd, 2000)):
            if record and (line := self._finder.first_line(record)):
                return one_line(line)
        return None


def _raw_records(fd: int, limit: int) -> Iterator[bytes]:
    """Each read gives one record. The limit is for a kernel that logs as fast as we read."""
    for _ in range(limit):
        try:
            data = os.read(fd, _RECORD_BYTES)
        except BrokenPipeError as error:  # the next read resumes
            log.warning("kernel messages were overwritten before they were read", error)
            continue
        except BlockingIOError:
            return
        if not data:
            return
        yield data
