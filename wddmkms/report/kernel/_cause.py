"""Which of a log's reports is the cause of the crash.

Reports that follow each other closely within one boot form a cascade, and its first is the
cause. A panic ends a boot, and its words say which earlier report, if any, led to it. The
gravest cause in the log wins, and of equally grave ones the last.
"""

import re
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from wddmkms.report.kernel._crash import Kind
from wddmkms.report.kernel._headlines import Role
from wddmkms.report.kernel._lines import Line
from wddmkms.report.kernel._scan import Found, Scanner

_ECHO = 2.0  # seconds in which one mistake sets off further warnings
_AT_ONCE = 10.0  # seconds, even on a slow serial console
_SOON = 60.0
# A lock that an oops left held shows as a hung task only after two checks of 120 s.
_STALL_SECONDS = 300.0
_NEAR_LINES = 300  # stands in for each of those in a log with no times
_LINES_TO_DIE = 60  # arm64 explains a fault at some length before its die line
_LAST_LINES = 150  # a report with its trace, and little else
_PANIC_LENGTH = 16 << 10
_LAST_WORDS = ("Kernel Offset: ", "Rebooting in ", "---[ end Kernel panic")
_AFTER_AN_OOPS = re.compile(r"Fatal exception|kill the idle|killing interrupt|Oops|Machine halted")


class _Gravity(IntEnum):
    NOTICE = 0
    DAMAGE = 1
    STALL = 2
    FATAL = 3


class Cause(NamedTuple):
    report: Found
    panic: Found | None
    release: str | None  # from the boot's first line
    previous: Found | None  # the boot's report before it


class _Cascade(NamedTuple):
    first: Found
    last: Found


def find_cause(pieces: Iterable[str]) -> Cause | None:
    scanner, history = Scanner(), _History()
    for found in scanner.reports(pieces):
        history.add(found)
    if (notice := history.last_notice) and history.gravity == _Gravity.NOTICE:
        # The kernel went on, so this is news only where the log was saved for its sake.
        gap = seconds_between(notice.line, scanner.last_line) or 0
        if scanner.lines - notice.number > _LAST_LINES or not -_AT_ONCE <= gap <= _SOON:
            return None
    return history.cause


def seconds_between(earlier: Line, later: Line) -> float | None:
    if earlier.seconds is None or later.seconds is None:
        return None
    return later.seconds - earlier.seconds


def _follows(earlier: Found, later: Found, seconds: float) -> bool:
    if (gap := seconds_between(earlier.line, later.line)) is None:
        return later.number - earlier.number <= _NEAR_LINES
    # CPUs' clocks differ a little. A long way back is another boot.
    return -_AT_ONCE <= gap <= seconds


class _History:
    def __init__(self) -> None:
        self.cause: Cause | None = None
        self.gravity = _Gravity.NOTICE
        self.last_notice: Found | None = None
        self._panic: Found | None = None
        self._panic_lines: int | None = None
        self._new_boot(None)

    def _new_boot(self, release: str | None) -> None:
        self._release = release
        self._previous: Found | None = None
        self._notices: _Cascade | None = None
        self._oopses: _Cascade | None = None
        self._stalls: _Cascade | None = None
        self._bursts: dict[Kind, _Cascade] = {}  # the latest stalls of each kind
        self._fault: Found | None = None  # one whose die line is still to come
        self._damage: _Cascade | None = None
        self._complaint: Found | None = None  # the latest that panic_on_warn could act on

    def add(self, found: Found) -> None:
        role = found.headline.role
        if role == Role.BOOT:
            self._panic = None
            self._new_boot(found.headline.facts["release"])
        elif self._is_aftermath(found):
            pass
        elif role == Role.PANIC:
            self._offer(_Gravity.FATAL, self._behind(found), found)
            self._panic, self._panic_lines = found, _lines_of_panic(found)
            self._new_boot(None)
        elif role in (Role.FAULT, Role.DIE):
            self._add_oops(found)
        elif role == Role.STALL:
            self._add_stall(found)
        elif role == Role.DAMAGE:
            self._damage, self._complaint = _joined(self._damage, found, _SOON), found
            self._offer(_Gravity.DAMAGE, self._damage.first)
        elif role == Role.NOTICE:
            self._notices, self._complaint = _joined(self._notices, found, _ECHO), found
            self._offer(_Gravity.NOTICE, self._notices.first)
            self.last_notice = found
        if role not in (Role.BOOT, Role.PANIC):
            self._previous = found

    def _offer(self, gravity: _Gravity, report: Found, panic: Found | None = None) -> None:
        if gravity >= self.gravity:
            self.cause, self.gravity = Cause(report, panic, self._release, self._previous), gravity

    def _is_aftermath(self, found: Found) -> bool:
        """A panicking kernel repeats its line, and can fault again while it stops."""
        if (panic := self._panic) is None:
            return False
        if found.line.text.startswith("---["):
            self._panic = None
            return True
        distance, gap = found.number - panic.number, seconds_between(panic.line, found.line)
        if gap is not None and not 0 <= gap <= _AT_ONCE:
            return False
        if self._panic_lines is None:
            return gap is not None and distance <= _LAST_LINES
        return distance <= self._panic_lines

    def _add_oops(self, found: Found) -> None:
        fault = self._fault
        if (
            fault is None
            or found.number - fault.number > _LINES_TO_DIE
            or not _follows(fault, found, _AT_ONCE)
        ):
            fault = found
        self._fault = fault if found.headline.role == Role.FAULT else None
        oopses = self._oopses
        # The kernel numbers the oopses of each boot from 1.
        is_first = found.headline.facts.get("number") == "1"
        if oopses and not is_first and _follows(oopses.last, found, _SOON):
            first = oopses.first
        elif self._damage and _follows(self._damage.last, fault, _AT_ONCE):
            first = self._damage.first
        else:
            first = fault
        self._oopses = _Cascade(first, found)
        self._offer(_Gravity.FATAL, first)

    def _add_stall(self, found: Found) -> None:
        kind = found.headline.kind
        if self._oopses and _follows(self._oopses.last, found, _STALL_SECONDS):
            self._oopses = self._oopses._replace(last=found)
        self._bursts[kind] = _joined(self._bursts.get(kind), found, _AT_ONCE)
        self._stalls = _joined(self._stalls, found, _STALL_SECONDS)
        # A CPU that takes no interrupts stalls the others, and they may be the first to say so.
        # And RCU, which is quicker to complain than the watchdogs, often names nobody.
        first = self._stalls.first.headline.kind
        if (kind == "hard-lockup" != first) or (kind == "soft-lockup" and first == "rcu-stall"):
            self._stalls = _Cascade(found, found)
        self._offer(_Gravity.STALL, self._stalls.first)

    def _behind(self, panic: Found) -> Found:
        """The report that led to the panic, or else the panic itself."""
        kind = panic.headline.kind
        if kind in ("requested", "no-root", "out-of-memory"):
            return panic
        is_its_end = kind in self._bursts or _AFTER_AN_OOPS.search(panic.line.text)
        if (oopses := self._oopses) and _follows(
            oopses.last, panic, _SOON if is_its_end else _AT_ONCE
        ):
            return oopses.first
        if (burst := self._bursts.get(kind)) and _follows(burst.last, panic, _SOON):
            if self._stalls and self._stalls.first.headline.kind == "hard-lockup":
                return self._stalls.first
            # khungtaskd lists every hung task and then panics. The others panic at their first.
            return burst.first if kind == "hung-task" else burst.last
        complaint = self._complaint
        if complaint and kind in ("warning", "bug") and _follows(complaint, panic, _SOON):
            return complaint
        return panic


def _lines_of_panic(panic: Found) -> int | None:
    """How far it is to the kernel's last words, if the log has them."""
    ends = (panic.after.find(words, 0, _PANIC_LENGTH) for words in _LAST_WORDS)
    end = min((at for at in ends if at >= 0), default=None)
    return None if end is None else panic.after.count("\n", 0, end)


def _joined(cascade: _Cascade | None, found: Found, seconds: float) -> _Cascade:
    goes_on = cascade and _follows(cascade.last, found, seconds)
    return _Cascade(cascade.first if cascade and goes_on else found, found)
