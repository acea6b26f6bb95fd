"""An early hint that an emergency is being logged.

journald writes an entry at once, but tells its readers only after 250 to 500 ms. Just before it
writes an emergency, though, it looks up who is logged in, to send it to their terminals. So an
open of those lists is a reason to look at the journal a few times. It never fires anything.
"""

import time

from wddmkms import _log as log
from wddmkms.daemon._inotify import OPENED, Inotify

_LISTS = ("/run/utmp", "/run/systemd/sessions")
_LOOKS = (0.002, 0.006, 0.015, 0.04, 0.1)  # seconds after the hint


class EmergencyHint:
    def __init__(self) -> None:
        self._files: Inotify | None = None
        with log.survive("an emergency shows up to half a second later", OSError):
            self._files = Inotify()
        self._looks: list[float] = []
        self.attach()

    def attach(self) -> None:
        """Again now and then, since early in a boot the lists may not exist."""
        if self._files is not None:
            for path in _LISTS:
                self._files.watch(path, OPENED)

    def fds(self) -> list[int]:
        return [self._files.fd] if self._files else []

    def seconds(self) -> float | None:
        return self._looks[0] - time.monotonic() if self._looks else None

    def is_time_to_look(self, ready: set[int]) -> bool:
        now = time.monotonic()
        due = [look for look in self._looks if look <= now]
        del self._looks[: len(due)]
        if self._files is not None and self._files.fd in ready:
            self._files.read()
            self._looks = self._looks or [now + delay for delay in _LOOKS]
        return bool(due)
