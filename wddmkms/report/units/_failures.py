"""The watched units' failures, from what their managers write to the journal.

A manager writes one UNIT_FAILED entry for each run that fails, whatever Restart= and RestartMode=
are. At the start limit it writes another, which has the id of the last run, and that run's result
if it failed. A start that lacks a dependency has two entries about its job, one of them
JOB_FAILED.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import translate
from typing import TYPE_CHECKING, NamedTuple

from wddmkms import _log as log
from wddmkms.report._event import Event, failure_message
from wddmkms.report._report import InputError, local_time, new_report
from wddmkms.report.units import _stale_links as stale_links
from wddmkms.report.units._name import Matches, Unit, valid_run
from wddmkms.report.units._verdict import with_verdict
from wddmkms.seat._sysfs import link

if TYPE_CHECKING:  # `panic` has no time for ctypes
    from wddmkms.report._sd_journal import Reader

UNIT_FAILED = "d9b373ed55a64feb8242e02dbe79a49c"
JOB_FAILED = "be02cf6855d2428ba40df7e9d022f03d"  # of a start job
PROCESS_EXITED = "98e322203f7a4ed290d09fe03c09fe15"
REFUSED_JOBS = ("dependency", "timeout")
START_LIMIT = "start-limit-hit"
# A user can write what their manager would, and gets no words of their own into the message.
_RESULTS = (
    *(*REFUSED_JOBS, START_LIMIT, "resources", "protocol", "exit-code", "signal", "core-dump"),
    *("watchdog", "oom-kill", "trigger-limit-hit", f"service-{START_LIMIT}", f"unit-{START_LIMIT}"),
)

Fields = Callable[[str], str]


class Failure(NamedTuple):
    """An event that still lacks its exit status, which takes a walk of its own."""

    unit: Unit
    title: str  # the unit's name on the screen
    run: str
    result: str
    refused: bool = False

    @classmethod
    def of_entry(cls, unit: Unit, title: str, field: Fields) -> "Failure":
        job = field("JOB_RESULT")
        result = job or field("UNIT_RESULT")
        if unit.uid is not None and result not in _RESULTS:
            result = ""
        run = "" if job else valid_run(field(unit.run_field))  # a job's is of an earlier run
        return cls(unit, title, run, result, bool(job) or result == START_LIMIT)

    def event(self, code: str = "", status: str = "", **fields: str) -> Event:
        message = failure_message(self.title, self.result, code, status)
        report = new_report(with_verdict(message, self.unit.key, self.run), **fields)
        return Event(report, self.unit.key, self.run, refused=self.refused)


def first_bad_exit(exits: Iterable[Fields]) -> tuple[str, str]:
    """The code and status that are the cause; ExecStopPost= commands may fail after it."""
    for field in exits:
        if re.fullmatch("[1-9][0-9]{0,2}", status := field("EXIT_STATUS")):
            return field("EXIT_CODE"), status
    return "", ""


class Found(NamedTuple):
    failure: Failure
    monotonic: int
    time: str


class WatchedUnits:
    """Users are looked up here, once. `boot` is the match for this boot."""

    def __init__(self, names: Sequence[str], boot: str) -> None:
        self._boot = boot
        self._patterns: list[tuple[Unit, re.Pattern[str], str]] = []
        self._not_restarted: dict[Unit, tuple[str, str]] = {}  # its stale link, its failed run
        for name in names:
            with log.survive(f"{name} is not watched", InputError, priority=log.ERROR):
                unit, prefix = Unit.named(name), "".join(name.rpartition("/")[:2])
                self._patterns.append((unit, re.compile(translate(unit.name)), prefix))

    def matches(self) -> list[Matches]:
        kinds: list[Matches] = [(f"MESSAGE_ID={UNIT_FAILED}",)]
        kinds += [(f"MESSAGE_ID={JOB_FAILED}", f"JOB_RESULT={result}") for result in REFUSED_JOBS]
        managers = dict.fromkeys(unit.from_manager for unit, _, _ in self._patterns)
        return [(self._boot, *kind, *manager) for manager in managers for kind in kinds]

    def found(self, reader: "Reader") -> Found | None:
        """The failure that the reader's entry tells of, if its unit is watched."""
        for watched, pattern, prefix in self._patterns:
            unit = watched._replace(name=reader.field(watched.name_field))
            if unit.is_valid and pattern.match(unit.name) and reader.has(unit.from_manager):
                failure = Failure.of_entry(unit, prefix + unit.name, reader.field)
                return Found(failure, reader.monotonic(), local_time(reader.realtime()))
        return None

    def event(self, reader: "Reader", found: Found) -> Event:
        failure, monotonic, time = found
        unit, run = failure.unit, failure.run
        if not run:
            return failure.event(time=time)

        def came_before(*matches: str) -> bool:
            times = (reader.monotonic() for _ in reader.walk(matches, oldest_first=True))
            return next(times, monotonic) < monotonic

        if came_before(f"MESSAGE_ID={UNIT_FAILED}", *unit.about_run(run)):
            failure = failure._replace(refused=True)
        linked = valid_run(link(unit.run_link))
        if linked and (linked == run or came_before(*unit.about_run(linked))):
            self._not_restarted[unit] = linked, run
            stale_links.note(unit.key, linked, "")
        else:
            stale_links.forget(unit.key)
        exits = (f"MESSAGE_ID={PROCESS_EXITED}", *unit.about_run(run))
        fields = (reader.field for _ in reader.walk(exits, oldest_first=True))
        return failure.event(*first_bad_exit(fields), time=time)

    def follow_restarts(self, reader: "Reader") -> None:
        """Of the units whose link will not tell."""
        for unit, (linked, failed) in list(self._not_restarted.items()):
            runs = (reader.field(unit.run_field) for _ in reader.walk((self._boot, *unit.about)))
            if link(unit.run_link) != linked:
                stale_links.forget(unit.key)
            elif (newest := valid_run(next(runs, ""))) not in ("", failed):
                stale_links.note(unit.key, linked, newest)
            else:
                continue
            del self._not_restarted[unit]
