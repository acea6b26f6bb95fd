"""Rows that are shaped: words at their own widths, among cells of the grid, in either direction."""

from collections.abc import Callable, Iterator
from itertools import islice

from wddmkms import _log as log
from wddmkms.language._catalog import LEFT_TO_RIGHT, RIGHT_TO_LEFT
from wddmkms.paint._fonts import fonts
from wddmkms.paint._freetype import OUTLINE_SIZE, FontError, Mask, Outline, advance_of, paste
from wddmkms.paint._wrap import ELLIPSIS, cells, clusters, is_right_to_left
from wddmkms.paint.other_scripts._bidi import visual_order
from wddmkms.paint.other_scripts._runs import Word, is_attached, runs

_SPACE = 0.3  # em; a whole cell would tear a sentence apart
_OVERHANG = 0.08  # em, kept free at each end, since ink may reach beyond a word's advance
_CHARACTERS_PER_EM = 8  # no row holds more, marks and all


class ShapedRows:
    """For one size. `mask_of` draws a cluster in a cell of the given width."""

    def __init__(self, size: int, cell: int, mask_of: Callable[[str, int], Mask]) -> None:
        self._size, self._cell, self._mask_of = size, cell, mask_of
        self._scale = size / OUTLINE_SIZE
        self._margin = max(1, round(size * _OVERHANG))

    def measure(self, row: str) -> int:
        return self._length(row) + 2 * self._margin

    def wrap(self, line: str, width: int, limit: int) -> list[str]:
        """Each row starts with the mark of the line's direction, which its own words may belie."""
        mark = RIGHT_TO_LEFT if is_right_to_left(line) else LEFT_TO_RIGHT
        # Cutting first keeps the time independent of the length of a line.
        line = line[: (limit + 1) * (width // self._size + 1) * _CHARACTERS_PER_EM]
        return [mark + row for row in islice(self._rows(line, width - 2 * self._margin), limit)]

    def with_ellipsis(self, row: str, width: int) -> str:
        """Whole words go, since a part of one would have to be shaped anew."""
        while row and self.measure(row + ELLIPSIS) > width:
            row = row.rpartition(" ")[0] or row[:-1]
        return row + ELLIPSIS

    def coverage(self, row: str, height: int, baseline: int) -> bytearray:
        pen, masks = self._margin, []
        for piece in self._pieces(row):
            width = self._width(piece)
            with log.survive("cannot draw a word", FontError, MemoryError):
                mask = self._mask(piece, width)
                masks.append(mask._replace(left=pen + mask.left))
            pen += width
        # These scripts reach further up or down than Latin, so the baseline gives way.
        lowest = max((mask.top + mask.height for mask in masks), default=0)
        highest = min((mask.top for mask in masks), default=0)
        baseline = min(max(baseline, -highest), height - lowest)
        width = pen + self._margin
        coverage = bytearray(width * height)
        for mask in masks:
            paste(coverage, width, mask._replace(top=baseline + mask.top))
        return coverage

    def _rows(self, line: str, room: int) -> Iterator[str]:
        row, used = None, 0
        for token in line.split(" "):
            length = self._length(token)
            if row is not None and used + self._width(" ") + length <= room:
                row, used = f"{row} {token}", used + self._width(" ") + length
                continue
            if row is not None and not token:
                continue
            if row and row.strip():
                yield row.rstrip()
            while length > room and (end := self._fitting(token, room)) < len(token):
                yield token[:end]
                token = token[end:]
                length = self._length(token)
            row, used = token, length
        yield (row or "").rstrip()

    def _fitting(self, token: str, room: int) -> int:
        """Where to cut what is wider than a row: after one letter at least, and not at a mark."""
        ends = [at for at in range(1, len(token)) if not is_attached(token[at])] or [len(token)]
        low, high = 0, len(ends) - 1
        while low < high:
            middle = (low + high + 1) // 2
            fits = self._length(token[: ends[middle]]) <= room
            low, high = (middle, high) if fits else (low, middle - 1)
        return ends[low]

    def _length(self, text: str) -> int:
        return sum(map(self._width, self._pieces(text)))

    def _pieces(self, row: str) -> Iterator[Word | str]:
        """From left to right. A string is a cluster."""
        visual, places = visual_order(row)
        for start, end, is_word in sorted(runs(row), key=lambda run: places[run.start]):
            if not is_word:
                yield from clusters(visual[places[start]] + row[start + 1 : end])
            elif word := fonts().source.word(row[start:end]):
                yield word
            else:
                yield from _unshaped("".join(visual[at] for at in sorted(places[start:end])))

    def _width(self, piece: Word | str) -> int:
        if isinstance(piece, Word):
            return max(0, round(piece.advance * self._scale / 64))
        return round(self._size * _SPACE) if piece == " " else self._cell * cells(piece)

    def _mask(self, piece: Word | str, width: int) -> Mask:
        if isinstance(piece, Word):
            return Outline.of_word(piece.parts).mask(self._scale)
        return self._mask_of(piece, width)


def _unshaped(visual: str) -> Iterator[Word | str]:
    """A word that was not known in advance, letter by letter: right for Arabic and Hebrew."""
    pen, parts = 0, []
    for char in visual.replace("\ufeff", ""):  # FriBiDi's filler, where two letters became one
        if outline := fonts().source.character(char):
            parts.append((outline, pen, 0))
            pen += advance_of(outline)
        elif not is_attached(char):
            yield from clusters(visual)
            return
    yield Word(pen, tuple(parts))
