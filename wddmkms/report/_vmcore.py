"""Why the previous kernel died, from its memory image."""

import os
import re
import shutil
from collections.abc import Sequence

from wddmkms.report._command import output_tail
from wddmkms.report._files import open_nonblocking
from wddmkms.report._oops import OopsFinder, Record
from wddmkms.report._report import Report, new_report

VMCORE_SECONDS = 15.0
SENTENCE = "The kernel crashed and a crash dump is being saved. Do not switch off the computer."
_SBIN = ("/usr/sbin", "/sbin")
_STAMPED = re.compile(r"(?:<\d+>)?(?:\[ *(\d+\.\d+)\])?(?:\[ *[TC]\d+\])? ?(.*)")
_FRAME = re.compile(r"\s*(\[<\w+>\] )?(\? )?[\w.]+\+0x[0-9a-f]+/0x[0-9a-f]+")
_RELEASE = re.compile(r"(?:^Linux version|Not tainted|Tainted: [A-Z ]+) (\d+\.\d+\S*)")
_SAME_CRASH_SECONDS = 60


def read_vmcore(path: str, seconds: float = VMCORE_SECONDS) -> Report:
    """Never raises: with no log to be had, the report says only that the kernel crashed."""
    path = os.path.abspath(path)
    tool = shutil.which("vmcore-dmesg", path=os.pathsep.join([*os.get_exec_path(), *_SBIN]))
    log = output_tail([tool, path], seconds) if tool else ()
    report = crash_report(log)
    if not log:
        why = "vmcore-dmesg found none" if tool else "install kexec-tools for vmcore-dmesg"
        report = report._replace(log=(f"(no log of the crashed kernel: {why})",))
    return report._replace(kernel=_noted_release(path) or report.kernel)


def crash_report(log: Sequence[str]) -> Report:
    """The report for a dead kernel's log, given as dmesg prints it."""
    records = [_split(line) for line in log]
    texts = [text for _, text in records]
    causes = _causes(records)
    releases = [match[1] for match in map(_RELEASE.search, texts) if match]
    end = _end_of_trace(texts, causes[0]) if causes else len(log)
    return new_report(
        "\n".join(texts[index] for index in causes) or "The kernel crashed.",
        log=tuple(
            line for line, text in zip(log[:end], texts, strict=False) if not _is_guess(text)
        ),
        sentence=SENTENCE,
        kernel=releases[-1] if releases else "",
    )


def _is_guess(text: str) -> bool:
    """Stale addresses on the stack. There can be enough to push the true frames off the screen."""
    return bool((frame := _FRAME.match(text)) and frame[2])


def _split(line: str) -> tuple[float, str]:
    match = _STAMPED.match(line)
    assert match
    return float(match[1] or 0), match[2]


def _causes(records: Sequence[tuple[float, str]]) -> list[int]:
    """Where the last oops and the panic are. A fatal oops enters kdump with no panic line."""
    finder = OopsFinder()
    oops: list[int] = []
    for index, (seconds, text) in enumerate(records):
        if line := finder.first_line(Record(0, 0, False, int(seconds * 1e6), text)):
            oops = [max(i for i in range(index + 1) if records[i][1] == line)]
        elif text.startswith("Kernel panic - "):
            related = [i for i in oops if seconds - records[i][0] < _SAME_CRASH_SECONDS]
            return [*related, index]
    return oops


def _end_of_trace(texts: Sequence[str], cause: int) -> int:
    """Registers and the module list follow the trace, and would push it off the screen."""
    end = len(texts)
    in_trace = False
    for index in range(cause, len(texts)):
        text = texts[index].strip()
        if text.lower() == "call trace:":
            in_trace = True
        elif in_trace and _FRAME.match(text):
            end = index + 1
        elif end < len(texts) and text.startswith(("</TASK>", "---[ end")):
            break
    return end


def _noted_release(path: str) -> str:
    """The VMCOREINFO note follows the ELF headers and a few hundred bytes for each CPU."""
    try:
        with open(open_nonblocking(path), "rb", buffering=0) as image:
            match = re.search(rb"OSRELEASE=([!-~]{1,64})\n", image.read(512 * 1024) or b"")
    except (OSError, ValueError):
        return ""
    return match[1].decode() if match else ""
