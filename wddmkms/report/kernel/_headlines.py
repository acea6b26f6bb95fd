"""The lines with which the kernel starts a report, and what each says of the kind of crash."""

import re
from enum import Enum, auto
from typing import NamedTuple

from wddmkms.report.kernel._crash import Kind


class Role(Enum):
    BOOT = auto()
    ALLOCATION = auto()  # names the task that found no memory; no crash so far
    PANIC = auto()
    FAULT = auto()  # says what went wrong, just before DIE
    DIE = auto()  # the line of an oops with its number, as in "[#1]"
    STALL = auto()
    DAMAGE = auto()  # the kernel goes on, with its memory or its results in doubt
    NOTICE = auto()  # the kernel goes on, most often unharmed


class Headline(NamedTuple):
    role: Role
    kind: Kind
    facts: dict[str, str]  # what the line itself gives: task, cpu, place, number, release


def _table(*rows: tuple[Kind, str]) -> list[tuple[Kind, re.Pattern[str]]]:
    return [(kind, re.compile(pattern)) for kind, pattern in rows]


# Every headline holds one of these. Looking for them is what makes a long log quick to read.
# A word that programs use too, as in "DEBUG", has narrower ones for when it is everywhere.
KEYWORDS: dict[str, tuple[str, ...]] = {
    "BUG": ("BUG: kernel", "BUG: unable", "BUG at ", "guard page", "soft lockup", "BUG: K"),
    "WARNING": ("WARNING: CPU", ", CPU#"),
    "[#": ("[#1]",),
    "Unable to handle": ("Unable to handle kernel",),
    "panicked at": ("rust_kernel",),
    " stall": ("INFO: rcu_",),
    " invoked oom-killer": (),
    "for more than": ("INFO: task",),
    **dict.fromkeys(("Kernel panic", "LOCKUP", "Insufficient stack", "Killed process"), ()),
    **dict.fromkeys(("Linux version", "Machine Check Exception", "Division by zero", "UBSAN"), ()),
}
# These start with the name of a process, which can be that of a headline.
_NAMED = re.compile(r".{0,15}(?:\[\d+\]: |: page allocation )", re.DOTALL)
_ALLOCATION = re.compile(r"(?P<task>.{1,15}) invoked oom-killer", re.DOTALL)
_BOOT = re.compile(r"Linux version (?P<release>\d+\.\d+\S*)")
_PANIC = re.compile(r"(?:---\[ end )?Kernel panic - not syncing: ?(.*)")
_DIE = re.compile(r"([\w ,:/#()-]{1,120})\[#(?P<number>\d{1,9})\]:?(?: ?[A-Z][\w()]*)*")
# The first row that matches decides.
_REPORTS = {
    Role.FAULT: _table(
        (
            "null-dereference",
            r"(?:BUG: (?:unable to handle )?|Unable to handle )[Kk]ernel NULL pointer deref",
        ),
        ("bad-access", r"BUG: [Uu]nable to handle |Unable to handle kernel "),
        ("stack-overflow", r"BUG: (?:\S+ )?stack guard page was hit|Insufficient stack space to"),
        ("bug", r"[Kk]ernel BUG at "),
        ("rust-panic", r"(?:rust_kernel: )?panicked at \S"),
        ("machine-check", r"(?:mce: )?\[Hardware Error\]: CPU \d+: Machine Check Exception"),
    ),
    Role.STALL: _table(
        (
            "soft-lockup",
            r"(?:(?:NMI )?watchdog: )?BUG: soft lockup - CPU#(?P<cpu>\d+)"
            r"(?: stuck for \d+s! \[(?P<task>.{1,64}):\d+\])?",
        ),
        (
            "hard-lockup",
            r"(?:(?:NMI )?watchdog: )?(?:CPU\d+: )?"
            r"Watchdog detected hard LOCKUP on cpu (?P<cpu>\d+)",
        ),
        ("rcu-stall", r"(?:rcu: )?INFO: rcu_\w+ (?:self-)?detected stall"),
        ("hung-task", r"INFO: task (?P<task>.{1,64}):\d+ (?:blocked|can't die)[\w /]* for more"),
    ),
    Role.DAMAGE: _table(
        ("null-dereference", r"BUG: KASAN: null-ptr-deref(?: in (?P<place>.+))?"),
        ("bad-access", r"BUG: (?:KASAN|KFENCE|KMSAN): (?:.{1,60}? in (?P<place>.+))?"),
        ("divide-error", r"Division by zero in kernel"),
        ("bug", r"BUG: (?:Bad page|spinlock|rwlock)|BUG \S+ \((?:Not tainted|Tainted)"),
    ),
    Role.NOTICE: _table(
        ("warning", r"WARNING: CPU: (?P<cpu>\d+) PID: \d+ at (?:\S+:\d+ )?(?P<place>.*)"),
        # Since Linux 6.19.
        ("warning", r"WARNING: (?:.{1,300} )?at (?P<place>.+), CPU#(?P<cpu>\d+): (?P<task>.+)/\d+"),
        ("warning", r"WARNING: (?:possible \w+ .*detected|inconsistent lock|suspicious RCU)"),
        # Some kernels give these only 20 ms.
        ("rcu-stall", r"(?:rcu: )?INFO: rcu_\w+ detected expedited stall"),
        ("warning", r"UBSAN: [\w-]+ in "),
        ("bug", r"BUG: "),
        ("out-of-memory", r"Out of memory[^:]{0,40}: Killed process \d+ \((?P<task>.{1,64}?)\)"),
    ),
}
_TRAPS = _table(
    ("stack-overflow", r"stack guard page|stack overflow"),
    ("protection-fault", r"general protection|stack segment|segment not present|BTI|FPAC|CFI"),
    ("divide-error", r"divide error"),
    ("bug", r"BUG|invalid opcode|UBSAN"),
    ("bad-access", r"Oops: (?:[0-9a-f]+ )?$|^Oops ?$|error: : |abort|access|align|KASAN"),
)
_PANICS = _table(
    ("requested", r"sysrq triggered crash"),
    ("soft-lockup", r"softlockup"),
    ("hard-lockup", r"Hard LOCKUP|hard LOCKUP"),
    ("rcu-stall", r"RCU Stall"),
    ("hung-task", r"hung_task"),
    ("out-of-memory", r"Out of memory|deadlocked on memory"),
    (
        "machine-check",
        r"[Mm]achine check|MCA architectural|broadcast exception handler|Failed kernel mode recov"
        r"|Fatal hardware error|Asynchronous SError|Uncorrected (?:memory )?[Ee]rror",
    ),
    ("warning", r"panic_on_warn|warned too often"),
    ("stack-overflow", r"stack overflow|corrupted (?:shadow )?stack|stack-protector|stack guard"),
    ("init-died", r"Attempted to kill init|No working init|Requested init"),
    ("no-root", r"Unable to mount root"),
    ("bug", r"scheduling while atomic|^BUG!"),
)


def recognise(text: str) -> Headline | None:
    """`text` is one message, with no time or level before it."""
    if _NAMED.match(text):
        return None
    if match := _ALLOCATION.match(text):
        return Headline(Role.ALLOCATION, "out-of-memory", _facts(match))
    if match := _PANIC.match(text):
        return Headline(Role.PANIC, _kind(_PANICS, match[1]), {})
    if "[#" in text and (match := _DIE.match(text)) and not text[match.end() :].strip(" >`"):
        return Headline(Role.DIE, _kind(_TRAPS, match[1]), _facts(match))
    for role, table in _REPORTS.items():
        for kind, pattern in table:
            if match := pattern.match(text):
                return Headline(role, kind, _facts(match))
    match = _BOOT.match(text)
    return Headline(Role.BOOT, "other", _facts(match)) if match else None


def _kind(table: list[tuple[Kind, re.Pattern[str]]], text: str) -> Kind:
    return next((kind for kind, pattern in table if pattern.search(text)), "other")


def _facts(match: re.Match[str]) -> dict[str, str]:
    return {name: value for name, value in match.groupdict().items() if value}
