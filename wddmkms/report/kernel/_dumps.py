"""Stack dumps, as x86, arm64, 32-bit ARM and RISC-V print them."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from wddmkms.report.kernel._rust import rust_path

_SYMBOL = r"[A-Za-z_$][\w.$]*"
_MODULE = r"\[(?!inline\])(?P<module>[A-Za-z\d_-]+)(?: [0-9a-f]+)?\]"  # perhaps with a build id
_PLACE = re.compile(
    rf"(?P<symbol>{_SYMBOL})(?:(?P<offset>\+0x[0-9a-f]+(?:/0x[0-9a-f]+)?)"
    rf"(?: \S+:\d+)?(?: {_MODULE})?"
    # As scripts/decode_stacktrace.sh rewrites it.
    r"| \((?:\S+:[\d?]+|\.?\S+/)[^\[]*\)(?: (?P<decoded>[a-z]\w+)$)?)"
)
_ADDRESS = re.compile(r"^\[<[0-9a-f]+>\] ")
_ARM_FRAME = re.compile(
    rf"(?:\[<\w+>\] ?\()?(?P<symbol>{_SYMBOL}|0x[0-9a-f]+)(?:\+\S+?)?(?: {_MODULE})?\)?"
    r" from (?:\[<\w+>\] ?\()?(?=\S+\+0x|0x)"
)
# The kernel's code segment is 0010, or e030 under Xen. Any other is user space.
_PC = re.compile(
    r"RIP: (?:0010|e030): ?|EIP: (?!0x)|pc : (?!\[<)|PC is at |epc : (?![0-9a-f]{8,16} )"
)
_LR = re.compile(r"lr : |LR is at |ra : ")
_TAINT = r"(?:Not tainted|Tainted:(?: [A-Z]+)*)(?: (?P<release>\d+\.\d+[^\s>]*)(?: |$))?"
_CPU = re.compile(
    r"CPU: (?P<cpu>\d+) (?:UID: \d+ )?PID: \d+ Comm: (?P<task>.{1,64}?)"
    rf"(?: Kdump: loaded)?(?: {_TAINT}|$)"
)
_TASK = re.compile(r"task:(?P<task>.{1,64}?) ?state:[A-Za-z]")
_RELEASE = re.compile(_TAINT)
# The compiler's names for copies and parts of a function.
_SUFFIX = re.compile(r"[.$].*")
_MOST_FRAMES = 400


class Frame(NamedTuple):
    path: tuple[str, ...]  # one name for C; for Rust, from the crate on
    offset: str = ""
    module: str | None = None

    @property
    def function(self) -> str:
        return self.path[-1]

    def __str__(self) -> str:
        return "::".join(self.path) + self.offset + (f" [{self.module}]" if self.module else "")


class Dump:
    """One task's registers and trace."""

    def __init__(self, task: str | None = None, cpu: str | None = None) -> None:
        self.task, self.cpu = task, cpu
        self.release: str | None = None
        self.work: str | None = None  # the line that names a worker's queue
        self.has_registers = False  # of the kernel, before the trace
        self.pc: Frame | None = None
        self.lr: Frame | None = None
        self.frames: list[Frame] = []  # without those that the unwinder only guessed
        self.resumes: list[int] = []  # where x86 put the registers of interrupted code
        self.is_bystander = False

    def add(self, text: str) -> None:
        if len(self.frames) >= _MOST_FRAMES:
            return
        if match := _PC.match(text):
            place = parse_place(text, match.end())
            if not self.frames and not self.has_registers:
                self.has_registers, self.pc = True, place
            elif place and self.frames:
                self.resumes.append(len(self.frames))
                self.frames.append(place)
        elif match := _LR.match(text):
            if not self.frames:
                self.lr = parse_place(text, match.end())
        elif " from " in text and (match := _ARM_FRAME.match(text)):
            # Each line names a function and its caller, so most are named twice.
            if not self.frames and not match["symbol"].startswith("0x"):
                self.frames.append(_frame(match["symbol"], "", match["module"]))
            if caller := parse_place(text, match.end()):
                self.frames.append(caller)
        elif text.startswith("Workqueue: "):
            self.work = text
        elif place := parse_place(_ADDRESS.sub("", text)):  # not one that starts with "? "
            self.frames.append(place)


def parse_place(text: str, start: int = 0) -> Frame | None:
    """The "function+0x1/0x2 [module]" at `start`."""
    if (match := _PLACE.match(text, start)) is None:
        return None
    return _frame(match["symbol"], match["offset"] or "", match["module"] or match["decoded"])


def _frame(symbol: str, offset: str, module: str | None) -> Frame:
    name = _SUFFIX.sub("", symbol) or symbol
    return Frame(tuple(rust_path(name)) or (name,), offset, module)


def read_dumps(texts: Iterable[str]) -> Iterator[Dump]:
    """Each is given when it is complete. One has no task if the log lacks its first line."""
    dump, release, is_bystander = Dump(), None, False
    for text in texts:
        if header := _CPU.match(text) or _TASK.match(text):
            facts = header.groupdict()
            if dump.task or dump.frames:
                yield dump
                dump = Dump()
            dump.task, dump.cpu = facts["task"], facts.get("cpu")
            dump.release = release = facts.get("release") or release
            dump.is_bystander, is_bystander = is_bystander, False
        elif match := _RELEASE.match(text):  # a hung task's comes on a line of its own
            release = match["release"] or release
            dump.release = dump.release or release
        elif "grace-period kthread stack dump" in text:  # the one that waits, not the cause
            is_bystander = True
        elif dump.frames and text.startswith(("</TASK>", "Allocated by", "Freed by")):
            yield dump
            dump = Dump()
        else:
            dump.add(text)
    if dump.task or dump.frames or dump.pc:
        yield dump
