"""systemd's readiness and watchdog protocol."""

import os
import socket
import time

from wddmkms import _log as log


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        # A third of the watchdog's time, in seconds.
        self._period = int(microseconds) / 3e6 if microseconds.isdecimal() else None
        self._next = 0.0

    def send(self, text: str) -> None:
        with log.survive("cannot notify systemd", OSError):
            if self._address:
                self._socket.sendto(text.encode(), self._address)

    def keep_alive(self) -> float | None:
        """Tell the watchdog if it is time, and say in how many seconds it will be again."""
        if not self._period:
            return None
        if (now := time.monotonic()) >= self._next:
            self._next = now + self._period
            self.send("WATCHDOG=1")
        return self._next - now
