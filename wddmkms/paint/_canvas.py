"""What the stop screen is drawn on."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

BLOCK_PIXELS = 64 * 1024  # a larger picture is written in pieces


class Canvas(Protocol):
    """`source` is little-endian X8R8G8B8. The canvas clips."""

    def system_display_write(
        self,
        source: bytes | bytearray,
        x: int = 0,
        y: int = 0,
        *,
        width: int | None = None,
        height: int | None = None,
        stride: int | None = None,
    ) -> object: ...

    def system_display_fill(
        self, color: int, x: int, y: int, width: int, height: int
    ) -> object: ...


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int


def outside(box: Box, holes: Iterable[Box]) -> list[Box]:
    """The parts of `box` that none of `holes` covers."""
    parts = [box]
    for hole in holes:
        parts = [piece for part in parts for piece in _around(part, hole)]
    return parts


def _around(box: Box, hole: Box) -> list[Box]:
    left, right = max(box.x, hole.x), min(box.x + box.width, hole.x + hole.width)
    top, bottom = max(box.y, hole.y), min(box.y + box.height, hole.y + hole.height)
    if left >= right or top >= bottom:
        return [box]
    pieces = (
        Box(box.x, box.y, box.width, top - box.y),
        Box(box.x, top, left - box.x, bottom - top),
        Box(right, top, box.x + box.width - right, bottom - top),
        Box(box.x, bottom, box.width, box.y + box.height - bottom),
    )
    return [piece for piece in pieces if piece.width and piece.height]


def fill(canvas: Canvas, color: int, box: Box) -> None:
    if box.width > 0 and box.height > 0:
        canvas.system_display_fill(color, *box)


def write(canvas: Canvas, pixels: bytes | bytearray, x: int, y: int, width: int) -> None:
    height = len(pixels) // (4 * width)
    canvas.system_display_write(pixels, x, y, width=width, height=height, stride=4 * width)
