"""What sets the armed service off: the journal, systemd's signals, and oopses in the kernel log."""

import os
import time
from functools import partial

from wddmkms import _log as log
from wddmkms.daemon._config import Config
from wddmkms.daemon._events import soonest
from wddmkms.daemon._output import complain
from wddmkms.report._event import Event
from wddmkms.report._journal import Journal
from wddmkms.report._kmsg import OopsWatcher
from wddmkms.report._report import Report, new_report
from wddmkms.report._unit import session_pid
from wddmkms.report.units._bus_failures import BusFailures
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._master import process
from wddmkms.seat._sysfs import read_text
from wddmkms.stopscreen._incident import RESTART_GRACE, Incident
from wddmkms.watch._emergency_hint import EmergencyHint

_CURSOR = "watch.cursor"


def _start_time() -> float:
    """A kiosk that starts beside us can have failed for good before our imports are done."""
    me = process(os.getpid(), 0)
    if me is None:
        return time.monotonic()
    age = time.clock_gettime(time.CLOCK_BOOTTIME) - me.started / os.sysconf("SC_CLK_TCK")
    return time.monotonic() - age


def _with_journal(journal: Journal, event: Event, report: Report) -> Report:
    if event.is_final and event.when:  # journald may not have the program's last words yet
        time.sleep(max(0.0, event.when + RESTART_GRACE - time.monotonic()))
    lines = journal.tail(event, session_pid(event) if event.invocation else 0)
    if not event.unit:
        return report._replace(log=lines)
    from wddmkms.report.program._excerpt import with_unit_log  # `Watch` has loaded it

    return with_unit_log(report, event.unit, lines)


def _oops(line: str) -> Incident:
    from wddmkms.report.kernel._excerpt import with_oops  # `Watch` has loaded it

    report = new_report(line)
    return Incident(report._replace(quoted=(report.message,)), with_oops)


class Triggers:
    def __init__(self, config: Config) -> None:
        self._emergencies = config.on_emergency
        self._journal: Journal | None = None
        self._oopses: OopsWatcher | None = None
        self._cursor = ""
        self._hint = EmergencyHint()
        self._bus = BusFailures(config.units)
        try:
            if config.on_emergency or config.units:
                cursor = read_text(runtime.path(_CURSOR))
                self._journal = Journal(config.units, cursor, started=_start_time())
        except OSError as error:
            complain(f"cannot follow the journal: {error}")
        try:
            self._oopses = OopsWatcher() if config.on_oops else None
        except OSError as error:
            complain(f"cannot follow the kernel log: {error}")

    def fds(self) -> list[int]:
        sources = [source.fileno() for source in (self._journal, self._oopses) if source]
        return sources + self._hint.fds() + self._bus.fds()

    def seconds(self) -> float | None:
        journal = self._journal.timeout() if self._journal else None
        return soonest([journal, self._hint.seconds(), self._bus.seconds()])

    def incidents(self, ready: set[int]) -> list[Incident]:
        # An oops goes first and alone: the journal may be on the disk that it took down.
        if self._oopses and self._oopses.fileno() in ready and (line := self._oopses.poll()):
            return [_oops(line)]
        journal, events = self._journal, self._bus.events(ready)
        hinted = self._hint.is_time_to_look(ready)
        if journal and (hinted or journal.fileno() in ready or journal.timeout() is not None):
            if not hinted:
                self._hint.attach()
                self._bus.connect()
            with log.survive("cannot read the journal", OSError, priority=log.ERROR):
                events += journal.events()
        return [incident for event in events for incident in self._incidents_of(event)]

    def _incidents_of(self, event: Event) -> list[Incident]:
        self._cursor = event.cursor or self._cursor
        if not (event.unit or self._emergencies):
            log.info("ignoring an emergency in the journal, since on_emergency is off")
            return []
        fetch = partial(_with_journal, self._journal, event) if self._journal else None
        incident = Incident(event.report, fetch, event.unit, event.invocation)
        return [incident._replace(refused=event.refused, when=event.when, is_final=event.is_final)]

    def remember(self) -> None:
        """So that the next run of the service does not show the same events again."""
        if self._cursor:
            cursor, self._cursor = self._cursor, ""
            with log.survive("a restart of this service may show an event again", OSError):
                runtime.write_atomically(runtime.path(_CURSOR), cursor.encode())
