"""Telling the running kernel's oopses from text that a user got into its log.

A user's string can stand anywhere in a message, also at its start: a process name in the
segfault line, a file name, a firewall rule's prefix. It can even set the level, where the
format has none. But the kernel's own words always come with it, in the same record. So a
record counts in two ways only:

- All of it is one of the kernel's fixed formats, at that format's level.
- It starts like an oops, and the kernel goes on to dump a stack for it and for nothing else.

The kernel's counters cannot decide. The taint flags stay set after the first time, and
oops_count rises after the last line, with nothing to wake us, and not for a mere BUG line.
"""

import re

from wddmkms.report._ignored import IgnoredTriggers
from wddmkms.report.kernel._headlines import Headline, Role, recognise
from wddmkms.report.kernel._record import Record

_CRITICAL, _ERROR = 2, 3  # printk's levels
# Each is longer than a process name, and has no room at its end for other words.
_FIXED_FORMATS = re.compile(
    r"BUG: (?:kernel NULL pointer dereference, address"
    r"|unable to handle page fault for address): [0-9a-f]{8,16}"
    r"|BUG: (?:[#\w]{2,16} )?stack guard page was hit at \w{8,16} \(stack is \w{8,16}\.\.\w{8,16}\)"
    r"|Unable to handle kernel [\w -]{8,60} at virtual address [0-9a-f]{8,16}"
    r"(?: when (?:read|write|execute))?"
    r"|kernel BUG at [\w./+-]{3,200}:\d{1,6}!"
    r"|watchdog: BUG: soft lockup - CPU#\d+ stuck for \d+s! \[(?s:.{0,15}):\d+\]"
    # These have no stack dump.
    r"|BUG: workqueue lockup - pool(?:(?: [a-z]+=[\da-fx,-]+| bh|-hi){1,6} stuck for \d+s!)?"
    r"|BUG: Bad rss-counter state mm:\w+ type:\w+ val:-?\d+(?: Comm:(?s:.{0,15}) Pid:\d+)?"
    r"|BUG: non-zero pgtables_bytes on freeing mm: -?\d+"
)
# Wider than the headlines, so that an imitation that is none is still logged.
_CLAIM = re.compile(r"(?:watchdog: )?BUG: |Oops\b|[Kk]ernel BUG")
_DUMP = re.compile(r"CPU: \d+ (?:UID: \d+ )?PID: \d+ Comm: ")
# What comes before the dumps that a user can bring about in a sound kernel.
_OTHER_DUMP = re.compile(
    r"invoked oom-killer|, mode:0x|unhandled (?:signal|exception|page fault)|fatal signal"
    r"|NMI backtrace"
)
# A slow serial console puts seconds between the lines of one oops.
_SECONDS = 10.0


def _is_fatal(headline: Headline | None) -> bool:
    return headline is not None and headline.role in (Role.FAULT, Role.DIE)


class OopsFinder:
    """Picks the first line of each oops from the kernel's records.

    One oops announces itself several times ("BUG: ...", "Oops: ..."), and the dying task often
    sets off lesser BUG lines after the end marker. Those lesser ones have no marker of their own.
    """

    def __init__(self) -> None:
        self._last = float("-inf")
        self._inside = False
        self._unconfirmed: Record | None = None
        self._ignored = IgnoredTriggers()

    def first_line(self, record: Record) -> str | None:
        """The first line of the oops that `record` proves, unless it has been given before."""
        text = record.text
        headline = recognise(text)
        is_die = headline is not None and headline.role == Role.DIE
        is_claim = _is_fatal(headline) or _CLAIM.match(text) is not None
        # The kernel never gives facility 0 to text that was written to /dev/kmsg.
        if record.facility != 0 or record.continues:
            if is_claim:
                why = "a program wrote it" if record.facility else "it is the rest of another line"
                self._ignore(record, why)
            return None
        if record.level <= _CRITICAL and _FIXED_FORMATS.fullmatch(text):
            claim, self._unconfirmed = self._unconfirmed, None
            # A Rust panic says its own words, and then ends in a BUG() that is always the same.
            is_rust = claim and claim.text.startswith("rust_kernel: ") and " rust/" in text
            return self._if_new(claim if claim and is_rust else record)
        is_other = bool(_OTHER_DUMP.search(text) or (headline and not is_claim))
        if (claim := self._unconfirmed) is not None:
            if is_other or record.microseconds - claim.microseconds > _SECONDS * 1e6:
                self._unconfirmed = None
                self._ignore(claim, "no stack dump of its own followed")
            elif _DUMP.match(text):
                self._unconfirmed = None
                return self._if_new(claim)
        # x86 gives its die line no level.
        if is_claim and (is_other or not (is_die or record.level <= _ERROR)):
            self._ignore(
                record, "it is no oops by its level or its words, and may be a user's text"
            )
        elif is_claim and (is_die or self._unconfirmed is None):
            self._unconfirmed = record
        elif text.startswith("---[ end trace"):
            self._inside = False
        return None

    def _ignore(self, record: Record, reason: str) -> None:
        self._ignored.note("the kernel log's line", record.text, reason)

    def _if_new(self, record: Record) -> str | None:
        fatal = _is_fatal(recognise(record.text))
        seconds = record.microseconds / 1e6
        recent = seconds - self._last < _SECONDS
        new = not recent or (fatal and not self._inside)
        self._inside = fatal or (recent and self._inside)
        self._last = seconds
        return record.text if new else None
