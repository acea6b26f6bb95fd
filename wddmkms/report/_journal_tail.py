"""The journal's lines that go with an event."""

import math
import re
from collections.abc import Iterator
from itertools import islice

from wddmkms.report._event import CORE_DUMPED, Event
from wddmkms.report._files import TAIL_BYTES
from wddmkms.report._report import local_time
from wddmkms.report._sd_journal import Reader
from wddmkms.report._text import LOG_LINES, TRACE_LINES, clean, log_lines
from wddmkms.report.units._name import Unit

_TAIL_ENTRIES = 200
_FRAME = re.compile(r"\S+ \S+: \s")  # every language indents some lines of its traces
_BEFORE_TRACE = 10  # entries
_CORE_DUMP_BYTES = 128 * 1024  # a line for each library comes before the crashing thread


def tail(reader: Reader, event: Event, session_pid: int, boot: str) -> tuple[str, ...]:
    """`boot` is the match for this boot."""
    entries = _of_unit(reader, event, session_pid, boot) if event.unit else reader.walk((boot,))
    lines: list[str] = []
    size, last_frame = 0, -math.inf
    for _ in islice(entries, TRACE_LINES):
        lines.append(_line(reader))
        size += len(lines[-1])
        if event.unit and _FRAME.match(lines[-1]):
            last_frame = len(lines)
        # Each entry costs locked memory, so only a trace is followed further, to its start.
        is_in_trace = len(lines) - last_frame < _BEFORE_TRACE
        if size > TAIL_BYTES or (len(lines) >= _TAIL_ENTRIES and not is_in_trace):
            break
    return log_lines("\n".join(reversed(lines)), TRACE_LINES if event.unit else LOG_LINES)


def _of_unit(reader: Reader, event: Event, session_pid: int, boot: str) -> Iterator[None]:
    unit, run = Unit.of_key(event.unit), event.invocation
    matches = unit.log_matches(run, session_pid, boot)
    if not run or any(True for _ in reader.walk(unit.output_of_run(run))):
        yield from reader.walk(*matches)
        return
    # With RestartMode=direct, all output has the id of the first run. So go by the time.
    start, end = _span(reader, unit, run, boot)
    for _ in reader.walk(*matches, *([(boot, *unit.output)] if start else [])):
        if not reader.has(unit.output) or start <= reader.monotonic() < end:
            yield
        elif reader.monotonic() < start:
            return


def _span(reader: Reader, unit: Unit, run: str, boot: str) -> tuple[int, float]:
    """From the manager's first word of this run to its first of the next; 0 if it has none."""
    start, end = 0, math.inf
    for _ in islice(reader.walk((boot, *unit.about)), _TAIL_ENTRIES):
        if (its_run := reader.field(unit.run_field)) == run:
            start = reader.monotonic()
        elif its_run and start:
            break
        elif its_run:
            end = reader.monotonic()
    return start, end


def _line(reader: Reader) -> str:
    field = reader.field
    stamp = local_time(reader.realtime(), "%H:%M:%S")
    source = field("SYSLOG_IDENTIFIER") or field("_COMM") or "unknown"
    if field("MESSAGE_ID") == CORE_DUMPED:
        text = reader.long_field("MESSAGE", _CORE_DUMP_BYTES)
    else:
        text = field("MESSAGE")
    return f"{stamp} {source}: {clean(text)}"
