"""The log of triggers that were ignored. Any user can make them, so it is rationed."""

import time

from wddmkms import _log as log
from wddmkms.report._text import one_line, shorten

_MOST = 5  # for each reason in each period, so that a flood of one hides no other
_PERIOD_SECONDS = 60.0


class IgnoredTriggers:
    def __init__(self) -> None:
        self._periods: dict[str, tuple[float, int]] = {}  # reason: its start, and the count since

    def note(self, what: str, text: str, reason: str) -> None:
        """`reason` is one of a few fixed texts, and nothing of the sender's."""
        now = time.monotonic()
        start, count = self._periods.get(reason, (now, 0))
        unlogged = ""
        if now - start >= _PERIOD_SECONDS:
            unlogged = f"; {count - _MOST} more like it were not logged" * (count > _MOST)
            start, count = now, 0
        self._periods[reason] = start, count + 1
        if count < _MOST:
            log.info(f'ignored {what} "{shorten(one_line(text[:400]), 100)}": {reason}{unlogged}')
