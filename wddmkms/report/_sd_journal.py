"""The few sd-journal calls that we need, behind one handle."""

import ctypes
import os
import time
from collections.abc import Iterator, Sequence
from ctypes import POINTER, byref, c_char_p, c_int, c_size_t, c_uint64, c_void_p
from functools import cache

from wddmkms import _log as log
from wddmkms.report._text import decode

LIBRARY = "libsystemd.so.0"
FIELD_BYTES = 4096
_DECOMPRESSORS = ("libzstd.so.1", "liblz4.so.1", "liblzma.so.5")
_LOCAL_ONLY = 1  # users' files too: a unit with User= logs to those
_RUNTIME_ONLY = 2
_INVALIDATE = 2
_NEVER = 2**64 - 1
_SIGNATURES: dict[str, list[type]] = {
    "open": [c_int],
    "open_directory": [c_char_p, c_int],
    "close": [],
    "get_fd": [],
    "has_persistent_files": [],
    "get_timeout": [POINTER(c_uint64)],
    "process": [],
    "set_data_threshold": [c_size_t],
    "flush_matches": [],
    "add_match": [c_char_p, c_size_t],
    "add_disjunction": [],
    "seek_head": [],
    "seek_tail": [],
    "next": [],
    "previous": [],
    "get_data": [c_char_p, POINTER(c_void_p), POINTER(c_size_t)],
    "get_monotonic_usec": [POINTER(c_uint64), c_void_p],
    "get_realtime_usec": [POINTER(c_uint64)],
}


@cache
def _systemd(name: str) -> ctypes.CDLL:
    library = ctypes.CDLL(name)
    for function, arguments in _SIGNATURES.items():
        getattr(library, f"sd_journal_{function}").argtypes = [c_void_p, *arguments]
    return library


def load_decompressors() -> None:
    """From systemd 256 on, libsystemd loads each at the first entry that needs it."""
    for name in _DECOMPRESSORS:
        with log.survive(f"cannot load {name}", OSError, priority=log.DEBUG):
            ctypes.CDLL(name)  # ctypes never unloads one


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(-result, f"journal: {os.strerror(-result)}")
    return result


def _succeeded(result: int, otherwise: str) -> bool:
    if result < 0:
        log.warning(otherwise, OSError(-result, os.strerror(-result)))
    return result >= 0


class Reader:
    """This machine's journal, or the journal files in `directory`.

    With `runtime_only`, this machine's journal is only what is under /run.
    """

    def __init__(self, directory: str | None = None, runtime_only: bool = False) -> None:
        self._sd = sd = _systemd(LIBRARY)
        self._handle = handle = c_void_p()
        if directory is None:
            flags = _LOCAL_ONLY | (_RUNTIME_ONLY if runtime_only else 0)
            _checked(sd.sd_journal_open(byref(handle), flags))
        else:
            _checked(sd.sd_journal_open_directory(byref(handle), os.fsencode(directory), 0))
        try:
            sd.sd_journal_set_data_threshold(handle, FIELD_BYTES)
            self.fd = _checked(sd.sd_journal_get_fd(handle))
        except OSError:
            self.close()
            raise
        self.process()  # the first call counts the files just opened as a change

    def close(self) -> None:
        self._sd.sd_journal_close(self._handle)
        self._handle.value = None

    def has_persistent_files(self) -> bool:
        return bool(self._sd.sd_journal_has_persistent_files(self._handle) > 0)

    def timeout(self) -> float | None:
        """Seconds until `process` is due even with no wake-up, as on a network file system."""
        when = c_uint64(_NEVER)
        self._sd.sd_journal_get_timeout(self._handle, byref(when))
        return None if when.value == _NEVER else max(0.0, when.value / 1e6 - time.monotonic())

    def process(self) -> bool:
        """Take the wake-up. True if files came or went, or if the handle is in trouble."""
        change: int = self._sd.sd_journal_process(self._handle)
        _succeeded(change, "cannot follow the journal's changes")
        return change < 0 or change == _INVALIDATE

    def walk(self, *any_of: Sequence[str], oldest_first: bool = False) -> Iterator[None]:
        """Stop at each entry that has all the FIELD=value pairs of one sequence, newest first.

        A damaged file ends the walk. The handle has one position, so walks cannot be nested.
        """
        sd, handle = self._sd, self._handle
        sd.sd_journal_flush_matches(handle)
        results = []
        for all_of in any_of:
            results += [sd.sd_journal_add_match(handle, match.encode(), 0) for match in all_of]
            results.append(sd.sd_journal_add_disjunction(handle))
        # With a match missing, anybody's entries would pass as root's.
        if not _succeeded(min(results, default=0), "cannot search the journal"):
            return
        seek = sd.sd_journal_seek_head if oldest_first else sd.sd_journal_seek_tail
        step = sd.sd_journal_next if oldest_first else sd.sd_journal_previous
        seek(handle)
        while (result := step(handle)) > 0:
            yield
        _succeeded(result, "cannot read on in the journal")

    def field(self, name: str, limit: int = FIELD_BYTES) -> str:
        data, size = c_void_p(), c_size_t()
        if self._sd.sd_journal_get_data(self._handle, name.encode(), byref(data), byref(size)) < 0:
            return ""
        # The threshold is only a hint, and applies to compressed fields alone.
        pair = ctypes.string_at(data, min(size.value, limit))
        return decode(pair[len(name) + 1 :], "utf-8")

    def has(self, matches: Sequence[str]) -> bool:
        pairs = (match.partition("=") for match in matches)
        return all(self.field(name) == value for name, _, value in pairs)

    def long_field(self, name: str, limit: int) -> str:
        self._sd.sd_journal_set_data_threshold(self._handle, limit)
        try:
            return self.field(name, limit)
        finally:
            self._sd.sd_journal_set_data_threshold(self._handle, FIELD_BYTES)

    def monotonic(self) -> int:
        """Microseconds into the entry's own boot."""
        microseconds, boot = c_uint64(), (c_uint64 * 2)()
        self._sd.sd_journal_get_monotonic_usec(self._handle, byref(microseconds), boot)
        return microseconds.value

    def realtime(self) -> float:
        microseconds = c_uint64()
        self._sd.sd_journal_get_realtime_usec(self._handle, byref(microseconds))
        return microseconds.value / 1e6
