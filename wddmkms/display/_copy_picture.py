"""Copies what a plane shows from another program's frame buffer into one of ours."""

from typing import Any

from wddmkms.display._device import FORMATS, Buffer
from wddmkms.display._state import Plane

# The shift and the width in bits of red, green and blue.
_CHANNELS = {
    "BGR8888": ((0, 8), (8, 8), (16, 8)),
    "RGB2101010": ((20, 10), (10, 10), (0, 10)),
    "BGR2101010": ((0, 10), (10, 10), (20, 10)),
    "RGB888": ((16, 8), (8, 8), (0, 8)),
    "RGB565": ((11, 5), (5, 6), (0, 5)),
    "RGB1555": ((10, 5), (5, 5), (0, 5)),
}


def why_not_copyable(plane: Plane, to: Buffer) -> str:
    """Empty if a pixel of the plane's frame buffer is a pixel of the screen."""
    width, height = to.layout[:2]
    if not plane.fb_id:
        return "the display showed no picture"
    upright = (height, width) if plane.rotation % 180 else (width, height)
    if plane.place != (0, 0, width, height) or plane.source_pixels[2:] != upright:
        return "it is scaled, or the mode has changed"
    if plane.is_reflected:
        return "its plane is reflected"
    return ""


def copy_picture(plane: Plane, source: Buffer, to: Buffer) -> None:
    """Turned as the plane turns it, since `to` is in the panel's own orientation."""
    x, y, width, height = plane.source_pixels
    pitch, name = source.layout.pitch, source.layout.format
    start = y * pitch + x * FORMATS[name][1]
    with to.turned(plane.rotation) as surface, memoryview(source.memory)[start:] as pixels:
        if name in ("XRGB8888", "ARGB8888"):
            surface.write(pixels, 0, 0, width, height, pitch)
        else:
            surface.write(_widen(pixels, name, pitch, width, height), 0, 0, None, None, None)


def _widen(pixels: memoryview, name: str, pitch: int, width: int, height: int) -> Any:
    import numpy as np

    size = FORMATS[name][1]
    raw = np.ndarray((height, width, size), np.uint8, pixels, strides=(pitch, size, 1)).copy()
    packed, out = np.zeros((2, height, width), np.uint32)
    for byte in range(size):
        packed |= raw[..., byte].astype(np.uint32) << 8 * byte
    for shift, bits in _CHANNELS[name.lstrip("XA")]:
        most = (1 << bits) - 1
        out = out << 8 | ((packed >> shift & most) * 255 + most // 2) // most
    return out
