"""Copies the picture that is on the screen into a buffer of ours."""

from typing import Any

from wddmkms.contract._driver import Driver
from wddmkms.contract._picture import Picture
from wddmkms.display._blit import Surface
from wddmkms.display._device import FORMATS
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


def carry(driver: Driver, plane: Plane, picture: Picture) -> str:
    """Returns why it could not; empty if it did."""
    to = picture.buffer.layout
    x, y, *size = (value >> 16 for value in plane.source)
    if not plane.fb_id:
        return "the display showed no picture"
    if plane.place != (0, 0, to.width, to.height) or size != [to.width, to.height]:
        return "it is scaled, or the mode has changed"
    if dict(plane.look).get("rotation", 1) != 1:
        return "its plane is rotated"
    try:
        source = driver.borrow(plane.fb_id)
    except OSError as error:
        return str(error.strerror)
    # Both buffers are in the panel's own orientation.
    surface = Surface(picture.buffer.memory, to.width, to.height, to.pitch, to.format, 0)
    pitch, name = source.layout.pitch, source.layout.format
    try:
        with memoryview(source.memory)[y * pitch + x * FORMATS[name][1] :] as pixels:
            if name in ("XRGB8888", "ARGB8888"):
                surface.write(pixels, 0, 0, to.width, to.height, pitch)
            else:
                surface.write(_widen(pixels, name, pitch, *size), 0, 0, None, None, None)
    finally:
        surface.release()
        driver.free(source)
    return ""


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
