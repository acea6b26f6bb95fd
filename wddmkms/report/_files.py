"""Messages and logs from files and pipes, in bounded time and memory."""

import os
import select
import stat
import time
from collections.abc import Iterable, Iterator

from wddmkms.report._report import MESSAGE_LIMIT, InputError, message_too_long
from wddmkms.report._text import decode, log_lines, one_line, sniff

TAIL_BYTES = 128 * 1024
LOG_SECONDS = 2.0
MESSAGE_SECONDS = 3.0
_HEAD_BYTES = 256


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


def read_log(fd: int, seconds: float = LOG_SECONDS) -> tuple[str, ...]:
    """The last lines of a file, or of what a stream gives before the deadline."""
    try:
        status = os.fstat(fd)
        if stat.S_ISREG(status.st_mode) and status.st_size > TAIL_BYTES:
            start = status.st_size - TAIL_BYTES
            return _lines(os.pread(fd, _HEAD_BYTES, 0), os.pread(fd, TAIL_BYTES, start), start)
        # Files in /proc claim to be empty, so small files are read like streams.
        return tail_of(chunks(fd, seconds))
    except OSError as error:
        return (f"(the log could not be read: {error.strerror})",)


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


def tail_of(stream: Iterable[bytes]) -> tuple[str, ...]:
    head = b""
    tail = bytearray()
    total = 0
    for chunk in stream:
        head += chunk[: _HEAD_BYTES - len(head)]
        total += len(chunk)
        tail += chunk
        del tail[:-TAIL_BYTES]
    return _lines(head, bytes(tail), total - len(tail))


def _lines(head: bytes, tail: bytes, start: int) -> tuple[str, ...]:
    """`tail` lies `start` bytes into a text, whose encoding only its `head` tells."""
    text = decode(tail[-start % 4 :], sniff(head))
    if start:
        cut_short, _, whole = text.partition("\n")
        text = whole if whole.strip() else cut_short
    return log_lines(text)
