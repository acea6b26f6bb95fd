"""The traces that programs leave when they die, and which of their lines tell the most.

Python prints the failing frame last, just before the exception. All the others print the
exception first, and the failing frame next.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

_FRAMES = 12  # of one trace; more would leave no room for what the program said before
_MESSAGE_LINES = 3  # that are shown
_LONGEST_MESSAGE = 20
_FIRST_FRAME, _SECOND_FRAME = 2, 3  # ranks; 0 is the exception, and 1 the rest of its message
# Underlines, which point at nothing once a line is wrapped, and systemd-coredump's libraries.
DECORATION = re.compile(r"[\s|]*[~^]+$|\s*(?:Module \S+ (?:from|with)|Found module|ELF object) ")

_PYTHON = re.compile(r"(\s*(?:[|+] )?)(?:Exception Group )?Traceback \(most recent call last\):")
_PYTHON_FRAME = re.compile(r'[\s|]*File ".*", line \d+')
_PYTHON_CHAIN = re.compile(r"During handling of the above|The above exception was the direct")
_AT = re.compile(r"\s+at \S.*(?:\)|:\d+|<anonymous>)(?: ~?\[.*\]| \{|,)?$")  # Java and Node
_AT_GOES_ON = re.compile(r"\s*(?:Caused by: |Suppressed: |\[cause\]: |\.\.\. \d+ )")
_CAUSE = re.compile(r"Caused by: |\s*\[cause\]: ")
_EXCEPTION = re.compile(r"Exception in thread |(?:Uncaught )?[\w.$]*(?:Error|Exception)\b")
_NODE_ITSELF = re.compile(r".*[( ]node:")
_GO = re.compile(r"panic: |fatal error: |SIG[A-Z]+: ")
_GOROUTINE = re.compile(r"goroutine \d+ .*\[.*\]:$")
_GO_FRAME = re.compile(r"\s+\S+:\d+(?: \+0x.*| fp=.*)?$|\S+\(.*\)$|created by |\.\.\.")
_GO_RUNTIME = re.compile(r"runtime\.|panic\(")
_RUST = re.compile(r"thread '.*' (?:\(\d+\) )?(?:panicked at |has overflowed its stack)")
_RUST_FRAME = re.compile(r"\s*\d+: +(?:0x[0-9a-f]+ - )?(\S.*)")
_RUST_LIBRARY = re.compile(
    r"[<&]*(?:dyn |\w+ as )?(?:std|core|alloc|__rustc)(?:\[\w+\])?::"
    r"|_*rust_|_start$|__libc_|<unknown>"
)
_RUST_REMARK = re.compile(r"stack backtrace:|note: ")
_CORE_DUMP = re.compile(r"Process \d+ \(.*\) of user \d+ (?:dumped core|terminated abnormally)")
_THREAD = re.compile(r"\s*Stack trace of thread \d+:")
_NATIVE_FRAME = re.compile(r"\s*#\d+ +0x[0-9a-f]+ ")


class Trace(NamedTuple):
    lines: range  # those of them that have no rank are not worth a row
    ranks: dict[int, int]  # the lower, the more telling


def _ranked(heads: Iterable[int], frames: Sequence[Sequence[int]]) -> dict[int, int]:
    """`frames` start with the one that failed. Each may take several lines."""
    ranks = {
        at: _FIRST_FRAME + depth for depth, frame in enumerate(frames[:_FRAMES]) for at in frame
    }
    return ranks | {at: min(1, number) for number, at in enumerate(heads)}


def _last(pattern: re.Pattern[str], texts: Sequence[str], end: int) -> int | None:
    return next((at for at in reversed(range(end)) if pattern.match(texts[at])), None)


def _end_of(texts: Sequence[str], start: int, belongs: Callable[[str], object]) -> int:
    return next((at for at in range(start, len(texts)) if not belongs(texts[at])), len(texts))


def _grouped(places: Iterable[int], starts: Callable[[int], object]) -> list[list[int]]:
    groups: list[list[int]] = []
    for at in places:
        if starts(at):
            groups.append([at])
        elif groups:
            groups[-1].append(at)
    return groups


def _python(texts: Sequence[str], with_cause: bool = True) -> Trace | None:
    if (start := _last(_PYTHON, texts, len(texts))) is None:
        return None
    # In a group of exceptions, each line has a margin.
    margin = len(texts[start]) - len(texts[start].lstrip(" |+"))
    end = _end_of(texts, start + 1, lambda text: text[margin:].startswith(" "))
    body = (at for at in range(start + 1, end) if not DECORATION.match(texts[at]))
    frames = _grouped(body, lambda at: _PYTHON_FRAME.match(texts[at]))
    if not frames or end == len(texts):
        return None
    ranks = _ranked([end], [frame[:3] for frame in reversed(frames)])
    # The line before has the program's own words, if `logging` wrote this.
    ranks |= dict.fromkeys(range(max(0, start - 1), start + 1), _SECOND_FRAME)
    is_chained = with_cause and start and _PYTHON_CHAIN.match(texts[start - 1])
    if is_chained and (cause := _python(texts[: start - 1], with_cause=False)):
        ranks |= {at: rank + _FIRST_FRAME for at, rank in cause.ranks.items()}
        start = cause.lines.start
    return Trace(range(start, end + 1), ranks)


def _java_or_node(texts: Sequence[str]) -> Trace | None:
    if (last := _last(_AT, texts, len(texts))) is None:
        return None
    # Back to the outermost exception. Lines that are no frames may lie on the way: the rest of
    # a message, or the properties of Node's errors.
    start = first_frame = last
    for at in reversed(range(last)):
        if _AT.match(texts[at]) or _AT_GOES_ON.match(texts[at]):
            start = first_frame = at
        elif _EXCEPTION.match(texts[at]):
            start = at
            break
        elif first_frame - at > _LONGEST_MESSAGE:
            break
    if start == first_frame:  # an exception of an unusual name
        start = max(0, start - 1)
    end = _end_of(texts, last + 1, _AT_GOES_ON.match)
    parts = _grouped(range(start, end), lambda at: at == start or _CAUSE.match(texts[at]))
    ranks: dict[int, int] = {}
    for part in parts:
        frames = [at for at in part if _AT.match(texts[at])]
        own = [at for at in frames if not _NODE_ITSELF.match(texts[at])] or frames
        heads = range(part[0], min([part[0] + _MESSAGE_LINES, part[-1] + 1, *frames]))
        # The last cause is where it began, and the first exception is what the program made of it.
        delay = 0 if part is parts[-1] else 1 if part is parts[0] else 3
        ranked = _ranked(heads, [[at] for at in own[: 3 if delay else None]])
        ranks |= {at: rank + delay for at, rank in ranked.items()}
    return Trace(range(start, end), ranks)


def _go(texts: Sequence[str]) -> Trace | None:
    if (start := _last(_GO, texts, len(texts))) is None:
        return None
    # The first goroutine is the one that failed.
    first = _end_of(texts, start, lambda text: not _GOROUTINE.match(text))
    if first == len(texts):
        return None
    own_end = _end_of(texts, first + 1, _GO_FRAME.match)
    frames = _grouped(range(first + 1, own_end), lambda at: not texts[at].startswith(" "))
    own = [frame for frame in frames if not _GO_RUNTIME.match(texts[frame[0]])] or frames
    end = _end_of(texts, own_end, lambda text: _GO_FRAME.match(text) or _GOROUTINE.match(text))
    heads = [*range(start, min(first, start + _MESSAGE_LINES)), first]
    return Trace(range(start, end), _ranked(heads, own))


def _rust(texts: Sequence[str]) -> Trace | None:
    if (start := _last(_RUST, texts, len(texts))) is None:
        return None
    # With no remark after it, nothing tells where the message ends.
    near = range(start + 1, min(len(texts), start + 2 + _MESSAGE_LINES))
    remark = next((at for at in near if _RUST_REMARK.match(texts[at])), min(start + 2, len(texts)))
    end = _end_of(texts, remark, lambda text: text.startswith(" ") or _RUST_REMARK.match(text))
    body = (at for at in range(remark, end) if texts[at].startswith(" "))
    frames = _grouped(body, lambda at: _RUST_FRAME.match(texts[at]))
    names = (_RUST_FRAME.sub(r"\1", texts[frame[0]]) for frame in frames)
    own = [
        frame for frame, name in zip(frames, names, strict=True) if not _RUST_LIBRARY.match(name)
    ]
    return Trace(range(start, end), _ranked(range(start, remark), own))


def last_trace(texts: Sequence[str]) -> Trace | None:
    """`texts` are the lines of one program."""
    # Rust goes before Java, since the places in its frames start with "at" too.
    rust = _rust(texts)
    others = (find(texts) for find in (_python, _java_or_node, _go))
    found = [each for each in others if each and not (rust and each.lines[-1] in rust.lines)]
    return max(filter(None, [rust, *found]), key=lambda trace: trace.lines.stop, default=None)


def core_dump(texts: Sequence[str]) -> Trace | None:
    """systemd-coredump's entry. Its first thread is the one that got the signal."""
    if (start := _last(_CORE_DUMP, texts, len(texts))) is None:
        return None
    thread = _end_of(texts, start, lambda text: not _THREAD.match(text))
    frames = range(thread + 1, _end_of(texts, thread + 1, _NATIVE_FRAME.match))
    patterns = (_THREAD, _NATIVE_FRAME, DECORATION)
    end = _end_of(texts, frames.stop, lambda text: any(each.match(text) for each in patterns))
    heads = [start, thread] if frames else [start]
    return Trace(
        range(start, end if frames else start + 1), _ranked(heads, [[at] for at in frames])
    )


def compact(text: str) -> str:
    """A line of a trace without its deep indent, or an address that differs from run to run."""
    if match := _NATIVE_FRAME.match(text):
        return f"  {text.split()[0]} {text[match.end() :]}"
    if match := _RUST_FRAME.match(text):
        return f"  {text.split()[0]} {match[1]}"
    indent = len(text) - len(text.lstrip())
    return " " * min(indent, 4) + text.lstrip()
