"""Has a running `wddmkms watch` draw a plain `panic`, since it has everything loaded.

This is the request of `daemon/_panic_request.py`. All that follows it is in `_watch_client.py`,
whose imports would delay the first frame.
"""

import os

from wddmkms import __version__
from wddmkms.cli.panic._arguments import DEFAULTS, Given
from wddmkms.daemon import _panic_request as protocol
from wddmkms.language._variables import VARIABLES

_PASSED_ON = ("message", "timeout", "as_json")
_NOT_THE_SERVICES = ("TZ", "WDDMKMS_LEGACY", "WDDMKMS_DEBUG")
_TAKING_SECONDS = 0.5  # a service that is slower than this is busy, frozen or stuck


def through_watch(given: Given) -> Given | None:
    """None when the screen has come and gone. Otherwise the arguments to draw it with."""
    if not (packet := _request(given)):
        return given
    from wddmkms._native import ffi, lib

    if (fd := lib.connect_for_packets(protocol.SOCKET.encode())) < 0:
        return _by_itself(given, os.strerror(ffi.errno))
    # As with a screen of our own, a signal that comes while it is drawn ends it afterwards.
    lib.hold_signals(True)
    try:
        os.write(fd, packet)
        answer = protocol.receive(fd, _TAKING_SECONDS)
        if answer == [protocol.TAKEN]:
            answer = protocol.receive(fd, protocol.ANSWER_SECONDS)
        if answer == [""]:  # it has logged why
            return given
        from wddmkms.cli.panic._watch_client import follow

        return follow(fd, answer, given, lambda: lib.hold_signals(False))
    except OSError as error:
        return _by_itself(given, str(error))
    finally:
        os.close(fd)
        lib.hold_signals(False)


def _request(given: Given) -> bytes:
    """Empty if the service is not to be asked."""
    asks_more = any(given[name] != DEFAULTS[name] for name in given if name not in _PASSED_ON)
    if asks_more or given["message"] == "-" or any(map(os.environ.get, _NOT_THE_SERVICES)):
        return b""
    if os.geteuid() != 0 or not os.path.exists(protocol.SOCKET):
        return b""
    timeout = "" if given["timeout"] is None else repr(given["timeout"])
    locale = (os.environ.get(name, "") for name in VARIABLES)
    packet = protocol.pack(__version__, timeout, *locale, given["message"] or "")
    return packet if len(packet) <= protocol.LONGEST else b""


def _by_itself(given: Given, reason: str) -> Given:
    from wddmkms import _log as log

    log.defer()
    log.warning(f"the armed service does not draw this screen: {reason}")
    return given
