"""The test pictures, and what a frame buffer holds.

Nothing here uses the blitter or its table of formats, since they are under test.
"""

import re
import struct
from typing import NamedTuple

from wddmkms.contract._enabled import ColorFormat
from wddmkms.display._device import Device, Layout
from wddmkms.display._state import State

SIDE = 8  # of the block that is written
Blocks = tuple[tuple[int, int], ...]  # a black picture with the block at each upright (x, y)
BLACK: Blocks = ()
MARKED: Blocks = ((13, 7),)


def in_corners(width: int, height: int) -> Blocks:
    """Between them, these blocks hang over all four edges."""
    return (width - 3, -5), (-2, height - 4)


def _colour(column: int, row: int) -> int:
    """No two are alike even in 15 bits, so a block that is turned or skewed shows."""
    return (0xF8 - 0x18 * column) << 16 | (0x28 + 0x18 * row) << 8 | 0x68


def block(alpha: int = 0xFF, stride: int = 4 * SIDE) -> bytes:
    """The source for a write. What lies between its rows is white."""
    rows = [[alpha << 24 | _colour(column, row) for column in range(SIDE)] for row in range(SIDE)]
    return b"".join(struct.pack(f"<{SIDE}I", *row).ljust(stride, b"\xff") for row in rows)


def _channels(pixel_format: str) -> list[tuple[str, int]]:
    """A DRM name spells them out, highest first: XRGB2101010 is X of 2 bits, R of 10, and so on."""
    letters, widths = re.findall("[A-Z]", pixel_format), re.findall(r"10|\d", pixel_format)
    return list(zip(letters, map(int, widths), strict=True))


def bits_per_pixel(pixel_format: str) -> int:
    return sum(bits for _, bits in _channels(pixel_format))


def direct3d_format(pixel_format: str) -> ColorFormat:
    name = "".join(f"{letter}{bits}" for letter, bits in _channels(pixel_format))
    return ColorFormat.__members__.get(name.replace("X2", "A2"), ColorFormat.UNKNOWN)


def _encode(colour: int, pixel_format: str) -> bytes:
    """Opaque, and with no bit set that the format leaves unused."""
    levels = {"X": 0, "A": 0xFF, "R": colour >> 16, "G": colour >> 8 & 0xFF, "B": colour & 0xFF}
    value = 0
    for letter, bits in _channels(pixel_format):
        value = value << bits | levels[letter] * 0x101 >> 16 - bits
    return value.to_bytes(bits_per_pixel(pixel_format) // 8, "little")


def in_buffer(x: int, y: int, layout: Layout, rotation: int) -> tuple[int, int]:
    """Where an upright pixel lies once the picture is turned counter-clockwise."""
    right, bottom = layout.width - 1, layout.height - 1
    return {0: (x, y), 90: (y, bottom - x), 180: (right - x, bottom - y), 270: (right - y, x)}[
        rotation
    ]


def render(blocks: Blocks, layout: Layout, rotation: int) -> bytearray:
    """Row after row, with nothing between them."""
    black = _encode(0, layout.format)
    size, pixels = len(black), bytearray(black) * (layout.width * layout.height)
    for left, top in blocks:
        for row, column in (divmod(number, SIDE) for number in range(SIDE * SIDE)):
            x, y = in_buffer(left + column, top + row, layout, rotation)
            if 0 <= x < layout.width and 0 <= y < layout.height:
                start = (y * layout.width + x) * size
                pixels[start : start + size] = _encode(_colour(column, row), layout.format)
    return pixels


class Scanout(NamedTuple):
    """The part of a frame buffer that a display shows. With no frame buffer, its width is 0."""

    layout: Layout
    pixels: bytes = b""  # as from `render`; empty if they are tiled, scaled or turned
    padding: bytes = b""  # all that lies between the rows

    def holds(self, blocks: Blocks, rotation: int) -> bool:
        if not self.pixels:
            return not self.layout.width and not blocks
        pixels, white = bytearray(self.pixels), _encode(0xFFFFFF, self.layout.format)
        for byte, used in enumerate(white):
            if used != 0xFF:
                mask = bytes(value & used for value in range(256))
                pixels[byte :: len(white)] = pixels[byte :: len(white)].translate(mask)
        return pixels == render(blocks, self.layout, rotation)


def read_scanout(device: Device, state: State, connector_id: int) -> Scanout:
    connector = state.connector(connector_id)
    mode = state.mode_of(connector)
    if mode is None or not (plane := state.primary(connector.crtc_id)).fb_id:
        return Scanout(Layout(0, 0, 0, ""))
    x, y, width, height = plane.source_pixels
    layout = device.describe(plane.fb_id)._replace(width=width, height=height)
    fills_screen = plane.place == (0, 0, width, height) == (0, 0, mode.width, mode.height)
    if not (fills_screen and layout.linear) or plane.rotation or plane.is_reflected:
        return Scanout(layout)
    buffer = device.borrow(plane.fb_id)
    try:
        memory = buffer.memory[y * layout.pitch : (y + height) * layout.pitch]
    finally:
        device.free(buffer)
    size, starts = bits_per_pixel(layout.format) // 8, range(0, len(memory), layout.pitch)
    left, right = x * size, (x + width) * size
    return Scanout(
        layout,
        b"".join([memory[start + left : start + right] for start in starts]),
        b"".join([memory[start + right : start + layout.pitch] for start in starts]),
    )
