"""A failed unit, as an OnFailure= handler or an administrator names it.

Of a user's unit only the journal is asked. That user's manager may be gone, and talks to no other
user, root included.
"""

import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from wddmkms import _log as log
from wddmkms.report._event import EXIT_CODES, Event, failure_message, full_unit_name, this_boot
from wddmkms.report._report import new_report
from wddmkms.report._text import TRACE_LINES
from wddmkms.report.units._name import Matches, Unit, valid_run
from wddmkms.report.units._verdict import with_verdict

if TYPE_CHECKING:
    from wddmkms.report.units._history import History

SYSTEMCTL_SECONDS = 2.0
JOURNALCTL_SECONDS = 5.0
_JOURNALCTL = ("journalctl", "--quiet", "--no-pager", "--no-hostname", "--all")
_MONITOR = ("SERVICE_RESULT", "EXIT_CODE", "EXIT_STATUS", "INVOCATION_ID")
_PROPERTIES = ("Result", "ExecMainCode", "ExecMainStatus", "InvocationID")
_NOT_OUTPUT = r"\s|\S+ +\d+ \S+ systemd(-coredump)?\["  # or it goes on from the line before


def unit_event(name: str, seconds: float = SYSTEMCTL_SECONDS) -> Event:
    """What is known of the unit's failure, without its log; at worst just its name.

    Raises InputError for USER/UNIT if there is no such user.
    """
    unit, title = Unit.named(name), full_unit_name(name)
    if unit.uid is not None:
        return _history(unit, seconds).event(title)
    if os.environ.get("MONITOR_UNIT") == unit.name:
        result, code, status, run = (os.environ.get(f"MONITOR_{key}", "") for key in _MONITOR)
    else:
        shown = _show(unit, ("Id", *_PROPERTIES), seconds)
        result, code, status, run = (shown.get(key, "") for key in _PROPERTIES)
        unit, code = Unit(shown.get("Id", unit.name)), EXIT_CODES.get(code, "")  # if an alias
    run = valid_run(run)
    message = with_verdict(failure_message(title, result, code, status), unit.key, run)
    return Event(new_report(message), unit.key, run)


def _show(unit: Unit, properties: Sequence[str], seconds: float) -> dict[str, str]:
    command = ["systemctl", "show", f"--property={','.join(properties)}", "--", unit.name]
    return dict(line.partition("=")[::2] for line in _ask(unit, command, seconds))


def _history(unit: Unit, seconds: float) -> "History":
    from wddmkms.report.units._history import History, journalctl_options  # json is slow to import

    return History(unit, _ask(unit, [*_JOURNALCTL, *journalctl_options(unit)], seconds))


def session_pid(event: Event, seconds: float = SYSTEMCTL_SECONDS) -> int:
    """The run's main process if `PAMName=` moved it to a login session, where its output goes."""
    unit = Unit.of_key(event.unit)
    if unit.uid is not None:
        return 0
    shown = _show(unit, ("PAMName", "ExecMainPID", "InvocationID"), seconds)
    pid = shown.get("ExecMainPID", "")
    is_that_run = shown.get("InvocationID") == event.invocation
    return int(pid) if is_that_run and shown.get("PAMName") and pid.isdecimal() else 0


def unit_log(event: Event, seconds: float = JOURNALCTL_SECONDS) -> tuple[str, ...]:
    """The journal's last lines from and about that run of the unit, and its core dumps."""
    unit, run, boot = Unit.of_key(event.unit), event.invocation, f"_BOOT_ID={this_boot()}"
    command = [*_JOURNALCTL, "--output=short", f"--lines={TRACE_LINES}"]
    if not run and unit.uid is None:
        return _ask(unit, [*command, "--boot", f"--unit={unit.name}"], seconds)
    briefly = min(seconds, SYSTEMCTL_SECONDS)
    groups = unit.log_matches(run, session_pid(event, briefly), boot)
    lines = _ask(unit, command + _any_of(groups), seconds)
    # With RestartMode=direct, all output has the id of the first run. So go by the time.
    lacks_output = run and lines and all(re.match(_NOT_OUTPUT, line) for line in lines)
    if lacks_output and (start := _history(unit, briefly).start_of(run)):
        command += [f"--since={start}", *_any_of([*groups, (boot, *unit.output)])]
        return _ask(unit, command, seconds) or lines
    return lines


def _any_of(groups: Sequence[Matches]) -> list[str]:
    return [word for group in groups for word in ("+", *group)][1:]


def is_failed(key: str, seconds: float = SYSTEMCTL_SECONDS) -> bool:
    """Also while it waits to be restarted."""
    unit = Unit.of_key(key)
    if unit.uid is not None:
        return _history(unit, seconds).is_failed()
    command = ["systemctl", "show", "--property=SubState", "--value", "--", unit.name]
    return any(line.startswith(("failed", "auto-restart")) for line in _ask(unit, command, seconds))


def _ask(unit: Unit, command: list[str], seconds: float) -> tuple[str, ...]:
    if not unit.is_valid:
        log.info(f"systemd is not asked about {unit.name}: that is not the name of one unit")
        return ()
    from wddmkms.report._command import output_tail  # subprocess is slow to import

    return output_tail(command, seconds)
