"""What the stop screen is drawn on."""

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


def fill(canvas: Canvas, color: int, box: Box) -> None:
    if box.width > 0 and box.height > 0:
        canvas.system_display_fill(color, *box)


def write(canvas: Canvas, pixels: bytes | bytearray, x: int, y: int, width: int) -> None:
    height = len(pixels) // (4 * width)
    canvas.system_display_write(pixels, x, y, width=width, height=height, stride=4 * width)
