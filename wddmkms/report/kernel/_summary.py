"""The line with which a stop screen's link tells `explain` what the whole log showed.

A QR code holds an excerpt, which may be cut to one line. The culprit cannot be found in that.
"""

import re
from typing import cast, get_args

from wddmkms.report._text import one_line
from wddmkms.report.kernel._crash import Crash, Kind
from wddmkms.report.kernel._scan import Found

# The kind is last, so that a line that was cut short does not count.
_FIELDS = ("function", "module", "release", "task", "kind")
_SUMMARY = re.compile(
    r"^wddmkms found:(?: function=(?P<function>\S+))?(?: module=(?P<module>\S+))?"
    r"(?: release=(?P<release>\S+))?(?: task=(?P<task>.{1,64}))?"
    rf" kind=(?P<kind>{'|'.join(get_args(Kind))})$",
    re.MULTILINE,
)


def summary_of(crash: Crash) -> str:
    told = (f"{name}={value}" for name in _FIELDS if (value := getattr(crash, name)))
    return " ".join(["wddmkms found:", *told])


def as_summarised(crash: Crash, report: Found) -> Crash:
    # An excerpt has no times. A running kernel's log has, and may hold a user's text.
    if report.line.seconds is not None or not (match := _SUMMARY.search(report.after)):
        return crash
    told = {name: value and one_line(value) for name, value in match.groupdict().items()}
    lines = report.after[: match.start()].split("\n")
    frames = [f" {one_line(line)}" for line in lines if line.startswith(" ")]
    heads = [line for line in crash.excerpt if not line.startswith((" ", "Task: "))]
    return crash._replace(
        kind=cast(Kind, told["kind"]),
        function=told["function"],
        module=told["module"],
        task=told["task"],
        release=told["release"],
        excerpt=(*heads, *[f"Task: {told['task']}"] * bool(told["task"]), *frames),
    )
