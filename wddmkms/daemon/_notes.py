"""What the resident processes leave in /run for `wddmkms status`. It is no stable format."""

import json
import os
from typing import Any

from wddmkms import _log as log
from wddmkms.report._report import Report
from wddmkms.report._text import shorten
from wddmkms.seat import _runtime as runtime

LAST_TRIGGER, WATCH = "last-trigger", "watch.note"


def write(name: str, **fields: object) -> None:
    with log.survive(f"`wddmkms status` will not know of this {name}", OSError):
        runtime.write_atomically(runtime.path(name), json.dumps(fields).encode())


def read(name: str) -> dict[str, Any]:
    if os.path.exists(path := runtime.path(name)):
        with log.survive(f"cannot read {path}", OSError, ValueError), open(path, "rb") as file:
            if isinstance(note := json.load(file), dict):
                return note
    return {}


def title_of(report: Report) -> str:
    return shorten(report.message.partition("\n")[0], 200)


def trigger(
    report: Report, outcome: str, priority: int = log.NOTICE, cause: Exception | None = None
) -> None:
    """Log what became of a reason for a stop screen."""
    log.write(priority, f"{title_of(report)}: {outcome}", cause)
    outcome += f": {cause}" if cause else ""
    write(LAST_TRIGGER, message=title_of(report), time=report.time, outcome=outcome)
