"""Standard output and error: a line is either written or known to be lost."""

import errno
import os
import select

from wddmkms import _log as log

PATIENCE = 0.5  # while we hold a display, a stopped terminal or a full pipe must not hold us
_LABELS = {log.ERROR: "error: ", log.WARNING: "warning: "}

_lost: list[OSError] = []


def _write(fd: int, text: str, seconds: float | None) -> None:
    data = f"{text}\n".encode(errors="replace")
    while data:
        if not select.select([], [fd], [], seconds)[1]:
            raise OSError(errno.EAGAIN, "nothing is reading it")
        # A pipe that polls as writable takes this much without blocking.
        data = data[os.write(fd, data[: select.PIPE_BUF]) :]


def print_line(text: str, seconds: float | None = None) -> None:
    """The command goes on if it is lost, and `lost_output` then decides its exit status."""
    try:
        _write(1, text, seconds)
    except OSError as error:
        _lost.append(error)


def lost_output() -> OSError | None:
    return _lost[0] if _lost else None


def print_error(text: str) -> None:
    with log.survive("cannot write to standard error", OSError, priority=log.INFO):
        _write(2, text, PATIENCE)


def _error_is_the_journal() -> bool:
    """As systemd.exec(5) says to find out."""
    status = os.fstat(2)
    return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"


def say(text: object) -> None:
    """One line on standard error. Paths and names from outside can carry escapes."""
    print_error("wddmkms: " + "".join(c if c.isprintable() else " " for c in str(text)))


def complain(text: object, priority: int = log.ERROR) -> None:
    """Tell the user and the log, and neither of them twice."""
    cause = text if isinstance(text, BaseException) else None
    log.write(priority, "" if cause else str(text), cause)
    if not is_verbose() and not (log.goes_to_journal() and _error_is_the_journal()):
        say(text)


def print_entry(entry: log.Entry) -> None:
    try:
        _write(2, f"wddmkms: {_LABELS.get(entry.priority, '')}{entry.text}", 0)
    except OSError:
        return  # logging never waits, and has nowhere to tell of its own failure


def be_verbose() -> None:
    if not is_verbose():
        log.outputs.append(print_entry)


def is_verbose() -> bool:
    return print_entry in log.outputs
