"""What the blitter should do, in numpy, and a surface to hold it to that."""

import numpy as np

from wddmkms.display import _blit

# Bytes per pixel; the shift and bits of red, green and blue; the bits that are always set.
LAYOUTS = {
    "XRGB8888": (4, ((16, 8), (8, 8), (0, 8)), 0),
    "ARGB8888": (4, ((16, 8), (8, 8), (0, 8)), 0xFF000000),
    "XBGR8888": (4, ((0, 8), (8, 8), (16, 8)), 0xFF000000),
    "ABGR8888": (4, ((0, 8), (8, 8), (16, 8)), 0xFF000000),
    "RGB888": (3, ((16, 8), (8, 8), (0, 8)), 0),
    "RGB565": (2, ((11, 5), (5, 6), (0, 5)), 0),
    "XRGB1555": (2, ((10, 5), (5, 5), (0, 5)), 0),
    "XRGB2101010": (4, ((20, 10), (10, 10), (0, 10)), 0xC0000000),
    "ARGB2101010": (4, ((20, 10), (10, 10), (0, 10)), 0xC0000000),
    "ABGR2101010": (4, ((0, 10), (10, 10), (20, 10)), 0xC0000000),
}
ROTATIONS = (0, 90, 180, 270)


def noise(height, width, seed=0):
    return np.random.default_rng(seed).integers(1 << 32, size=(height, width), dtype=np.uint32)


def encode(pixels, pixel_format):
    """(h, w) X8R8G8B8 values as (h, w, bytes per pixel) stored bytes."""
    size, channels, opaque = LAYOUTS[pixel_format]
    values = pixels
    if pixel_format != "XRGB8888":
        values = np.full(pixels.shape, opaque, np.uint32)
        for source_shift, (shift, bits) in zip((16, 8, 0), channels, strict=True):
            values |= (pixels >> source_shift & 0xFF) * 0x101 >> (16 - bits) << shift
    return np.ascontiguousarray(values, "<u4")[..., None].view(np.uint8)[..., :size]


class Screen:
    """A surface in the midst of noise, `offset` bytes past the start of a cache line."""

    def __init__(self, width, height, pixel_format="XRGB8888", rotation=0, padding=0, offset=0):
        self.pixel_format, self.turns = pixel_format, rotation // 90
        size = LAYOUTS[pixel_format][0]
        pitch = width * size + padding
        length = pitch * height - padding
        self.memory = noise(1, length // 4 + 80, seed=1).view(np.uint8)[0]
        self.start = 64 + -self.memory.ctypes.data % 64 + offset
        self.shape, self.strides = (height, width, size), (pitch, size, 1)
        inside = self.memory[self.start : self.start + length]
        self.surface = _blit.Surface(inside, width, height, pitch, pixel_format, rotation)

    def expect(self, pixels, x, y):
        """All the memory, and the damage, once `pixels` are at (x, y)."""
        memory = self.memory.copy()
        buffer = np.ndarray(self.shape, np.uint8, memory, self.start, self.strides)
        touched = np.zeros(self.shape[:2], bool)
        upright = np.rot90(buffer, -self.turns)
        left, right = max(x, 0), min(x + pixels.shape[1], upright.shape[1])
        top, bottom = max(y, 0), min(y + pixels.shape[0], upright.shape[0])
        if left >= right or top >= bottom:
            return memory, None
        visible = pixels[top - y : bottom - y, left - x : right - x]
        upright[top:bottom, left:right] = encode(visible, self.pixel_format)
        np.rot90(touched, -self.turns)[top:bottom, left:right] = True
        rows, columns = np.flatnonzero(touched.any(1)), np.flatnonzero(touched.any(0))
        return memory, (columns[0], rows[0], columns[-1] + 1, rows[-1] + 1)

    def check(self, draw, pixels, x, y):
        """On every path, `draw(surface)` puts `pixels` at (x, y) and changes nothing else."""
        before, chosen = self.memory.copy(), _blit.current_path()
        expected, damage = self.expect(pixels, x, y)
        try:
            for path in _blit.paths():
                _blit.use_path(path)
                self.memory[:] = before
                assert draw(self.surface) == damage, path
                assert np.array_equal(self.memory, expected), path
        finally:
            _blit.use_path(chosen)

    def check_write(self, pixels, x=0, y=0):
        self.check(lambda surface: surface.write(pixels, x, y, None, None, None), pixels, x, y)

    def check_fill(self, color, x, y, width, height):
        pixels = np.broadcast_to(np.uint32(color), (height, width))
        self.check(lambda surface: surface.fill(color, x, y, width, height), pixels, x, y)
