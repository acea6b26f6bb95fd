"""A failure that systemd told us about."""

import os
import signal
from typing import NamedTuple

from wddmkms.report._report import Report
from wddmkms.report._text import one_line, shorten
from wddmkms.seat._sysfs import boot_id

CORE_DUMPED = "fc2e22bc6ee647b6b90729ab34a250b1"
# By ExecMainCode, as `failure_message` takes them.
EXIT_CODES = {
    str(os.CLD_EXITED): "exited",
    str(os.CLD_KILLED): "killed",
    str(os.CLD_DUMPED): "dumped",
}
_UNIT_TYPES = "service socket target device mount automount swap timer path slice scope"


class Event(NamedTuple):
    """`cursor` is where a later `Journal` should resume."""

    report: Report
    unit: str = ""  # `Unit.key`, so UID/UNIT for a user's; empty for an emergency
    invocation: str = ""
    cursor: str = ""
    # No run failed: systemd would not start one, for the start limit or a dependency. At the start
    # limit, `invocation` and the report are those of the last run.
    refused: bool = False
    when: float | None = None  # of a unit's failure, by time.monotonic
    is_final: bool = False  # systemd has said that no restart follows


def full_unit_name(name: str) -> str:
    """As for systemctl, a name with no type is a service."""
    _, dot, suffix = name.rpartition(".")
    return name if dot and suffix in _UNIT_TYPES.split() else f"{name}.service"


def this_boot() -> str:
    """As the journal writes it."""
    return boot_id().replace("-", "")


def failure_message(unit: str, result: str = "", code: str = "", status: str = "") -> str:
    """`code` is exited, killed or dumped; `status` a number, or a signal's name without SIG."""
    details = [f"result {result}"] if result and result != "success" else []
    if code == "exited" and status not in ("", "0"):
        details.append(f"exit status {status}")
    elif code in ("killed", "dumped") and status:
        details.append(f"killed by {_signal_name(status)}")
        if code == "dumped":
            details.append("core dumped")
    message = f"{unit} failed: {', '.join(details)}" if details else f"{unit} failed"
    return shorten(one_line(message), 1000)


def _signal_name(status: str) -> str:
    if not status.isdecimal():
        return f"SIG{status}"
    try:
        return signal.Signals(int(status)).name
    except ValueError:
        return f"signal {status}"
