"""The command's side of `daemon/_panic_request.py`. What can wait for the first frame does."""

import os
import signal
import socket
import time

from wddmkms import __version__
from wddmkms.daemon import _panic_request as protocol
from wddmkms.language._variables import VARIABLES

TYPE_CHECKING = False  # `typing` is slow to import
if TYPE_CHECKING:
    from wddmkms.cli.panic._arguments import Given

_TAKING_SECONDS = 0.5  # a service that is slower than this is busy, frozen or stuck
_ANSWER_SECONDS = 20.0  # to take or to give back a display, even if the GPU hangs
_SIGNALS = range(1, 32)


def ask_watch(given: "Given") -> "Given | None":
    """As `through_watch`."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection:
        # As in a screen of our own, a signal that comes while it is drawn ends it afterwards.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        try:
            answer, *words = _request(connection, given)
            if answer == protocol.SHOWN:
                return _follow(connection, given, words[0], mask)
        except OSError as error:
            answer, words = "", [str(error)]
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    from wddmkms import _log as log
    from wddmkms.contract._status import ContractError, NtStatus

    log.to_journal()
    if answer == protocol.BUSY:
        raise ContractError(NtStatus.DEVICE_BUSY, words[0])
    if words:  # a service that hangs up has logged its reason
        log.defer()
        log.warning(f"the armed service does not draw this screen: {words[0]}")
    return given


def _request(connection: socket.socket, given: "Given") -> list[str]:
    timeout = "" if given["timeout"] is None else repr(given["timeout"])
    locale = (os.environ.get(name, "") for name in VARIABLES)
    packet = protocol.pack(__version__, timeout, *locale, given["message"] or "")
    if len(packet) > protocol.LONGEST:
        return [""]
    connection.settimeout(_TAKING_SECONDS)
    connection.connect(protocol.SOCKET)
    connection.send(packet)
    try:
        answer = _receive(connection)
    except TimeoutError:
        # From here on the service cannot say TAKEN, and so draws nothing. If it just has, the
        # hang-up ends its screen.
        connection.shutdown(socket.SHUT_RD)
        if _receive(connection) == [protocol.TAKEN]:
            connection.shutdown(socket.SHUT_WR)
            _await_its_screens_end()
        raise
    connection.settimeout(_ANSWER_SECONDS)
    return _receive(connection) if answer == [protocol.TAKEN] else answer


def _receive(connection: socket.socket) -> list[str]:
    return protocol.unpack(connection.recv(protocol.LONGEST))


def _await_its_screens_end() -> None:
    from wddmkms.seat import _runtime as runtime

    end = time.monotonic() + _ANSWER_SECONDS
    while runtime.owner(runtime.SCREEN) and time.monotonic() < end:
        time.sleep(0.02)


def _follow(
    connection: socket.socket, given: "Given", display: str, mask: "set[int | signal.Signals]"
) -> "Given | None":
    shown_at = time.monotonic()
    from wddmkms.daemon._events import Events
    from wddmkms.daemon._output import PATIENCE, print_line

    if given["as_json"]:
        print_line(display, PATIENCE)
    with Events() as events:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        happened = events.wait([], 0)
        while not (happened.told_to_end or connection.fileno() in happened.ready):
            happened = events.wait([connection.fileno()], None)
        if happened.told_to_end:
            connection.shutdown(socket.SHUT_WR)
        if _has_ended(connection, is_wanted=not happened.told_to_end):
            return None
    left = given["timeout"] and max(0.0, given["timeout"] - (time.monotonic() - shown_at))
    return {**given, "timeout": left, "as_json": False}


def _has_ended(connection: socket.socket, *, is_wanted: bool) -> bool:
    """False if the service has gone, and left the screen to us."""
    from wddmkms.contract._status import ContractError, NtStatus

    try:
        if _receive(connection) == [protocol.ENDED]:
            return True
    except TimeoutError:
        advice = "the armed service does not give the display back; `wddmkms stop` ends it"
        raise ContractError(NtStatus.DEVICE_BUSY, advice) from None
    from wddmkms.holder._stop import repair

    _await_its_screens_end()
    repair()  # in case it was killed
    return not is_wanted
