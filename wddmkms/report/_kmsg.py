"""The running kernel's log, from /dev/kmsg."""

import os
import select
import time
from collections import deque
from collections.abc import Iterator

from wddmkms import _log as log
from wddmkms.report._files import open_nonblocking
from wddmkms.report._text import LOG_LINES, log_lines, one_line
from wddmkms.report.kernel._record import parse_record

KMSG = "/dev/kmsg"
MOST_RECORDS = 500_000
_PAUSE_MS = 150  # more than a line takes on a serial console at 9600 baud
_RECORD_BYTES = 8192  # a read with less room than the record needs fails


def read_kmsg(path: str = KMSG, count: int = LOG_LINES, wait: float = 0) -> tuple[str, ...]:
    """The end of the kernel's log as dmesg prints it, or one line that says why not.

    It reads on for up to `wait` seconds while the kernel is still printing.
    """
    deadline = time.monotonic() + wait
    try:
        fd = open_nonblocking(path)
        try:
            with log.survive("cannot skip the cleared kernel log", OSError, priority=log.DEBUG):
                os.lseek(fd, 0, os.SEEK_DATA)  # past what `dmesg -C` has cleared
            tail = deque(_raw_records(fd, MOST_RECORDS), count)
            poller = select.poll()
            poller.register(fd, select.POLLIN)
            while time.monotonic() < deadline and poller.poll(_PAUSE_MS):
                tail.extend(_raw_records(fd, count))
        finally:
            os.close(fd)
    except OSError as error:
        log.warning("cannot read the kernel log", error)
        return (f"(the kernel log could not be read: {error.strerror})",)
    return log_lines("\n".join(str(record) for record in map(parse_record, tail) if record), count)


class OopsWatcher:
    """Reports oopses that happen from now on. Raises OSError if the log cannot be opened."""

    def __init__(self, path: str = KMSG) -> None:
        # Here, so that `panic --kmsg` does not compile the parser before its first frame.
        from wddmkms.report.kernel._oops import OopsFinder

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
