"""The value that every source of bad news produces and every screen shows."""

import os
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from wddmkms.report._text import LOG_LINES, clean, one_line, shorten

MESSAGE_LIMIT = 64 * 1024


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


def local_time(seconds: float | None = None) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(seconds))


def merge(reports: Sequence[Report]) -> Report:
    """One report for one or more. The names lead, because a small screen cuts the end off."""
    distinct = list({report.message: report for report in reports}.values())
    if len(distinct) == 1:
        return distinct[0]
    names = list(dict.fromkeys(_name(report) for report in distinct))
    details = [report.message for report in distinct if report.message not in names]
    summary = [f"{len(names)} failures: {', '.join(names)}"] if len(names) > 1 else []

    logged = [report for report in distinct if report.log]
    log: list[str] = []
    for report in logged:
        share = max(1, LOG_LINES // len(logged) - 1)
        log += [f"-- {_name(report)} --", *report.log[-share:]]
    return reports[-1]._replace(
        message=shorten("\n".join(summary + details), MESSAGE_LIMIT),
        log=tuple(log[-LOG_LINES:]),
        headline=next((report.headline for report in reports if report.headline), ""),
        sentence=next((report.sentence for report in reports if report.sentence), ""),
    )


def _name(report: Report) -> str:
    first_line = report.message.partition("\n")[0]
    subject, _, rest = first_line.partition(" ")
    is_unit = "." in subject and rest.startswith("failed")
    return subject if is_unit else shorten(first_line, 60)
