"""What a unit's manager last wrote of it, read through journalctl."""

import json
from collections.abc import Iterable

from wddmkms import _log as log
from wddmkms.report._event import Event
from wddmkms.report.units._failures import (
    PROCESS_EXITED,
    REFUSED_JOBS,
    UNIT_FAILED,
    Failure,
    Fields,
    first_bad_exit,
)
from wddmkms.report.units._name import Unit, valid_run

_FIELDS = "MESSAGE_ID,JOB_RESULT,UNIT_RESULT,EXIT_CODE,EXIT_STATUS"
_ENTRIES = 50


def journalctl_options(unit: Unit) -> list[str]:
    fields = f"--output-fields={_FIELDS},{unit.run_field}"
    return ["--boot", "--output=json", fields, f"--lines={_ENTRIES}", *unit.about]


def _fields(line: str) -> Fields:
    entry = {}
    with log.survive("passing over an entry of the journal", ValueError, TypeError):
        entry = {name: text for name, text in dict(json.loads(line)).items() if type(text) is str}
    return lambda name: entry.get(name, "")


class History:
    def __init__(self, unit: Unit, lines: Iterable[str]) -> None:
        self._unit, self._entries = unit, list(map(_fields, lines))

    def _of_run(self, run: str) -> list[Fields]:
        return [field for field in self._entries if field(self._unit.run_field) == run]

    def _last_run(self) -> str:
        runs = (field(self._unit.run_field) for field in reversed(self._entries))
        return valid_run(next(filter(None, runs), ""))

    def _failures(self) -> list[Fields]:
        if self._entries and self._entries[-1]("JOB_RESULT") in REFUSED_JOBS:
            return self._entries[-1:]
        return [
            each for each in self._of_run(self._last_run()) if each("MESSAGE_ID") == UNIT_FAILED
        ]

    def is_failed(self) -> bool:
        return bool(self._failures())

    def event(self, title: str) -> Event:
        """Of the last run, whether that failed or not."""
        if not (failures := self._failures()):
            return Failure(self._unit, title, self._last_run(), "").event()
        failure = Failure.of_entry(self._unit, title, failures[0])
        exits = (each for each in self._of_run(failure.run) if each("MESSAGE_ID") == PROCESS_EXITED)
        return failure.event(*first_bad_exit(exits))

    def start_of(self, run: str) -> str:
        """As journalctl's --since takes it; empty if it is not known."""
        stamp = next((field("__REALTIME_TIMESTAMP") for field in self._of_run(run)), "")
        return stamp and f"@{stamp[:-6]}.{stamp[-6:]}"
