"""Text on a grid of equal cells, of which East Asian characters take two."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

from wddmkms.report._report import Report, abridged
from wddmkms.report._text import clean

ELLIPSIS = "..."  # in ASCII, which every console and the last-resort font have
_MARKS_PER_CLUSTER = 3
_ROWS_PER_LOG_LINE = 4
_ROOM_TO_REPEAT = 12  # with fewer rows, a log leaves out the lines that are in the message
# Hebrew to Sinhala, Tibetan, Myanmar, Khmer, presentation forms, and the marks of direction.
_SHAPED = "[\u0590-\u0dff\u0f00-\u109f\u1780-\u17ff\ufb1d-\ufdff\ufe70-\ufefc\u200e\u200f]"
# In Chinese and Japanese a row may end anywhere, but for these.
_NEVER_FIRST = (
    "、。，．：；！？）］｝〉》」』】〕・ー々ぁぃぅぇぉっゃゅょァィゥェォッャュョ…”’%),.:;!?]}"
)
_NEVER_LAST = "（［｛〈《「『【〔“‘([{"


def needs_shaping(text: str) -> bool:
    # Compiling the pattern would cost a first frame in Latin or Cyrillic a millisecond.
    return not text.isascii() and max(text) >= "\u0590" and re.search(_SHAPED, text) is not None


def is_right_to_left(line: str) -> bool:
    """By its first letter or mark of direction, as Unicode has it."""
    if not needs_shaping(line):
        return False
    import unicodedata

    kinds = map(unicodedata.bidirectional, line)
    return next((kind for kind in kinds if kind in ("L", "R", "AL")), "L") != "L"


def clusters(line: str) -> Sequence[str]:
    """The line in pieces that are drawn as one: a character and the marks upon it."""
    if line.isascii():
        return line
    import unicodedata

    pieces: list[str] = []
    for char in unicodedata.normalize("NFC", line):
        kind = unicodedata.category(char)
        if kind == "Cf" or "\ufe00" <= char <= "\ufe0f":  # or a variation selector
            continue
        if kind == "Zs":
            pieces.append(" ")
        elif kind not in ("Mn", "Me") or not pieces:
            pieces.append(char)
        elif len(pieces[-1]) <= _MARKS_PER_CLUSTER:
            pieces[-1] += char
    return pieces


def cells(cluster: str) -> int:
    if cluster < "\u1100":  # the first wide character
        return 1
    import unicodedata

    return 2 if unicodedata.east_asian_width(cluster[0]) in ("W", "F") else 1


def width_of(line: str) -> int:
    return len(line) if line.isascii() else sum(map(cells, clusters(line)))


def wrap(text: str, columns: int, limit: int) -> list[str]:
    """The first `limit` rows of `text`, broken at spaces where that wastes little."""
    # Cutting first keeps the time independent of the length of a line.
    could_show = (limit + 1) * (columns + 1) * (1 + _MARKS_PER_CLUSTER)
    rows = (row for line in text.split("\n") for row in _rows(line[:could_show], max(1, columns)))
    return list(islice(rows, max(0, limit)))


def fit(text: str, columns: int, limit: int) -> list[str]:
    """Like `wrap`, with an ellipsis where text is left out."""
    if limit <= 0 or columns <= 0 or not text:
        return []
    rows = wrap(text, columns, limit + 1)
    if len(rows) > limit:
        rows[limit - 1 :] = [with_ellipsis(rows[limit - 1], columns)]
    return rows


def with_ellipsis(row: str, columns: int) -> str:
    pieces = clusters(row)
    return "".join(pieces[: _fitting(pieces, 0, columns - len(ELLIPSIS))]) + ELLIPSIS[:columns]


def fit_items(items: Sequence[str], columns: int, limit: int) -> list[str]:
    """Items side by side, moving to the next row whole where there is one."""
    rows: list[str] = []
    for item in items:
        if rows and (len(rows) >= limit or width_of(f"{rows[-1]}  |  {item}") <= columns):
            rows[-1] += f"  |  {item}"
        else:
            rows.append(item)
    return [cut for row in rows[: max(0, limit)] for cut in fit(row, columns, 1)]


def fit_log(report: Report, columns: int, limit: int) -> list[tuple[str, bool]]:
    """What matters most of the log, in at most `limit` rows; and whether each is of a key line."""
    if not report.key_lines:
        return [(row, False) for row in _fit_tail(report.log, columns, limit)]
    if limit < _ROOM_TO_REPEAT:
        report = _without_quoted(report)
    wrapped = cache(lambda line: _log_rows(line, columns, limit))
    for count in range(limit, 0, -1):
        shown = abridged(report, count)
        if sum(len(wrapped(line)) for line in shown.log) <= limit:
            lines = enumerate(shown.log)
            return [(row, at in shown.key_lines) for at, line in lines for row in wrapped(line)]
    return []


def _without_quoted(report: Report) -> Report:
    kept = [at for at, line in enumerate(report.log) if line not in report.quoted]
    keys = tuple(kept.index(at) for at in report.key_lines if at in kept)
    return report._replace(log=tuple(report.log[at] for at in kept), key_lines=keys)


def _fit_tail(log: Sequence[str], columns: int, limit: int) -> list[str]:
    rows: list[str] = []
    for line in reversed(log):
        if len(rows) >= limit:
            break
        rows[:0] = _log_rows(line, columns, limit - len(rows))
    return rows


def _log_rows(line: str, columns: int, limit: int) -> list[str]:
    line = clean(line)
    indent = "  " if width_of(line) > columns else ""
    wrapped = fit(line, columns - len(indent), min(_ROWS_PER_LOG_LINE, limit))
    return wrapped[:1] + [indent + row for row in wrapped[1:]]


def _rows(line: str, columns: int) -> Iterator[str]:
    pieces = clusters(line)
    start = 0
    while True:
        end = start + _fitting(pieces, start, columns)
        if end >= len(pieces):
            yield "".join(pieces[start:]).rstrip()
            return
        if end == start:  # a wide character in a single column
            yield "?"
            end += 1
        else:
            earliest = max(start, end - max(columns // 2, min(columns - 1, 30)))
            end = next((i for i in range(end, earliest, -1) if _may_break(pieces, i)), end)
            yield "".join(pieces[start:end]).rstrip()
        while end < len(pieces) and pieces[end] == " ":
            end += 1
        if end == len(pieces):
            return
        start = end


def _may_break(pieces: Sequence[str], at: int) -> bool:
    before, after = pieces[at - 1], pieces[at]
    if after == " " or isinstance(pieces, str):
        return after == " "
    # Korean is as wide, but has spaces between its words.
    is_free = any(cells(each) == 2 and not "\uac00" <= each < "\ud7a4" for each in (before, after))
    return is_free and after not in _NEVER_FIRST and before not in _NEVER_LAST


def _fitting(pieces: Sequence[str], start: int, columns: int) -> int:
    """How many pieces from `start` fit in `columns`."""
    if isinstance(pieces, str):
        return max(0, min(columns, len(pieces) - start))
    count = 0
    for piece in pieces[start : start + max(0, columns)]:
        columns -= cells(piece)
        if columns < 0:
            break
        count += 1
    return count
