"""systemd's readiness and watchdog protocol."""

import os
import socket
import time

from wddmkms import _log as log

_RESTING = f"WATCHDOG_USEC={10 * 365 * 86400 * 10**6}"
_LINGER_SECONDS = 1.0  # so that a busy journal does not cost systemd two messages an entry


class Notifier:
    """A process that only waits cannot hang, so the watchdog rests while it does."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        self._watching = f"WATCHDOG_USEC={microseconds}"
        # A third of the watchdog's time, in seconds.
        self._period = int(microseconds) / 3e6 if microseconds.isdecimal() else None
        self._next = self._rest_at = 0.0
        self._is_resting = False

    def send(self, text: str) -> bool:
        with log.survive("cannot notify systemd", OSError):
            if self._address:
                self._socket.sendto(text.encode(), self._address)
            return True
        return False

    def before_waiting(self, *, is_idle: bool) -> float | None:
        """Tell the watchdog if it is time, and say in how many seconds it will be again."""
        if not self._period:
            return None
        now = time.monotonic()
        if is_idle and now >= self._rest_at and self.send(_RESTING):
            self._is_resting = True
            return None
        if now >= self._next:
            self._next = now + self._period
            self.send("WATCHDOG=1")
        return min(self._next - now, _LINGER_SECONDS) if is_idle else self._next - now

    def after_waiting(self) -> None:
        if self._is_resting:
            self._is_resting, self._rest_at = False, time.monotonic() + _LINGER_SECONDS
            self.send(self._watching)
