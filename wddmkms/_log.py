"""The trace of every failure that was survived and every fallback that was taken.

An entry goes to the `wddmkms` logger, and to the outputs that a command has added. `logging` is
never imported here: it would delay the first frame, and a program that has not imported it has
no handler to give an entry to.
"""

import sys
import time
from collections.abc import Callable
from types import TracebackType
from typing import NamedTuple

# syslog's priorities. There is no way to log at 0, which would set off the armed service.
ERROR, WARNING, NOTICE, INFO, DEBUG = 3, 4, 5, 6, 7
_LOGGING_LEVELS = {ERROR: 40, WARNING: 30, NOTICE: 20, INFO: 20, DEBUG: 10}
_JOURNAL = "/run/systemd/journal/socket"
_LONGEST = 1000
_MOST_DEFERRED = 200
_MOST_REMEMBERED = 64
# A failure in a loop that polls ten times a second would otherwise fill the journal.
_REPEAT_SECONDS = 30.0


class Entry(NamedTuple):
    priority: int
    text: str  # one line, with no control characters
    errno: int | None = None


Output = Callable[[Entry], object]


def _to_logger(entry: Entry) -> None:
    if (logging := sys.modules.get("logging")) is not None:
        logger = logging.getLogger("wddmkms")
        if logger.hasHandlers():  # or `logging` prints it, in a program that never asked
            logger.log(_LOGGING_LEVELS[entry.priority], entry.text, extra={"errno": entry.errno})


class _Journal:
    """journald's native protocol. An entry that would have to wait is counted and dropped."""

    def __init__(self) -> None:
        self._dropped = 0

    def __call__(self, entry: Entry) -> None:
        if entry.priority >= DEBUG:
            return
        text = entry.text + f" ({self._dropped} entries before it were lost)" * bool(self._dropped)
        fields = f"PRIORITY={entry.priority}\nSYSLOG_IDENTIFIER=wddmkms\nMESSAGE={text}\n"
        fields += f"ERRNO={entry.errno}\n" if entry.errno else ""
        try:
            import socket

            # A socket for each entry: it outlives journald's restart, and a holder's fork.
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sender:
                sender.sendto(fields.encode(errors="replace"), _JOURNAL)
            self._dropped = 0
        except (OSError, ImportError, MemoryError):
            self._dropped += 1


def to_journal() -> None:
    """For our own processes, where they touch a display. A library's caller has the logger."""
    if not goes_to_journal():
        outputs.append(_Journal())


def goes_to_journal() -> bool:
    return any(isinstance(output, _Journal) for output in outputs)


outputs: list[Output] = [_to_logger]
_deferred: list[tuple[int, str, BaseException | None]] | None = None
_recent: dict[str, tuple[float, int]] = {}  # text: when it last went out, and repeats since


def write(priority: int, text: str, cause: BaseException | None = None) -> None:
    if _deferred is None:
        _send(priority, text, cause)
    elif len(_deferred) < _MOST_DEFERRED:
        _deferred.append((priority, text, cause))


def error(text: str, cause: BaseException | None = None) -> None:
    """What was asked for did not happen."""
    write(ERROR, text, cause)


def warning(text: str, cause: BaseException | None = None) -> None:
    """Something failed, and the work went on with less."""
    write(WARNING, text, cause)


def notice(text: str, cause: BaseException | None = None) -> None:
    """A screen or a picture came, went or was put off."""
    write(NOTICE, text, cause)


def info(text: str, cause: BaseException | None = None) -> None:
    """A fallback was taken, or a trigger ignored, as is normal on some machines."""
    write(INFO, text, cause)


def debug(text: str, cause: BaseException | None = None) -> None:
    """Too frequent or too ordinary for the journal."""
    write(DEBUG, text, cause)


class survive:
    """`contextlib.suppress` that logs: `with survive("cannot close the card", OSError):`."""

    def __init__(self, text: str, *kinds: type[BaseException], priority: int = WARNING) -> None:
        self._text, self._kinds, self._priority = text, kinds, priority

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, _: type[BaseException] | None, cause: BaseException | None, __: TracebackType | None
    ) -> bool:
        if not isinstance(cause, self._kinds):
            return False
        write(self._priority, self._text, cause)
        return True


def defer() -> None:
    """Entries wait for `flush`, so that they cost a first frame nothing."""
    global _deferred
    if _deferred is None:
        _deferred = []


def flush() -> None:
    global _deferred
    waiting, _deferred = _deferred, None
    for entry in waiting or ():
        _send(*entry)


def _errno_of(cause: BaseException | None) -> int | None:
    """A `ContractError` is raised from the `OSError` that it translates."""
    while cause is not None and not isinstance(cause, OSError):
        cause = cause.__cause__
    return cause.errno if cause else None


def _describe(cause: BaseException) -> str:
    if isinstance(cause, OSError) and cause.strerror:
        return f"{cause.filename}: {cause.strerror}" if cause.filename else cause.strerror
    is_ours = type(cause).__module__.startswith("wddmkms")
    if is_ours or (trace := cause.__traceback__) is None:
        return str(cause) if is_ours else repr(cause)
    while trace.tb_next:
        trace = trace.tb_next
    return f"{cause!r} at {trace.tb_frame.f_globals.get('__name__')}:{trace.tb_lineno}"


def _repeats(text: str) -> int | None:
    """How often this failure went unlogged since it last went out; None if it is too soon."""
    now = time.monotonic()
    last, count = _recent.pop(text, (-_REPEAT_SECONDS, 0))
    too_soon = now - last < _REPEAT_SECONDS
    _recent[text] = (last, count + 1) if too_soon else (now, 0)
    if len(_recent) > _MOST_REMEMBERED:
        _recent.pop(next(iter(_recent)), None)
    return None if too_soon else count


def _send(priority: int, text: str, cause: BaseException | None) -> None:
    number = _errno_of(cause)
    if cause is not None:
        text = ": ".join(filter(None, [text, _describe(cause)]))
        text += f" (errno {number})" if number else ""
        if (repeats := _repeats(text)) is None:
            return
        text += f"; {repeats} more like it were not logged" if repeats else ""
    # Paths, names and messages from outside can carry line breaks and escapes.
    line = "".join([c if c.isprintable() else " " for c in text[:_LONGEST]])
    for output in outputs:
        output(Entry(priority, line, number))
