"""An early hint that an emergency is being logged.

journald writes an entry at once, but tells its readers only after 250 to 500 ms. Just before it
writes an emergency, though, it looks up who is logged in, to send it to their terminals. So an
open of those lists is a reason to look at the journal a few times. It never fires anything.
"""

import os
import time
from contextlib import suppress

from wddmkms import _log as log
from wddmkms._native import lib

_LISTS = (b"/run/utmp", b"/run/systemd/sessions")
_LOOKS = (0.002, 0.006, 0.015, 0.04, 0.1)  # seconds after the hint


class EmergencyHint:
    def __init__(self) -> None:
        self._fd: int = lib.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        if self._fd < 0:
            log.info("with no inotify, an emergency shows up to half a second later")
        self._looks: list[float] = []
        self.attach()

    def attach(self) -> None:
        """Again now and then, since early in a boot the lists may not exist."""
        for path in _LISTS:
            lib.inotify_add_watch(self._fd, path, lib.IN_OPEN)

    def fds(self) -> list[int]:
        return [self._fd] if self._fd >= 0 else []

    def seconds(self) -> float | None:
        return self._looks[0] - time.monotonic() if self._looks else None

    def is_time_to_look(self, ready: set[int]) -> bool:
        now = time.monotonic()
        due = [look for look in self._looks if look <= now]
        del self._looks[: len(due)]
        if self._fd in ready:
            with suppress(BlockingIOError):
                os.read(self._fd, 4096)
            self._looks = self._looks or [now + delay for delay in _LOOKS]
        return bool(due)
