"""The kernel's events about files."""

import errno
import os
import struct
from contextlib import suppress

from wddmkms import _log as log
from wddmkms._native import ffi, lib

OPENED: int = lib.IN_OPEN
CLOSED: int = lib.IN_CLOSE
ENTRIES_CHANGED: int = lib.IN_CREATE | lib.IN_DELETE | lib.IN_MOVE
_EVENT = struct.Struct("iIII")  # struct inotify_event: watch, mask, cookie, length of the name


class Inotify:
    def __init__(self) -> None:
        self.fd: int = lib.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        if self.fd < 0:
            raise OSError(ffi.errno, f"using inotify: {os.strerror(ffi.errno)}")

    def watch(self, path: str, mask: int) -> None:
        """There may be no such file yet. To watch one again changes nothing."""
        failed = lib.inotify_add_watch(self.fd, os.fsencode(path), mask) < 0
        if failed and (number := ffi.errno) != errno.ENOENT:
            log.warning(f"cannot watch {path}", OSError(number, os.strerror(number)))

    def read(self) -> int:
        """The masks of all events since the last call, as one."""
        seen = 0
        with suppress(BlockingIOError):
            data, at = os.read(self.fd, 1 << 14), 0
            while at < len(data):
                _, mask, _, length = _EVENT.unpack_from(data, at)
                seen, at = seen | mask, at + _EVENT.size + length
        return seen

    def close(self) -> None:
        os.close(self.fd)
