"""Clipped, converting, rotating copies and fills into scanout memory: native/blit, for Python.

The library checks its own bounds, but can only say no. The checks here say what is wrong.
"""

import os
import sys
from operator import index
from typing import Any, final

from wddmkms import _log as log
from wddmkms.display._libblit import ffi, lib

# x1, y1, x2, y2 in the buffer's own (unrotated) pixels; x2 and y2 are exclusive.
_Rect = tuple[int, int, int, int]
# A source's width and height, then the bytes from a pixel to the next across, and down.
_Block = tuple[int, int, int, int]

_INT32_MAX, _INT64_MAX = 2**31 - 1, 2**63 - 1
_MOST_PIXELS = sys.maxsize // 4
_BYTE_ORDERS = {"<": "little", ">": "big", "!": "big"} | dict.fromkeys(("", *"@="), sys.byteorder)
# The `struct` formats of integers, each with its byte order.
_ITEMS = {mark + code: order for mark, order in _BYTE_ORDERS.items() for code in "IBibLlcHhQq"}
_WHAT_TO_PASS = (
    "pass an (h, w) uint32 array of 0xRRGGBB, an (h, w, 4) uint8 array in B, G, R, X order, "
    "or flat bytes and a width"
)

# Python caches no lookup in `lib`, and a glyph takes only a microsecond.
_write_array, _write_view, _fill_rect = lib.write_array, lib.write_view, lib.fill_rect


@final
class Surface:
    """Draws upright pictures into a pixel buffer that it never reads.

    The GIL is released while it draws, so another thread can call `release` meanwhile. No lock
    guards against that, since a signal handler or a forked child could wait on one for ever.
    Instead the C struct owns the export of the memory, and a call keeps its arguments alive.
    """

    __slots__ = ("_height", "_struct", "_width")

    def __init__(
        self, memory: Any, width: int, height: int, pitch: int, pixel_format: str, rotation: int, /
    ) -> None:
        width, height = _dimension("width", width), _dimension("height", height)
        pitch, rotation = _dimension("pitch", pitch), index(rotation)
        if rotation not in (0, 90, 180, 270):
            raise ValueError(f"rotation is {rotation}, but must be 0, 90, 180 or 270")
        found = _find_format(pixel_format)
        row = width * lib.blit_bytes_per_pixel(found)
        if pitch < row:
            raise ValueError(f"pitch is {pitch}, but a row of {width} pixels takes {row} bytes")
        view = _export(memory, (height - 1) * pitch + row)
        with ffi.from_buffer("uint8_t[]", view) as pixels:
            fields = pixels, len(pixels), width, height, pitch, found, rotation
            struct = ffi.new("struct blit_surface *", fields)
        # A pointer stored in a struct keeps nothing alive; the destructor's closure does.
        self._struct = ffi.gc(struct, lambda _: view.release())
        self._width, self._height = (height, width) if rotation % 180 else (width, height)

    @property
    def width(self) -> int:
        """The upright width."""
        return self._width

    @property
    def height(self) -> int:
        """The upright height."""
        return self._height

    def write(
        self,
        source: Any,
        x: int,
        y: int,
        width: int | None,
        height: int | None,
        stride: int | None,
        /,
    ) -> _Rect | None:
        """Copy X8R8G8B8 pixels to (x, y). Return the buffer's damaged rectangle, or None."""
        # cffi would truncate anything that has __int__, such as a numpy.float32.
        x, y = index(x), index(y)
        if abs(x) | abs(y) > _INT64_MAX:
            x, y = _saturate(x), _saturate(y)
        # Our own view: while it lives, no thread can resize, close or release the source's memory.
        try:
            view = memoryview(source)
        except TypeError as error:
            raise _not_a_buffer(error) from None
        # `_struct` is read last, since an __index__ or __buffer__ may have called `release`, and
        # never into a variable, which a traceback would keep.
        try:
            # The usual arrays skip `_describe`, which adds half to the cost of a glyph.
            if width is height is stride is None:
                done = _write_array(_path, self._struct, id(view), x, y)
                if not done.status:
                    return done.x1, done.y1, done.x2, done.y2
            width, height, across, down = _describe(view, width, height, stride)
            done = _write_view(_path, self._struct, id(view), width, height, across, down, x, y)
            if status := done.status:
                _raise_if_refused(status)
                return None
        except BaseException:
            view.release()  # or the traceback keeps the caller from closing the source
            raise
        return done.x1, done.y1, done.x2, done.y2

    def fill(self, color: int, x: int, y: int, width: int, height: int, /) -> _Rect | None:
        """Fill a block with 0xRRGGBB. Return the buffer's damaged rectangle, or None."""
        color, x, y = index(color), index(x), index(y)
        # Added as Python's own integers: numpy's wrap around, and two huge ones may cancel out.
        right, bottom = x + _length("width", width), y + _length("height", height)
        if not 0 <= color <= 0xFFFFFFFF:
            raise ValueError(f"color is {color}, but must be 0xRRGGBB")
        try:
            done = _fill_rect(_path, self._struct, color, x, y, right, bottom)
        except OverflowError:
            x, y, right, bottom = map(_saturate, (x, y, right, bottom))
            done = _fill_rect(_path, self._struct, color, x, y, right, bottom)
        if status := done.status:
            _raise_if_refused(status)
            return None
        return done.x1, done.y1, done.x2, done.y2

    def release(self) -> None:
        """Let go of the memory, so that it can be unmapped. It never waits.

        A call that another thread has begun runs to its end, and until then closing the mapping
        raises BufferError.
        """
        self._struct = ffi.NULL


def _raise_if_refused(status: int) -> None:
    if status == lib.BLIT_NOTHING_VISIBLE:
        return
    if status == lib.BLIT_BAD_SURFACE:  # anything else that is wrong with one fails `Surface()`
        raise ValueError("the surface has been released")
    raise ValueError("the source's strides reach outside any memory")


def _not_a_buffer(error: TypeError) -> TypeError:
    """The caller made no memoryview, and should not be told of one."""
    return TypeError(str(error).removeprefix("memoryview: "))


def _saturate(coordinate: int) -> int:
    """The nearest 64-bit integer, which clips to the same result."""
    return max(-_INT64_MAX - 1, min(coordinate, _INT64_MAX))


def _dimension(name: str, given: int) -> int:
    if not 0 < (value := index(given)) <= _INT32_MAX:
        raise ValueError(f"{name} is {value}, but must be from 1 to {_INT32_MAX}")
    return value


def _length(name: str, given: int) -> int:
    if (value := index(given)) < 0:
        raise _bad_size(name, value)
    return value


def _bad_size(name: str, value: int) -> ValueError:
    why = "but must not be negative" if value < 0 else "larger than any buffer"
    return ValueError(f"{name} is {value}, {why}")


def _find_format(name: str) -> Any:
    if not isinstance(name, str):
        raise TypeError(f"a pixel format must be str, not {type(name).__name__}")
    # C would stop reading the name at a null.
    if "\0" in name or not (found := lib.blit_find_format(name.encode())):
        raise ValueError(
            f"unknown pixel format {name!r}: use a DRM name such as XRGB8888 or RGB565"
        )
    return found


def _export(memory: Any, needed: int) -> memoryview:
    """A view of the memory, which keeps it from being closed or resized."""
    try:
        view = memoryview(memory)
    except TypeError as error:
        raise _not_a_buffer(error) from None
    with view:  # a traceback would keep it, so only a second view outlives the checks
        if view.readonly or not view.c_contiguous:
            raise ValueError("a surface's memory must be writable and contiguous")
        if view.nbytes < needed:
            raise ValueError(f"the surface needs {needed} bytes, but its memory has {view.nbytes}")
        return memoryview(view)


def _describe(
    view: memoryview, width: int | None, height: int | None, stride: int | None
) -> _Block:
    """Where a buffer keeps the pixels that were asked for."""
    if width is not None and not 0 <= (width := index(width)) <= _MOST_PIXELS:
        raise _bad_size("width", width)
    if height is not None and not 0 <= (height := index(height)) <= _MOST_PIXELS:
        raise _bad_size("height", height)
    if stride is not None and not 0 <= (stride := index(stride)) <= _MOST_PIXELS:
        raise _bad_size("stride", stride)
    order = _ITEMS.get(view.format)
    if order is None:
        raise ValueError(
            f"the source's items are not integers (format '{view.format}'): {_WHAT_TO_PASS}"
        )
    if order == "big" and view.itemsize > 1:
        raise ValueError("the source is big-endian: convert it with .astype('<u4')")
    if view.ndim < 2:
        return _describe_flat(view, width, height, stride)
    return _describe_array(view, width, height, stride)


def _describe_array(
    view: memoryview, width: int | None, height: int | None, stride: int | None
) -> _Block:
    shape, steps = view.shape or (), view.strides or ()
    dimensions = len(shape)
    if view.suboffsets:
        raise BufferError(f"the source's rows are reached through pointers: {_WHAT_TO_PASS}")
    if dimensions > 3:
        raise ValueError(f"the source has {dimensions} dimensions: {_WHAT_TO_PASS}")
    if not (view.itemsize == 4 if dimensions == 2 else shape[2] == 4 and view.itemsize == 1):
        raise ValueError(
            f"the source is a {shape} array of {view.itemsize}-byte items: {_WHAT_TO_PASS}"
        )
    if dimensions == 3 and steps[2] != 1 and view.nbytes:
        raise ValueError(
            "the four bytes of a source pixel are not in order in memory: "
            "pass numpy.ascontiguousarray(source)"
        )
    rows, columns = shape[0], shape[1]
    width = columns if width is None else width
    height = rows if height is None else height
    if width > columns or height > rows:
        raise ValueError(
            f"a {width}x{height} block was asked for, but the source array is {columns}x{rows}"
        )
    # numpy makes up the row stride of an array with a single row.
    if stride is not None and stride != steps[0] and (rows > 1 or stride < width * 4):
        raise ValueError(
            f"stride is {stride}, but the source array's rows are {steps[0]} bytes apart: "
            "leave it out"
        )
    return width, height, steps[1], steps[0]


def _describe_flat(
    view: memoryview, width: int | None, height: int | None, stride: int | None
) -> _Block:
    size = view.nbytes
    if size and not view.c_contiguous:
        raise ValueError(f"a flat source must be contiguous: {_WHAT_TO_PASS}")
    if width is None:
        raise ValueError(f"a flat source ({size} bytes) needs a width")
    row = width * 4
    if stride is None:
        stride = row
    elif stride < row:
        raise ValueError(f"stride is {stride}, but a row of {width} pixels takes {row} bytes")
    if width == 0:
        return 0, 0, 4, stride
    rows = 0 if size < row else (size - row) // stride + 1
    if height is None:
        # Bytes that don't make one row are a mistake, not an empty picture.
        height = 1 if size and not rows else rows
    if height > rows:
        raise ValueError(
            f"the source is too short for a {width}x{height} block with stride {stride}: "
            f"its {size} bytes hold {rows} rows"
        )
    return width, height, 4, stride


def _name_of(path: Any) -> str:
    return str(ffi.string(lib.blit_path_name(path)), "ascii")


def _supported_paths() -> dict[str, Any]:
    found: dict[str, Any] = {}
    while path := lib.blit_path_at(len(found)):
        found[_name_of(path)] = path
    return found


_PATHS = _supported_paths()
_path = list(_PATHS.values())[-1]


def paths() -> tuple[str, ...]:
    """The paths that this CPU can run, slowest first."""
    return tuple(_PATHS)


def current_path() -> str:
    """The path in use."""
    return _name_of(_path)


def use_path(name: str, /) -> None:
    """Draw every surface with this path from now on."""
    global _path
    if not isinstance(name, str):
        raise TypeError(f"a path's name must be str, not {type(name).__name__}")
    if name not in _PATHS:
        raise ValueError(f"this CPU has no path {name!r}; it has {paths()}")
    _path = _PATHS[name]


if _forced := os.environ.get("WDDMKMS_BLIT"):
    # A mistyped variable must not be the reason that a stop screen fails to appear.
    with log.survive("WDDMKMS_BLIT is ignored", ValueError):
        use_path(_forced)
