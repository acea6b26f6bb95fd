"""What each failure of a unit leads to: nothing, a stop screen, or a crash loop's screen.

A stop screen is DRM master while it draws, and a program that starts just then is refused. So it
waits while a restart is likely. In a crash loop that is all the time, and the report goes on the
cover, which needs no master. But no cover shows while a third program has the display, such as the
compositor under a browser that keeps failing. Then it is a stop screen, and stays through restarts.
"""

import os
import time
from collections import deque
from collections.abc import Callable
from itertools import pairwise

from wddmkms import _log as log
from wddmkms.daemon import _notes as notes
from wddmkms.seat._cards import kms_cards, ranked_cards
from wddmkms.seat._master import find_master
from wddmkms.stopscreen._incident import MOST_INCIDENTS, RESTART_GRACE, Incident

_FAILURES, _WITHIN_SECONDS = 3, 60.0
_LEAST_RUN, _RUN_MARGIN = 10.0, 1.5  # a run lasts once it is clearly older than the failed ones got
_PAUSE_MARGIN = 2.0  # a pause this much longer than those before means that no restart is coming
_LOOK_SECONDS = 0.5
_REMEMBERED_RUNS = 16  # D-Bus and the journal both tell of a failure, in either order


def cover_would_not_show(seconds: float) -> bool:
    """There is no adapter, or one belongs to a program that has run for longer than that."""
    if not ranked_cards():  # a stop screen can still use the text console
        return True
    uptime, hertz = time.clock_gettime(time.CLOCK_BOOTTIME), os.sysconf("SC_CLK_TCK")
    masters = filter(None, map(find_master, kms_cards()))
    return any(uptime - master.started / hertz > seconds for master in masters)


class _Failures:
    """One unit's, since its last run that lasted."""

    def __init__(self, incident: Incident) -> None:
        self.incident = incident
        self.times: list[float] = []  # of the last few
        self.runs: deque[str] = deque(maxlen=_REMEMBERED_RUNS)
        self.count = 0
        self.on_cover = False
        self.is_over = False
        self.due: float | None = None  # for a stop screen, unless a run has begun by then
        self._run, self._run_began = "", 0.0
        self._longest_run = 0.0

    @property
    def is_loop(self) -> bool:
        return self.count >= _FAILURES

    def add(self, incident: Incident, when: float) -> None:
        if self._run and self._run == incident.invocation:
            self._longest_run = max(self._longest_run, when - self._run_began)
        if not self.is_loop:
            self.times = [earlier for earlier in self.times if when - earlier < _WITHIN_SECONDS]
            self.count = len(self.times)
        self.times = [*self.times[1 - _FAILURES :], when]
        self.count += 1
        self.runs.append(incident.invocation)
        self.note(incident)

    def note(self, incident: Incident) -> None:
        report = incident.report
        if self.is_loop:
            report = report._replace(message=f"{report.message}\n{counted(self.count)}")
        self.incident = incident._replace(report=report)

    def await_restart(self, now: float) -> None:
        pauses = (later - earlier for earlier, later in pairwise(self.times))
        self.due = now + min(max(pauses, default=0.0), _WITHIN_SECONDS) + _PAUSE_MARGIN

    def look(self, now: float) -> None:
        run = self.incident.new_run()
        if run and run != self._run:
            self._run, self._run_began = run, now
        if not self.is_loop:
            self.is_over = self.due is None and all(now - t >= _WITHIN_SECONDS for t in self.times)
        elif run:
            enough = max(_LEAST_RUN, min(_RUN_MARGIN * self._longest_run, _WITHIN_SECONDS))
            self.is_over = now - self._run_began >= enough
            if self.on_cover:
                self.await_restart(now)


def counted(count: int) -> str:
    return f"It has failed {count} times in a row."


class CrashLoops:
    def __init__(self, display_is_taken: Callable[[float], bool] = cover_would_not_show) -> None:
        self._display_is_taken = display_is_taken
        self._units: dict[str, _Failures] = {}
        self._at_once: list[Incident] = []

    @property
    def is_waiting(self) -> bool:
        return any(failures.due is not None for failures in self._units.values())

    def add(self, incident: Incident) -> None:
        now, unit = time.monotonic(), incident.unit
        failures = self._units.pop(unit) if unit in self._units else _Failures(incident)
        self._units[unit] = failures  # last, as the newest
        if len(self._units) > MOST_INCIDENTS:
            self._forget_one()
        if incident.refused:  # no run failed, and no restart follows
            failures.note(incident)
        elif incident.invocation and incident.invocation in failures.runs:
            if incident.is_final and failures.due is not None and not failures.is_loop:
                failures.due = now
            return
        else:
            failures.add(incident, incident.when or now)
        failures.due = now if incident.is_final else now + RESTART_GRACE
        if failures.is_loop and not incident.refused:
            self._place(failures, now)

    def _forget_one(self) -> None:
        oldest = self._units.pop(next(iter(self._units)))
        oldest.is_over = True
        if oldest.due is not None:
            self._at_once.append(oldest.incident)

    def _place(self, failures: _Failures, now: float) -> None:
        # A program that has outlived a failure of the unit is not the unit's own.
        failures.on_cover = not self._display_is_taken(now - failures.times[-2])
        if failures.on_cover:
            failures.await_restart(now)
            notes.trigger(failures.incident.report, "shown between its restarts")
        else:
            failures.due = None
            staying = failures.incident._replace(
                is_recovered=lambda: failures.is_over or failures.on_cover
            )
            self._at_once.append(staying)

    def due(self) -> list[Incident]:
        """Those that get a stop screen now."""
        now, (due, self._at_once) = time.monotonic(), (self._at_once, [])
        for unit, failures in list(self._units.items()):
            failures.look(now)
            if failures.is_over:
                del self._units[unit]
                if failures.is_loop:
                    log.notice(f"the crash loop of {unit} is over")
            elif failures.due is not None and now >= failures.due:
                failures.due = None
                due.append(failures.incident)
        return due

    def on_cover(self) -> list[Incident]:
        return [failures.incident for failures in self._units.values() if failures.on_cover]

    def is_between_attempts(self) -> bool:
        """Whether a crash loop is on the cover, and in a pause that is not over at once."""
        now, shown = time.monotonic(), [each for each in self._units.values() if each.on_cover]
        return bool(shown) and not any(
            each.incident.has_restarted() or now - each.times[-1] < RESTART_GRACE for each in shown
        )

    def dismiss(self) -> None:
        """Until the next failure."""
        for failures in self._units.values():
            if failures.on_cover:
                failures.on_cover, failures.due = False, None

    def seconds(self) -> float | None:
        now, waits = time.monotonic(), []
        for failures in self._units.values():
            if failures.on_cover:
                waits.append(_LOOK_SECONDS)
            if failures.due is not None:
                waits.append(failures.due - now)
        return min(waits, default=None)
