"""A kernel crash, as a stop screen tells it."""

import re
from collections.abc import Sequence
from itertools import takewhile

from wddmkms import _log as log
from wddmkms.report._kmsg import read_kmsg
from wddmkms.report._report import GAP, Report
from wddmkms.report._text import LOG_LINES, one_line
from wddmkms.report.kernel._crash import Crash
from wddmkms.report.kernel._explain import explain_pieces
from wddmkms.report.kernel._headlines import Role, recognise
from wddmkms.report.kernel._lines import parse_line
from wddmkms.report.kernel._summary import summary_of

_PART_OF_A_DUMP = re.compile(
    r".*\+0x[0-9a-f]+/0x"  # a frame
    r"|(?:\w{1,8} ?: ?(?:[0-9a-f]{4}:)?(?:0x)?|\[<)?[0-9a-f]{8,16}\b"  # registers, or the stack
    r"|</?[A-Z#]+>$|---\[ end|Code: |Modules linked in|Call [Tt]race|CPU: \d+ |Hardware name: "
    r"|CS: |FS: |PKRU: |Kernel Offset: |Rebooting in |CPU features: |Memory Limit: |SMP: stopping"
)
_LATER_LINES = 5
_EARLIER_LINES = 40
_OOPS_LINES = 1000  # every one is held in the armed service's memory
_OOPS_SECONDS = 2.0  # its first line wakes us, and a serial console slows the others


def with_crash(report: Report, crash: Crash, last_lines: Sequence[str] = ()) -> Report:
    """`last_lines` end the log. A few are shown if the kernel went on after the crash."""
    earlier = [line for line in _since_last_dump(crash.context) if line not in crash.excerpt]
    later = _since_last_dump(last_lines[-_LATER_LINES:])
    places = range(len(earlier), len(earlier) + len(crash.excerpt))
    lines = (*earlier, *crash.excerpt, *([GAP, *later] if later else ()))
    return report._replace(
        log=lines,
        key_lines=tuple(sorted(places, key=lambda at: lines[at] != crash.message)),
        sentence=crash.sentence or report.sentence,
        culprit=crash.culprit or "",
        summary=summary_of(crash),
        kernel=crash.release or report.kernel,
    )


def with_oops(report: Report) -> Report:
    """For the oops whose first line is the message, though the log may hold a graver one."""
    lines = read_kmsg(count=_OOPS_LINES, wait=_OOPS_SECONDS)
    texts = (one_line(line.partition("] ")[2]) for line in lines)
    # A message with a line break in it takes several lines of the log.
    starts = [at for at, text in enumerate(texts) if text and report.message.startswith(text)]
    if starts:
        at = starts[-1]
        earlier = _since_last_dump(lines[max(0, at - _EARLIER_LINES) : at])
        crash = explain_pieces(["\n".join([*earlier, *_first_report(lines[at:])])])
        if crash.kind:
            return with_crash(report, crash, lines)
    log.info("the oops is not in the end of the kernel log; showing its last lines")
    return report._replace(log=lines[-LOG_LINES:])


def _first_report(lines: Sequence[str]) -> Sequence[str]:
    """Up to the end of its trace, so that a later report cannot take its place."""
    ends = (at for at, line in enumerate(lines) if "] ---[ end trace" in line or "</TASK>" in line)
    return lines[: next(ends, len(lines)) + 1]


def _since_last_dump(lines: Sequence[str]) -> list[str]:
    """Another report's lines would be taken for a part of this one."""
    return list(takewhile(_is_plain, reversed(lines)))[::-1]


def _is_plain(line: str) -> bool:
    text = parse_line(line).text
    headline = recognise(text)
    return not _PART_OF_A_DUMP.match(text) and (headline is None or headline.role == Role.BOOT)
