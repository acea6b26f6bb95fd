"""Why the previous kernel died, from its memory image."""

import os
import re
from collections.abc import Sequence

from wddmkms import _log as log
from wddmkms.language._words import KERNEL_CRASHED, marked
from wddmkms.report._command import output
from wddmkms.report._files import open_nonblocking
from wddmkms.report._programs import find_program
from wddmkms.report._report import Report, new_report
from wddmkms.report._text import LOG_LINES
from wddmkms.report.kernel._crash import Crash
from wddmkms.report.kernel._excerpt import with_crash
from wddmkms.report.kernel._explain import explain_with_tail

VMCORE_SECONDS = 15.0
WARNING = marked("A crash dump is being saved. Do not switch off the computer.")
_LIVE_IMAGE = "/proc/vmcore"  # only a crash kernel has it; any other file is a dump already saved


def read_vmcore(path: str, seconds: float = VMCORE_SECONDS) -> Report:
    """Never raises: with no log to be had, the report says only that the kernel crashed."""
    path = os.path.abspath(path)
    tool = find_program("vmcore-dmesg")
    # All of the log, since the cause can lie far back, behind a dump of every CPU or task.
    crash, lines = explain_with_tail(output([tool, path], seconds) if tool else ())
    if not lines:
        why = "vmcore-dmesg found none" if tool else "install kexec-tools for vmcore-dmesg"
        lines = (f"(no log of the crashed kernel: {why})",)
        log.warning(lines[0].strip("()"))
    report = crash_report(crash, lines)
    warning = WARNING if os.path.realpath(path) == _LIVE_IMAGE else ""
    return report._replace(kernel=_noted_release(path) or report.kernel, warning=warning)


def crash_report(crash: Crash, last_lines: Sequence[str]) -> Report:
    """The report for a dead kernel. `last_lines` are shown if its log names no crash."""
    # A fatal oops enters kdump with no panic line.
    causes = dict.fromkeys(filter(None, (crash.message, crash.panic)))
    report = new_report("\n".join(causes) or KERNEL_CRASHED, kernel="")
    if crash.kind is None:
        return report._replace(log=tuple(last_lines[-LOG_LINES:]))
    return with_crash(report._replace(quoted=tuple(report.message.split("\n"))), crash)


def _noted_release(path: str) -> str:
    """The VMCOREINFO note follows the ELF headers and a few hundred bytes for each CPU."""
    try:
        with open(open_nonblocking(path), "rb", buffering=0) as image:
            match = re.search(rb"OSRELEASE=([!-~]{1,64})\n", image.read(512 * 1024) or b"")
    except (OSError, ValueError) as error:
        log.warning("cannot read the release in the dump", error)
        return ""
    return match[1].decode() if match else ""
