"""A program's log lines, apart from what the journal or syslog put before them."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_TIME = r"(?P<time>\d\d:\d\d:\d\d)"
_PREFIXES = (
    # journalctl's short formats and syslog, with the host or without.
    re.compile(
        rf"(?:\S{{2,6}} [ \d]\d |\d{{4}}-\d\d-\d\d[T ]){_TIME}\S* (?:\S+ )?"
        r"(?P<sender>[^\s\[]+\[\d+\]|kernel):(?: |$)"
    ),
    # The armed service's, and journalctl's for a sender with no pid.
    re.compile(rf"(?:\S{{2,6}} [ \d]\d )?{_TIME} (?P<sender>[^\s:]+):(?: |$)"),
)


class Line(NamedTuple):
    text: str
    sender: str = ""  # with its pid, if the log has it
    time: str = ""

    @property
    def program(self) -> str:
        return self.sender.partition("[")[0]


def parse_lines(raws: Iterable[str]) -> Iterator[Line]:
    """A line with no prefix goes on from the one before. journalctl indents it to match."""
    sender = time = indent = ""
    for raw in raws:
        if match := _PREFIXES[0].match(raw) or _PREFIXES[1].match(raw):
            sender, time, indent = match["sender"], match["time"], " " * match.end()
        text = raw[len(indent) :] if match else raw.removeprefix(indent)
        # rsyslog spells a tab in octal.
        if text := text.replace("#011", "  ").rstrip():
            yield Line(text, sender, time)


def with_new_prefix(line: Line, before: Line) -> str:
    """With as much of its prefix as differs from that of the line before."""
    if line.sender != before.sender:
        return f"{line.time} {line.program}: {line.text}"
    return line.text if line.time == before.time else f"{line.time} {line.text}"
