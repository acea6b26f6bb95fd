"""From a kernel log to the crash in it."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from wddmkms.report._files import TAIL_BYTES
from wddmkms.report._text import decode_stream, log_lines, shorten
from wddmkms.report.kernel._cause import Cause, find_cause, seconds_between
from wddmkms.report.kernel._crash import Crash, Kind
from wddmkms.report.kernel._culprit import (
    blame,
    blame_for_stall,
    is_reporting,
    recursing,
    true_trace,
)
from wddmkms.report.kernel._dumps import Dump, Frame, parse_place, read_dumps
from wddmkms.report.kernel._headlines import Role, recognise
from wddmkms.report.kernel._scan import Found

_STALLS = ("soft-lockup", "hard-lockup", "rcu-stall", "hung-task")
# The trace of these shows who noticed, and no function is at fault.
_BLAMELESS = ("out-of-memory", "machine-check", "init-died", "no-root", "requested")
# Lines before the headline that say more than it does.
_DETAIL = re.compile(
    r"VFS: Cannot open root device|Initramfs unpacking failed|Failed to execute |Starting init: "
    r"|list_(?:add|del) (?:corruption|double add)|usercopy: |skbuff: skb_\w+_panic|refcount_t: "
    r"|kernel tried to execute|SError Interrupt on|.{1,15} invoked oom-killer"
)
_REPORT_SECONDS = 60  # a report with no trace must not get that of a later one
_DETAIL_LINES = 40
_CONTEXT_LINES = 40
_FRAMES = 12
_HELPERS_SHOWN = 2
_MESSAGE_LENGTH = 500


def explain(text: str) -> Crash:
    """Name the crash in a kernel log, as dmesg, syslog, the journal, pstore or a console gave it.

    With several, it is the last. For a log with none, `kind` and all else is None.
    """
    if not isinstance(text, str):
        raise TypeError(f"explain() takes the log as a str, not {type(text).__name__}")
    return explain_pieces([text])


def explain_pieces(pieces: Iterable[str]) -> Crash:
    """The same for a log that comes in pieces, cut anywhere. It never holds all of them."""
    cause = find_cause(pieces)
    return _describe(cause) if cause else Crash()


def explain_with_tail(stream: Iterable[bytes]) -> tuple[Crash, tuple[str, ...]]:
    """For a screen: the crash in all of a log, and its last lines in case there is none."""
    tail = ""

    def pieces() -> Iterator[str]:
        nonlocal tail
        for piece in decode_stream(stream):
            tail = (tail + piece)[-TAIL_BYTES:]
            yield piece

    crash = explain_pieces(pieces())
    return crash, log_lines(tail)


def _describe(cause: Cause) -> Crash:
    report = cause.report
    kind, facts = report.headline.kind, report.headline.facts
    before = [line.text for line in report.lines_before()]
    dumps = _merged(read_dumps(_body(report)))
    dump = _own_dump(report, dumps, before)
    trace = true_trace(dump)
    place = parse_place(facts.get("place") or report.line.text.partition("corrupted in: ")[2])
    if place and place.path not in [frame.path for frame in trace]:
        trace.insert(0, place)
    if "double fault" in report.line.text and recursing(trace):
        kind = "stack-overflow"
    elif kind in ("bug", "other") and any(f.function == "rust_begin_unwind" for f in trace):
        kind = "rust-panic"  # whose own first line is lost
    culprit = _culprit(kind, trace, place)
    task = facts.get("task") or dump.task
    if task is None and cause.previous and cause.previous.headline.kind == kind == "out-of-memory":
        task = cause.previous.headline.facts.get("task")
    message = _message(report)
    panic = _message(cause.panic) if cause.panic else None
    details = [text for text in before[-_DETAIL_LINES:] if _DETAIL.match(text)][-1:]
    lines = [*details, message, panic, task and f"Task: {task}", dump.work]
    return Crash(
        kind=kind,
        function=culprit.function if culprit else None,
        module=culprit.module if culprit else None,
        task=task,
        release=_release(cause, dumps),
        message=message,
        panic=panic,
        excerpt=(*dict.fromkeys(filter(None, lines)), *_top(trace, culprit)),
        context=tuple(text for text in before[-_CONTEXT_LINES:] if "[ cut here ]" not in text),
    )


def _body(report: Found) -> Iterator[str]:
    """The report's lines after its first, up to the next report."""
    role, caller = report.headline.role, report.line.caller
    has_trace = False
    for line in report.lines_after():
        # Where the log names each line's writer, other CPUs' lines can be left out. But a
        # stalled CPU is asked to write its own.
        if caller and line.caller not in (caller, "") and report.headline.kind not in _STALLS:
            continue
        text = line.text
        if text.startswith("---[ end"):
            return
        if abs(seconds_between(report.line, line) or 0) > _REPORT_SECONDS:
            continue
        if text == report.line.text and not has_trace:  # two consoles on one serial line
            continue
        if other := recognise(text):
            is_next_step = role == Role.FAULT and other.role in (Role.FAULT, Role.DIE)
            # Some reports leave their trace to the panic. That of these two shows the detector.
            is_own_panic = other.role == Role.PANIC and other.kind not in ("hung-task", "rcu-stall")
            if has_trace or not (is_next_step or is_own_panic):
                return
        has_trace = has_trace or text.lower().startswith(("call trace:", "backtrace:"))
        has_trace = has_trace or (" from " in text and "+0x" in text)
        yield text


def _own_dump(report: Found, dumps: list[Dump], before: list[str]) -> Dump:
    """The dump of the task that failed, and not of one that noticed or waited."""
    role, kind, facts = report.headline
    if role == Role.PANIC and kind in ("hung-task", "rcu-stall"):
        return Dump()
    if role == Role.PANIC and "Fatal exception" in report.line.text:
        # The oops has scrolled away, but x86 repeats its registers at the end.
        ends = [at for at, text in enumerate(before) if text.startswith("---[ end trace")]
        if ends and len(before) - ends[-1] < _DETAIL_LINES:
            return next(read_dumps(before[ends[-1] :]), Dump())
        return Dump(dumps[0].task if dumps else None)
    if role == Role.NOTICE and kind == "out-of-memory":
        return Dump()
    if kind == "hard-lockup":  # another CPU may be the one that reports it
        dumps = [dump for dump in dumps if dump.cpu in (None, facts.get("cpu", dump.cpu))]
    dumps = [dump for dump in dumps if not dump.is_bystander]
    if kind == "rcu-stall":
        dumps = [dump for dump in dumps if blame_for_stall(true_trace(dump))] or dumps
    # lockdep prints the traces of earlier events first, with no task.
    return next((dump for dump in dumps if dump.task or dump.has_registers), None) or next(
        iter(dumps), Dump()
    )


def _merged(dumps: Iterable[Dump]) -> list[Dump]:
    """32-bit ARM starts anew between the registers and the trace, and so does a panic."""
    merged: list[Dump] = []
    for dump in dumps:
        last = merged[-1] if merged else None
        if last is None or last.frames or (last.task, last.cpu) != (dump.task, dump.cpu):
            merged.append(dump)
        elif last.has_registers:
            last.frames = true_trace(dump)
        else:
            merged[-1] = dump
    return merged


def _culprit(kind: Kind, trace: list[Frame], place: Frame | None) -> Frame | None:
    if kind in _BLAMELESS:
        return None
    if kind in _STALLS:
        return blame_for_stall(trace)
    if place:
        return blame(trace[[frame.path for frame in trace].index(place.path) :])
    return (recursing(trace) if kind == "stack-overflow" else None) or blame(trace)


def _message(report: Found) -> str:
    text = report.line.text.removeprefix("---[ end ").removesuffix(" ]---")
    if report.headline.kind == "rust-panic" and text.endswith(":"):  # its words are on the next
        for line in islice(report.lines_after(), 1):
            if "cut here" not in line.text and not recognise(line.text):
                text += f" {line.text}"
    return shorten(text, _MESSAGE_LENGTH)


def _release(cause: Cause, dumps: list[Dump]) -> str | None:
    # After an oops, or without CONFIG_DEBUG_BUGVERBOSE, a panic prints no dump of its own.
    for other in (cause.panic, cause.previous):
        if other and not any(dump.release for dump in dumps):
            dumps = list(read_dumps(_body(other)))
    return next((dump.release for dump in dumps if dump.release), cause.release)


def _top(trace: list[Frame], culprit: Frame | None) -> list[str]:
    at = trace.index(culprit) if culprit else 0
    shown = [frame for frame in trace[:at] if not is_reporting(frame)][-_HELPERS_SHOWN:]
    shown += [frame for frame in trace[at:] if frame == culprit or not is_reporting(frame)]
    lines = []
    for frame, same in islice(groupby(shown), _FRAMES):
        count = len(list(same))
        lines.append(f" {frame}" + (f" ({count} times)" if count > 1 else ""))
    return lines
