"""Finding the reports in a log of any length, in one pass and with a fixed amount of memory.

Nearly all of a long log is of no interest, and a regular expression would take seconds to pass
over it. So each block is searched for a few plain words, and only their lines are parsed. A
report keeps the raw text around it, which is read only if that report turns out to matter.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from wddmkms.report.kernel._headlines import KEYWORDS, Headline, recognise
from wddmkms.report.kernel._lines import Line, parse_line

_BLOCK = 1 << 20
_BEFORE = 8 << 10
_AFTER = 96 << 10  # the dumps of a stall on many CPUs, with a long prefix on each line
_LINE = 2 << 10
# In a storm of one word, only so many at each end of a block are read. A crash has rarer words.
_STORM = 100
_STAMPED = re.compile(r"(?:<\d+>)?\[ *\d+\.\d+\]")
_PSTORE_PART = re.compile(r"^[ \t]*[A-Z][a-z]+#(\d{1,9}) Part(\d{1,9})[ \t]*\n", re.MULTILINE)


class Found(NamedTuple):
    headline: Headline
    line: Line
    number: int  # of the line
    before: str
    after: str

    def lines_before(self) -> list[Line]:
        raws = self.before.split("\n")[len(self.before) == _BEFORE :]  # less a cut first line
        return [line for line in map(parse_line, raws) if line.text]

    def lines_after(self) -> Iterator[Line]:
        return (line for line in map(parse_line, self.after.split("\n")) if line.text)


class Scanner:
    def __init__(self) -> None:
        self.lines = 0  # so far
        self.last_line = Line("")  # once `reports` has ended

    def reports(self, pieces: Iterable[str]) -> Iterator[Found]:
        text, done = "", 0
        for block in chain(_blocks(pieces), [""]):
            text += block
            end = max(done, len(text) - _AFTER) if block else len(text)
            if block:  # so that no line belongs to two rounds
                end = text.find("\n", end, end + _LINE) + 1 or end
            yield from self._search(text, done, end)
            text, done = text[max(0, end - _BEFORE) :], min(end, _BEFORE)
        self.last_line = parse_line(text.rstrip().rpartition("\n")[2])

    def _search(self, text: str, start: int, end: int) -> Iterator[Found]:
        starts = set()
        for word, narrower in KEYWORDS.items():
            places = list(_places(text, word, start, end))
            if len(places) == 2 * _STORM:
                places += [at for each in narrower for at in _places(text, each, start, end)]
            for at in places:
                floor = max(start, at - _LINE)
                starts.add(text.rfind("\n", floor, at) + 1 or floor)
        counted = start
        for first in sorted(starts):
            raw = text[first : first + 2 * _LINE].partition("\n")[0]
            line = parse_line(raw)
            if headline := recognise(line.text):
                self.lines += text.count("\n", counted, first)
                counted, last = first, first + len(raw)
                before = text[max(0, first - _BEFORE) : first]
                yield Found(headline, line, self.lines, before, text[last : last + _AFTER])
        self.lines += text.count("\n", counted, end)


def _places(text: str, word: str, start: int, end: int) -> Iterator[int]:
    for _ in range(_STORM):
        if (at := text.find(word, start, end)) < 0:
            return
        yield at
        start = at + 1
    for _ in range(_STORM):
        if (end := text.rfind(word, start, end)) < 0:
            return
        yield end


def _blocks(pieces: Iterable[str]) -> Iterator[str]:
    """Blocks of one size, so that the answer does not depend on how the log arrived."""
    waiting: list[str] = []
    size, is_whole = 0, True
    for piece in pieces:
        for start in range(0, len(piece), _BLOCK):
            waiting.append(piece[start : start + _BLOCK])
            size += len(waiting[-1])
            if size >= _BLOCK:
                text = "".join(waiting)
                waiting, size, is_whole = [text[_BLOCK:]], size - _BLOCK, False
                yield _plain(text[:_BLOCK])
    if text := _plain("".join(waiting)):
        yield _in_order(text) if is_whole else text


def _plain(text: str) -> str:
    """Serial lines end in CR LF or worse, and web pages give spaces that do not break."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\xa0", " ")


def _in_order(text: str) -> str:
    """pstore cuts a log into parts, and numbers them from its end."""
    head, *rest = _PSTORE_PART.split(text)
    seen: Counter[tuple[int, int]] = Counter()
    parts = []
    for dump, part, body in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        key = int(dump), -int(part)
        seen[key] += 1  # the same numbers again are another boot's
        parts.append((seen[key], key, body.rstrip("\n") + "\n"))
    saved: dict[tuple[int, str], int] = {}  # boot and line: the dump that first had it
    return head + "".join(
        line
        for boot, (dump, _), body in sorted(parts)
        for line in body.splitlines(keepends=True)
        # An oops is saved at once, and again at the panic. Only its time tells a line's copy.
        if saved.setdefault((boot, line), dump) == dump or not _STAMPED.match(line)
    )
