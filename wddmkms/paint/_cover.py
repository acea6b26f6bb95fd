"""The cover: the logo in the middle of the background."""

from wddmkms.paint._canvas import Box, Canvas, fill, write
from wddmkms.paint._painter import held_logo
from wddmkms.paint._style import Style


def paint_cover(canvas: Canvas, style: Style, width: int, height: int) -> None:
    fill(canvas, style.background, Box(0, 0, width, height))
    if logo := held_logo(style):
        pixels, across = logo.scaled(max(1, width // 2), max(1, height // 4))
        down = len(pixels) // (4 * across)
        write(canvas, pixels, (width - across) // 2, (height - down) // 2, across)
