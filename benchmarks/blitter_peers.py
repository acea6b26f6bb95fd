"""Other libraries' ways of doing a job, each writing into the same buffer as the blitter."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Callable
from ctypes import c_int, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Call = Callable[[], object]

COLOR = 0x2050A0
PIXEL_SIZE = {"XRGB8888": 4, "RGB565": 2, "RGB888": 3, "XRGB2101010": 4}


@dataclass(frozen=True)
class Job:
    """A block of the buffer, in the buffer's own orientation, and what goes into it."""

    source: NDArray[np.uint32] | None  # None for a fill with COLOR
    block: NDArray[np.uint8]  # (height, width, bytes per pixel), a view of the frame buffer
    pixel_format: str
    rotation: int

    @property
    def destination(self) -> tuple[c_void_p, int]:
        return c_void_p(self.block.ctypes.data), self.block.strides[0]

    @property
    def size(self) -> tuple[int, int]:
        return self.block.shape[1], self.block.shape[0]


@cache
def _library(soname: str, package: str) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(soname)
    except OSError as error:
        raise SystemExit(f"{error}\nInstall the Debian package {package}.") from None


@cache
def loops() -> ctypes.CDLL:
    source = Path(__file__).with_name("blitter_loops.c")
    with tempfile.TemporaryDirectory() as directory:
        built = Path(directory, "loops.so")
        flags = ["-O2", "-march=native", "-Wall", "-Wextra", "-shared", "-fPIC"]
        subprocess.run([os.environ.get("CC", "gcc"), *flags, source, "-o", built], check=True)
        return ctypes.CDLL(str(built))


def pointer(array: NDArray[np.generic]) -> c_void_p:
    return c_void_p(array.ctypes.data)


def memcpy(job: Job) -> Call | None:
    if job.source is None or job.pixel_format != "XRGB8888" or job.rotation:
        return None
    (dst, pitch), (width, height) = job.destination, job.size
    rows = c_size_t(width * 4), c_size_t(height)
    return partial(loops().memcpy_rows, dst, c_size_t(pitch), pointer(job.source), *rows)


def pixman(job: Job) -> Call | None:
    lib = _library("libpixman-1.so.0", "libpixman-1-0")
    lib.pixman_image_create_bits.restype = c_void_p
    formats = {
        "XRGB8888": 0x20020888,
        "RGB565": 0x10020565,
        "RGB888": 0x18020888,
        "XRGB2101010": 0x20020AAA,
    }
    (dst, pitch), size = job.destination, job.size
    if job.source is None:
        return partial(lib.pixman_fill, dst, pitch // 4, 32, 0, 0, *size, COLOR)

    height, width = job.source.shape
    create = lib.pixman_image_create_bits
    source = c_void_p(create(formats["XRGB8888"], width, height, pointer(job.source), width * 4))
    target = c_void_p(create(formats[job.pixel_format], *size, dst, pitch))
    if job.rotation:
        to_source = {
            90: (0, -1, width, 1, 0, 0),
            180: (-1, 0, width, 0, -1, height),
            270: (0, 1, 0, -1, 0, height),
        }[job.rotation]
        fixed_point = (c_int * 9)(*(value << 16 for value in (*to_source, 0, 0, 1)))
        lib.pixman_image_set_transform(source, fixed_point)
    op_src = 1
    return partial(lib.pixman_image_composite32, op_src, source, None, target, *[0] * 6, *size)


def libyuv(job: Job) -> Call | None:
    lib = _library("libyuv.so.0", "libyuv0")
    if job.source is None:
        return partial(lib.ARGBRect, *job.destination, 0, 0, *job.size, COLOR)
    height, width = job.source.shape
    arguments = pointer(job.source), width * 4, *job.destination, width, height
    if job.rotation:
        clockwise = 360 - job.rotation
        return partial(lib.ARGBRotate, *arguments, clockwise)
    convert = {
        "XRGB8888": lib.ARGBCopy,
        "RGB565": lib.ARGBToRGB565,
        "RGB888": lib.ARGBToRGB24,
        "XRGB2101010": lib.ARGBToAR30,
    }
    return partial(convert[job.pixel_format], *arguments)


def sdl2(job: Job) -> Call | None:
    # Its surfaces don't rotate, and it widens to 10 bits by another rule.
    if job.rotation or job.pixel_format == "XRGB2101010":
        return None
    lib = _library("libSDL2-2.0.so.0", "libsdl2-2.0-0")
    wrap = lib.SDL_CreateRGBSurfaceWithFormatFrom
    wrap.restype = c_void_p
    formats = {"XRGB8888": 0x16161804, "RGB565": 0x15151002, "RGB888": 0x17401803}
    (dst, pitch), size = job.destination, job.size
    depth = 8 * PIXEL_SIZE[job.pixel_format]
    target = c_void_p(wrap(dst, *size, depth, pitch, formats[job.pixel_format]))
    if job.source is None:
        return partial(lib.SDL_FillRect, target, None, c_uint32(COLOR))
    source = c_void_p(wrap(pointer(job.source), *size, 32, size[0] * 4, formats["XRGB8888"]))
    return partial(lib.SDL_UpperBlit, source, None, target, None)


def numpy(job: Job) -> Call | None:
    if job.source is None:
        return partial(job.block.view(np.uint32)[..., 0].fill, COLOR)
    if job.pixel_format == "RGB888":
        return partial(np.copyto, job.block, job.source[..., None].view(np.uint8)[..., :3])
    source = np.rot90(job.source, job.rotation // 90)
    pixels = job.block.view(f"u{PIXEL_SIZE[job.pixel_format]}")[..., 0]

    def to_rgb565() -> None:
        pixels[...] = (source >> 8 & 0xF800) | (source >> 5 & 0x07E0) | (source >> 3 & 0x001F)

    def to_xrgb2101010() -> None:
        spread = (source << 6 & 0x3FC00000) | (source << 4 & 0xFF000) | (source << 2 & 0x3FC)
        pixels[...] = spread | (spread >> 8 & 0x00300C03)

    converters = {"RGB565": to_rgb565, "XRGB2101010": to_xrgb2101010}
    return converters.get(job.pixel_format, partial(np.copyto, pixels, source))


PEERS = {"memcpy": memcpy, "pixman": pixman, "libyuv": libyuv, "SDL2": sdl2, "numpy": numpy}
