"""The value that every source of bad news produces and every screen shows."""

import os
import time
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from wddmkms._log import survive
from wddmkms.report._text import LOG_LINES, clean, one_line, shorten

MESSAGE_LIMIT = 64 * 1024
GAP = "..."  # stands for lines of a log that are left out
_LAST_WORDS = 3  # lines of a log with no key lines that rank beside another log's


class InputError(Exception):
    """Bad input from the user. The message is one line: the cause, and what to do."""


class Report(NamedTuple):
    """What happened. An empty headline or sentence means the default."""

    message: str
    log: tuple[str, ...] = ()
    headline: str = ""
    sentence: str = ""
    host: str = ""
    kernel: str = ""
    time: str = ""
    machine: str = ""
    # Indexes of the lines of `log` that tell the cause, the most telling first. Where room is
    # short they are kept, and of the others the newest.
    key_lines: tuple[int, ...] = ()
    culprit: str = ""  # a kernel's function and module
    summary: str = ""  # a line for `explain`, which cannot work all out again from an excerpt
    quoted: tuple[str, ...] = ()  # the parts of `message` that came from a kernel's log
    warning: str = ""  # what the person at the screen must not do


def new_report(message: str, **fields: Any) -> Report:
    """A report about this machine, now, unless `fields` say otherwise."""
    if len(message) > MESSAGE_LIMIT:
        raise message_too_long()
    system = os.uname()
    here: dict[str, Any] = {
        "host": one_line(system.nodename),
        "kernel": system.release,
        "machine": system.machine,
        "time": local_time(),
    }
    lines = (line.rstrip() for line in clean(message).strip().split("\n"))
    return Report("\n".join(lines), **(here | fields))


def message_too_long() -> InputError:
    return InputError(
        f"the message is longer than {MESSAGE_LIMIT // 1024} KiB; pass long text with --log"
    )


def local_time(seconds: float | None = None, pattern: str = "%Y-%m-%d %H:%M:%S %Z") -> str:
    """Empty beyond this system's time_t, which on Debian 12's armhf ends in 2038."""
    with survive("cannot tell a date", OverflowError, OSError):
        return time.strftime(pattern, time.localtime(seconds))
    return ""


def merge(reports: Sequence[Report]) -> Report:
    """One report for one or more. The names lead, because a small screen cuts the end off."""
    distinct = list({report.message: report for report in reports}.values())
    if len(distinct) == 1:
        return distinct[0]
    names = list(dict.fromkeys(_name(report) for report in distinct))
    details = [report.message for report in distinct if report.message not in names]
    summary = [f"{len(names)} failures: {', '.join(names)}"] if len(names) > 1 else []

    logged = [report for report in distinct if report.log]
    share = max(1, LOG_LINES // max(1, len(logged)) - 1)  # less its title
    joined = join_logs([(_name(report), abridged(report, share)) for report in logged])
    quoting = [report for report in distinct if report.quoted]
    named = [_name(each) for each in quoting if each.message.startswith(each.quoted)]

    def first(field: str) -> str:
        return next(filter(None, (getattr(report, field) for report in reports)), "")

    merged = reports[-1]._replace(
        message=shorten("\n".join(summary + details), MESSAGE_LIMIT),
        log=joined.log,
        key_lines=joined.key_lines,
        headline=first("headline"),
        sentence=first("sentence"),
        warning=first("warning"),
        quoted=(*(part for report in quoting for part in report.quoted), *named),
    )
    # These three speak of one crash.
    if crash := next((report for report in reports if report.summary), None):
        merged = merged._replace(
            sentence=crash.sentence, culprit=crash.culprit, summary=crash.summary
        )
    return abridged(merged, LOG_LINES)


def join_logs(parts: Sequence[tuple[str, Report]]) -> Report:
    """Only a log: these, each under its title if it has one. Their key lines take turns."""
    has_keys = any(report.key_lines for _, report in parts)
    log: list[str] = []
    rankings = []
    for title, report in parts:
        heading = [len(log)] if title else []
        log += [f"-- {title} --"] * len(heading)
        keys = report.key_lines or _by_importance(report)[:_LAST_WORDS]
        places = [len(log) + at for at in keys]
        rankings.append(places[:1] + heading + places[1:])
        log += report.log
    in_turn = (at for turn in zip_longest(*rankings) for at in turn if at is not None)
    return Report("", tuple(log), key_lines=tuple(in_turn) if has_keys else ())


def abridged(report: Report, count: int) -> Report:
    """With the `count` lines of its log that matter most, and a `GAP` where some are missing."""
    log: list[str] = []
    moved: dict[int, int] = {}
    for at in sorted(_by_importance(report)[: max(0, count)]):
        if log and at - 1 not in moved and GAP not in (log[-1], report.log[at]):
            log.append(GAP)
        moved[at] = len(log)
        log.append(report.log[at])
    keys = tuple(moved[at] for at in report.key_lines if at in moved)
    return report._replace(log=tuple(log), key_lines=keys)


def _by_importance(report: Report) -> list[int]:
    places = range(len(report.log))
    keys = (at for at in report.key_lines if at in places)
    return list(dict.fromkeys([*keys, *reversed(places)]))


def _name(report: Report) -> str:
    first_line = report.message.partition("\n")[0]
    subject, _, rest = first_line.partition(" ")
    is_unit = "." in subject and rest.startswith("failed")
    return subject if is_unit else shorten(first_line, 60)
