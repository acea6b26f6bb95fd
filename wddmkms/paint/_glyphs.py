"""Lines of text as pixels, put together from one cached tile for each character."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import chain
from typing import TYPE_CHECKING

from wddmkms import _log as log
from wddmkms.paint._canvas import BLOCK_PIXELS, Canvas, write
from wddmkms.paint._fonts import fonts
from wddmkms.paint._freetype import Face, Mask
from wddmkms.paint._style import channels
from wddmkms.paint._wrap import cells, clusters, width_of, with_ellipsis, wrap

if TYPE_CHECKING:
    from wddmkms.paint.other_scripts._rows import ShapedRows

# What each size may hold, as tiles and as finished lines, of the armed service's memory.
_TILE_BYTES = 768 * 1024
_KEPT_BYTES = 2 * 1024 * 1024
_ROW_OVERHEAD = 24  # a pointer, and the share of an object that equal rows have in common

Tile = tuple[bytes, ...]  # rows of coverage
Block = tuple[int, int, bytearray]  # x offset, width, pixels


class Glyphs:
    """One size and weight. Its cell depends on the size alone; only shaped text needs a font to
    be measured. Widths are in pixels."""

    def __init__(self, size: int, bold: bool = False) -> None:
        self.size = size
        # JetBrains Mono's advance, line height and ascent, in em.
        self.width = round(size * 0.6)
        self.height = round(size * 1.32)
        self._baseline = round(size * 1.02)
        self._bold = bold
        self._tiles: dict[str, Tile] = {}
        self._tile_limit = max(16, _TILE_BYTES // ((self.width + _ROW_OVERHEAD) * self.height))
        self._kept: dict[tuple[str, int, int], list[Block]] = {}

    def measure(self, row: str) -> int:
        return self._shaped.measure(row) if fonts().will_shape(row) else width_of(row) * self.width

    def wrap(self, text: str, width: int, limit: int) -> list[str]:
        """The first `limit` rows."""
        rows: list[str] = []
        for line in text.split("\n"):
            if (left := limit - len(rows)) <= 0:
                break
            if fonts().will_shape(line):
                rows += self._shaped.wrap(line, width, left)
            else:
                rows += wrap(line, width // self.width, left)
        return rows

    def fit(self, text: str, width: int, limit: int) -> list[str]:
        """Like `wrap`, with an ellipsis where text is left out."""
        if limit <= 0 or width < self.width or not text:
            return []
        rows = self.wrap(text, width, limit + 1)
        if len(rows) > limit:
            rows[limit - 1 :] = [self._with_ellipsis(rows[limit - 1], width)]
        return rows

    def cut(self, row: str, width: int) -> str:
        """For a row that was fitted by cells, and may be wider when it is shaped."""
        return self._with_ellipsis(row, width) if self.measure(row) > width else row

    def _with_ellipsis(self, row: str, width: int) -> str:
        if fonts().will_shape(row):
            return self._shaped.with_ellipsis(row, width)
        return with_ellipsis(row, width // self.width)

    def draw(self, canvas: Canvas, line: str, x: int, y: int, ink: int, paper: int) -> None:
        blocks = self._kept.get((line, ink, paper)) or self._blocks(line, ink, paper)
        for offset, width, pixels in blocks:
            write(canvas, pixels, x + offset, y, width)

    def keep(self, lines: list[str], ink: int, paper: int) -> None:
        """Hold the finished pixels of these lines, in place of any held before."""
        self._kept = {}
        room = _KEPT_BYTES
        for line in lines:
            blocks = list(self._blocks(line, ink, paper))
            room -= sum(len(pixels) for _, _, pixels in blocks)
            if room >= 0:
                self._kept[line, ink, paper] = blocks

    def load(self, text: str) -> None:
        for cluster in clusters(text):
            self._tile(cluster)

    def _blocks(self, line: str, ink: int, paper: int) -> Iterator[Block]:
        offset = 0
        for coverage in (
            self._shaped_strips(line) if fonts().will_shape(line) else self._strips(line)
        ):
            # `translate` and strided slices blend a whole block with no Python loop, or numpy.
            pixels = bytearray(4 * len(coverage))
            pixels[2::4], pixels[1::4], pixels[0::4] = map(coverage.translate, _ramps(ink, paper))
            width = len(coverage) // self.height
            yield offset, width, pixels
            offset += width

    def _strips(self, line: str) -> Iterator[bytearray]:
        pieces = clusters(line)
        step = max(1, BLOCK_PIXELS // (self.width * self.height))
        known = self._tiles.get
        for start in range(0, len(pieces), step):
            tiles = [known(piece) or self._tile(piece) for piece in pieces[start : start + step]]
            yield bytearray().join(chain.from_iterable(zip(*tiles, strict=True)))

    def _shaped_strips(self, line: str) -> Iterator[bytearray]:
        whole = self._shaped.coverage(line, self.height, self._baseline)
        width, step = len(whole) // self.height, max(1, BLOCK_PIXELS // self.height)
        for left in range(0, width, step):
            starts, length = range(left, len(whole), width), min(step, width - left)
            yield bytearray().join([whole[start : start + length] for start in starts])

    @cached_property
    def _shaped(self) -> "ShapedRows":
        from wddmkms.paint.other_scripts._rows import ShapedRows

        return ShapedRows(self.size, self.width, self._mask)

    @cached_property
    def _face(self) -> Face | None:
        return fonts().face(self.size, self._bold)

    def _tile(self, cluster: str) -> Tile:
        if tile := self._tiles.get(cluster):
            return tile
        if len(self._tiles) >= self._tile_limit:
            self._tiles.popitem()  # the newest, so that what was loaded ahead stays
        width = self.width * cells(cluster)
        tile = self._tiles[cluster] = self._place(self._mask(cluster, width), width)
        return tile

    def _mask(self, cluster: str, width: int) -> Mask:
        if cluster == " ":
            return Mask(b"", 0, 0, 0, 0)
        if self._face:
            # A damaged glyph must not cost the message.
            with log.survive("cannot draw a glyph; using a built-in one", Exception):
                if outline := self._face.outline(cluster):
                    return outline.mask()
                mask = fonts().borrow(cluster, self.size)
                if mask and cells(cluster) == 2 and mask.left + mask.width <= self.size:
                    # Within its em, since a Chinese full stop belongs in a corner of that.
                    return mask._replace(left=mask.left + (width - self.size) // 2)
                if mask and mask.width > width:
                    mask = fonts().borrow(cluster, self.size * width // mask.width)
                return mask._replace(left=(width - mask.width) // 2) if mask else self._box(width)
        from wddmkms.paint._bitmap_font import bitmap_mask

        return bitmap_mask(cluster, self.width) or self._box(width)

    def _box(self, cell: int) -> Mask:
        pen = max(1, self.size // 16)
        width, height = cell - 2 * pen, round(self.size * 0.73)  # as tall as a capital
        edge = b"\xff" * width * pen
        sides = (b"\xff" * pen + bytes(width - 2 * pen) + b"\xff" * pen) * (height - 2 * pen)
        return Mask(edge + sides + edge, width, height, pen, -height)

    def _place(self, mask: Mask, width: int) -> Tile:
        """Set the mask in its cell, moved in or cut where it would stick out."""
        shown = min(mask.width, width)
        left = max(0, min(mask.left, width - shown))
        top = max(0, self._baseline + mask.top)
        before, after = bytes(left), bytes(width - left - shown)
        rows = [bytes(width)] * self.height
        shared: dict[bytes, bytes] = {}
        for y in range(min(mask.height, self.height - top)):
            row = before + mask.coverage[y * mask.width : y * mask.width + shown] + after
            rows[top + y] = shared.setdefault(row, row)
        return tuple(rows)


@lru_cache(maxsize=16)
def _ramps(ink: int, paper: int) -> list[bytes]:
    """For red, green and blue: the channel's value at each coverage."""
    return [
        bytes([low + ((high - low) * coverage + 127) // 255 for coverage in range(256)])
        for low, high in zip(channels(paper), channels(ink), strict=True)
    ]
