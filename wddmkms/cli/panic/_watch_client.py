"""A `panic` whose screen is in the armed service: its output, its signals and its end."""

import errno
import os
import socket
import time
from collections.abc import Callable

from wddmkms import _log as log
from wddmkms.cli.panic._arguments import Given
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon import _panic_request as protocol
from wddmkms.daemon._events import Events
from wddmkms.daemon._output import PATIENCE, print_line
from wddmkms.seat import _runtime as runtime


def follow(
    fd: int, answer: list[str], given: Given, let_signals_in: Callable[[], object]
) -> Given | None:
    """As `through_watch`. `answer` is empty if none came in time."""
    log.to_journal()
    if not answer:
        _give_up(fd)
        raise OSError(errno.ETIMEDOUT, "it does not answer")
    if answer[0] == protocol.BUSY:
        raise ContractError(NtStatus.DEVICE_BUSY, answer[1])
    shown_at = time.monotonic()
    if given["as_json"]:
        print_line(answer[1], PATIENCE)
    with Events() as events:
        let_signals_in()
        happened = events.wait([fd], 0)
        while not (happened.told_to_end or fd in happened.ready):
            happened = events.wait([fd], None)
        _shut(fd, socket.SHUT_WR)
        if _has_ended(fd) or happened.told_to_end:
            return None
    left = given["timeout"] and max(0.0, given["timeout"] - (time.monotonic() - shown_at))
    return {**given, "timeout": left, "as_json": False}


def _shut(fd: int, how: int) -> None:
    with socket.socket(fileno=os.dup(fd)) as connection:
        connection.shutdown(how)


def _give_up(fd: int) -> None:
    """The service can no longer say TAKEN, and so draws nothing. If it just has, this ends it."""
    _shut(fd, socket.SHUT_RDWR)
    if protocol.receive(fd, 0) != [""]:
        _await_its_screens_end()


def _await_its_screens_end() -> None:
    end = time.monotonic() + protocol.ANSWER_SECONDS
    while runtime.owner(runtime.SCREEN) and time.monotonic() < end:
        time.sleep(0.02)


def _has_ended(fd: int) -> bool:
    """False if the service has gone, and left the screen to us."""
    answer = protocol.receive(fd, protocol.ANSWER_SECONDS)
    if not answer:
        advice = "the armed service does not give the display back; `wddmkms stop` ends it"
        raise ContractError(NtStatus.DEVICE_BUSY, advice)
    if answer != [protocol.ENDED]:
        from wddmkms.holder._stop import repair

        _await_its_screens_end()
        repair()  # in case it was killed
    return answer == [protocol.ENDED]
