"""When this boot and the one before it ran, by the clock and by the journal."""

import json
import os
import re
import time
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.report._command import output, output_tail
from wddmkms.seat._sysfs import entries

UNIT = "wddmkms-last-crash.service"
ENABLED = f"/etc/systemd/system/multi-user.target.wants/{UNIT}"
CLOCKS = "/sys/class/rtc"
_JOURNAL_SECONDS = 5.0
_CRASH_KERNEL = re.compile(rb"elfcorehdr=|for elfcorehdr")  # on x86, and with a device tree
_FIRST_MESSAGES = 64 << 10


class Boot(NamedTuple):
    id: str
    began: float  # later than that, by as long as it was suspended
    last_entry: float


def boot_began() -> float:
    return time.time() - time.clock_gettime(time.CLOCK_BOOTTIME)


def has_clock() -> bool:
    return bool(entries(CLOCKS))


def enabled_at() -> float:
    """When the unit was enabled, if that was in an earlier boot. Else 0."""
    try:
        when = os.lstat(ENABLED).st_mtime
    except OSError as error:
        log.debug(f"{UNIT} is not enabled", error)
        return 0.0
    return when if when < boot_began() else 0.0


def boot_before() -> Boot | None:
    """The crash kernel's boot does not count. None if the journal keeps no earlier boots."""
    boot = _in_journal(-1)
    return _in_journal(-2) if boot and _was_crash_kernel(boot) else boot


def _in_journal(offset: int) -> Boot | None:
    fields = ["--output=json", "--output-fields=_BOOT_ID"]
    lines = output_tail(["journalctl", "-q", f"--boot={offset}", "-n1", *fields], _JOURNAL_SECONDS)
    with log.survive("cannot read the journal's last boot", LookupError, ValueError, TypeError):
        for entry in map(json.loads, lines[-1:]):
            when = int(entry["__REALTIME_TIMESTAMP"]) / 1e6
            uptime = int(entry["__MONOTONIC_TIMESTAMP"]) / 1e6
            return Boot(str(entry["_BOOT_ID"]), when - uptime, when)
    return None


def _was_crash_kernel(boot: Boot) -> bool:
    text = b""
    for chunk in output(["journalctl", "-qk", f"--boot={boot.id}", "-ocat"], _JOURNAL_SECONDS):
        if len(text := text + chunk) > _FIRST_MESSAGES:
            break
    return bool(_CRASH_KERNEL.search(text))
