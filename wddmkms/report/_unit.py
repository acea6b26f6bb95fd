"""A failed unit, as an OnFailure= handler or an administrator names it."""

import os
import re
from collections.abc import Sequence

from wddmkms import _log as log
from wddmkms.report._event import (
    Event,
    core_dump_matches,
    failure_message,
    full_unit_name,
    run_matches,
    this_boot,
)
from wddmkms.report._report import new_report
from wddmkms.report._text import TRACE_LINES

SYSTEMCTL_SECONDS = 2.0
JOURNALCTL_SECONDS = 5.0
_MONITOR = ("SERVICE_RESULT", "EXIT_CODE", "EXIT_STATUS", "INVOCATION_ID")
_PROPERTIES = ("Result", "ExecMainCode", "ExecMainStatus", "InvocationID")
_CODES = {str(os.CLD_EXITED): "exited", str(os.CLD_KILLED): "killed", str(os.CLD_DUMPED): "dumped"}


def unit_event(name: str, seconds: float = SYSTEMCTL_SECONDS) -> Event:
    """What is known of the unit's failure, without its log; at worst just its name."""
    unit = full_unit_name(name)
    if os.environ.get("MONITOR_UNIT") == unit:
        result, code, status, run = (os.environ.get(f"MONITOR_{key}", "") for key in _MONITOR)
    else:
        shown = _show(unit, _PROPERTIES, seconds)
        result, code, status, run = (shown.get(key, "") for key in _PROPERTIES)
        code = _CODES.get(code, "")
    invocation = run if re.fullmatch("[0-9a-f]{32}", run) else ""
    return Event(new_report(failure_message(unit, result, code, status)), unit, invocation)


def _show(unit: str, properties: Sequence[str], seconds: float) -> dict[str, str]:
    command = ["systemctl", "show", f"--property={','.join(properties)}", "--", unit]
    return dict(line.partition("=")[::2] for line in _ask(unit, command, seconds))


def session_pid(event: Event, seconds: float = SYSTEMCTL_SECONDS) -> int:
    """The run's main process if `PAMName=` moved it to a login session, where its output goes."""
    shown = _show(event.unit, ("PAMName", "ExecMainPID", "InvocationID"), seconds)
    pid = shown.get("ExecMainPID", "")
    is_that_run = shown.get("InvocationID") == event.invocation
    return int(pid) if is_that_run and shown.get("PAMName") and pid.isdecimal() else 0


def unit_log(event: Event, seconds: float = JOURNALCTL_SECONDS) -> tuple[str, ...]:
    """The journal's last lines from and about that run of the unit, and its core dumps."""
    command = ["journalctl", "--quiet", "--no-pager", "--no-hostname", "--all", "--output=short"]
    command.append(f"--lines={TRACE_LINES}")
    if event.invocation:
        pid = session_pid(event, min(seconds, SYSTEMCTL_SECONDS))
        boot = f"_BOOT_ID={this_boot()}"
        groups = core_dump_matches(event.unit, boot) + run_matches(event.invocation, pid, boot)
        command += [word for group in groups for word in ("+", *group)][1:]
    else:
        command += ["--boot", f"--unit={event.unit}"]
    return _ask(event.unit, command, seconds)


def is_failed(unit: str, seconds: float = SYSTEMCTL_SECONDS) -> bool:
    """Also while it waits to be restarted."""
    command = ["systemctl", "show", "--property=SubState", "--value", "--", unit]
    return any(line.startswith(("failed", "auto-restart")) for line in _ask(unit, command, seconds))


def _ask(unit: str, command: list[str], seconds: float) -> tuple[str, ...]:
    # Both tools would expand anything else as a pattern, and answer about other units.
    if not re.fullmatch(r"[A-Za-z0-9:_.\\@-]{1,255}", unit):
        log.info(f"systemd is not asked about {unit}: that is not the name of one unit")
        return ()
    from wddmkms.report._command import output_tail  # subprocess is slow to import

    return output_tail(command, seconds)
