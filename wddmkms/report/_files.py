"""Messages and logs from files and pipes, in bounded time and memory."""

import os
import select
import stat
import time
from collections.abc import Iterable, Iterator
from itertools import chain

from wddmkms import _log as log
from wddmkms.report._report import MESSAGE_LIMIT, InputError, message_too_long
from wddmkms.report._text import (
    TRACE_LINES,
    decode,
    decode_stream,
    log_lines,
    one_line,
    sniff,
    take_head,
)

TAIL_BYTES = 512 * 1024
LOG_SECONDS = 2.0
MESSAGE_SECONDS = 3.0
_HEAD_BYTES = 256  # all that `sniff` looks at
_NOT_TEXT = {
    b"\x1f\x8b": "is compressed; pipe it through zcat",
    b"\xfd7zXZ": "is compressed; pipe it through xzcat",
    b"\x28\xb5\x2f\xfd": "is compressed; pipe it through zstdcat",
    b"\x7fELF": "is a program or a memory dump; for a dump, pipe in what vmcore-dmesg prints",
    b"KDUMP   ": "is a memory dump; get its log with makedumpfile --dump-dmesg",
    b"makedumpfile\0": "is a memory dump; get its log with makedumpfile --dump-dmesg",
    b"LPKSHHRH": "is a journal file; pipe in what journalctl --file prints",
}


def read_message(fd: int, seconds: float = MESSAGE_SECONDS) -> str:
    """What arrives on `fd` until its end or the deadline. A person typing has no deadline."""
    data = b""
    try:
        for chunk in chunks(fd, None if os.isatty(fd) else seconds):
            data += chunk
            if len(data) > MESSAGE_LIMIT:
                raise message_too_long()
    except OSError as error:
        raise InputError(
            f"cannot read standard input: {error.strerror}; give the message as an argument"
        ) from None
    if not data:
        raise InputError("no message came on standard input; pipe one in or give it as an argument")
    return decode(data)


def open_log(path: str) -> int:
    """A descriptor for `read_log`. The caller closes it."""
    try:
        fd = open_nonblocking(path)
    except OSError as error:
        raise InputError(
            f"cannot read the log {one_line(path)}: {error.strerror}; "
            "check the path and its permissions"
        ) from None
    if stat.S_ISDIR(os.fstat(fd).st_mode):
        os.close(fd)
        raise InputError(f"the log {one_line(path)} is a directory; name a file in it")
    return fd


def open_nonblocking(path: str) -> int:
    """A plain open would wait for a FIFO's writer or a serial line's carrier."""
    return os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)


def long_file_size(fd: int) -> int:
    """0 for what has to be read as a stream: also a small file, as those in /proc claim to be."""
    status = os.fstat(fd)
    return status.st_size if stat.S_ISREG(status.st_mode) and status.st_size > TAIL_BYTES else 0


def read_part(fd: int, start: int, end: int) -> str:
    """The text between two offsets of a file. Its first and last line may be cut."""
    start = max(0, start - start % 4)  # the widest code unit
    return decode(os.pread(fd, end - start, start), sniff(os.pread(fd, _HEAD_BYTES, 0)))


def read_log(fd: int, seconds: float = LOG_SECONDS) -> tuple[str, ...]:
    """The last lines of a file, or of what a stream gives before the deadline."""
    try:
        if size := long_file_size(fd):
            start = size - TAIL_BYTES
            return _lines(os.pread(fd, _HEAD_BYTES, 0), os.pread(fd, TAIL_BYTES, start), start)
        return tail_of(chunks(fd, seconds))
    except OSError as error:
        return unreadable(error)


def unreadable(error: OSError) -> tuple[str, ...]:
    log.warning("cannot read the log", error)
    return (f"(the log could not be read: {error.strerror})",)


def whole_log(path: str) -> Iterator[str]:
    """All the text of a file, or for "-" of standard input, in pieces. Raises InputError."""
    name = "standard input" if path == "-" else f"the log {one_line(path)}"
    fd = 0 if path == "-" else open_log(path)
    try:
        # A device such as /dev/kmsg has no end. A pipe ends when its writer is done.
        is_endless = stat.S_ISCHR(os.fstat(fd).st_mode) and path != "-"
        stream = chunks(fd, LOG_SECONDS if is_endless else None)
        head = take_head(stream)
        for mark, advice in _NOT_TEXT.items():
            if head.startswith(mark):
                raise InputError(f"{name} {advice}")
        yield from decode_stream(chain([head], stream))
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    finally:
        if path != "-":
            os.close(fd)


def chunks(fd: int, seconds: float | None) -> Iterator[bytes]:
    """What `fd` gives, until its end or for `seconds` in all."""
    poller = select.poll()
    poller.register(fd, select.POLLIN)
    deadline = None if seconds is None else time.monotonic() + seconds
    while poller.poll(None if deadline is None else max(0, deadline - time.monotonic()) * 1000):
        try:
            chunk = os.read(fd, 65536)
        except BlockingIOError:
            pass
        else:
            if not chunk:
                return
            yield chunk
        if deadline is not None and time.monotonic() >= deadline:
            return


class Tail:
    """The end of a stream that passes through."""

    def __init__(self) -> None:
        self._head = b""
        self._tail = bytearray()
        self._total = 0

    def add(self, chunk: bytes) -> bytes:
        self._head += chunk[: _HEAD_BYTES - len(self._head)]
        self._total += len(chunk)
        self._tail += chunk
        del self._tail[:-TAIL_BYTES]
        return chunk

    def lines(self) -> tuple[str, ...]:
        return _lines(self._head, bytes(self._tail), self._total - len(self._tail))


def tail_of(stream: Iterable[bytes]) -> tuple[str, ...]:
    tail = Tail()
    for chunk in stream:
        tail.add(chunk)
    return tail.lines()


def _lines(head: bytes, tail: bytes, start: int) -> tuple[str, ...]:
    """`tail` lies `start` bytes into a text, whose encoding only its `head` tells."""
    # Cut at a multiple of 4, the widest code unit.
    text = decode(tail[-start % 4 :], sniff(head))
    if start:
        cut_short, _, whole = text.partition("\n")
        text = whole if whole.strip() else cut_short
    return log_lines(text, TRACE_LINES)
