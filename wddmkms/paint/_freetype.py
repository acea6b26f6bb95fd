"""Characters to outlines, and outlines to coverage, through FreeType."""

import os
from collections.abc import Callable, Sequence
from functools import cache, partial
from threading import RLock
from typing import Any, NamedTuple

OUTLINE_SIZE = 96  # of packed outlines, whose points are rounded to 1/384 em
_ADVANCE_BYTES = 2  # before the points
_ONE = 1 << 16  # FreeType's factors, weights and advances are in 16.16 fixed point
# FreeType's objects are for one thread at a time, and cffi releases the GIL. The lock is
# reentrant because the garbage collector can free an object in the middle of a call.
_lock = RLock()


class FontError(Exception):
    """FreeType refused a font or a glyph."""


class Mask(NamedTuple):
    """One byte of coverage a pixel, placed relative to the pen on the baseline."""

    coverage: bytes
    width: int
    height: int
    left: int
    top: int


class Outline:
    """A character and the marks upon it. It needs neither its face nor the font's file."""

    def __init__(self, glyphs: list[Any]) -> None:
        self._glyphs = glyphs

    @classmethod
    def of_cluster(cls, packed: Sequence[bytes]) -> "Outline":
        return cls([_unpack([(each, 0, 0)], advance_of(each)) for each in packed])

    @classmethod
    def of_word(cls, parts: Sequence[tuple[bytes, int, int]]) -> "Outline":
        """Packed outlines, each with its x and y in 1/64 pixel."""
        return cls([_unpack(parts, 0)])

    def mask(self, scale: float = 1) -> Mask:
        with _lock:
            base, *marks = [_render(glyph, scale) for glyph in self._glyphs]
        advance = round(self._glyphs[0].advance.x * scale / _ONE)
        for mark in marks:
            # Most fonts draw a mark back from its letter's end; JetBrains Mono, from its start.
            is_drawn_back = mark.left + mark.width // 2 < 0
            base = _overlay(base, mark._replace(left=mark.left + advance * is_drawn_back))
        return base


class Face:
    """A font, given as its bytes or its path, at one size.

    Raises FontError, or ImportError without FreeType. `weight` is for a font whose first
    variable axis is the weight. Outlines that will be scaled should not be `hinted`. `index`
    chooses among the fonts of a collection.
    """

    def __init__(
        self, font: bytes | str, size: int, weight: int = 0, hinted: bool = True, index: int = 0
    ) -> None:
        with _lock:
            ffi, lib, library = _freetype()
            out, data = ffi.new("FT_Face *"), None
            if isinstance(font, str):
                _check(lib.FT_New_Face(library, os.fsencode(font), index, out))
            else:
                data = ffi.from_buffer("unsigned char[]", font)
                _check(lib.FT_New_Memory_Face(library, data, len(font), index, out))
            # FreeType reads `data` in place for as long as the face lives.
            self._face = ffi.gc(out[0], partial(_free, lib.FT_Done_Face, keep=data))
            _check(lib.FT_Set_Pixel_Sizes(self._face, 0, size))
            if weight:
                _check(lib.FT_Set_Var_Design_Coordinates(self._face, 1, [weight * _ONE]))
        # Some Chinese fonts also hold one-bit pictures of their glyphs, which do not scale.
        hinting = lib.FT_LOAD_DEFAULT if hinted else lib.FT_LOAD_NO_HINTING
        self._flags = lib.FT_LOAD_NO_BITMAP | hinting

    def outline(self, cluster: str) -> Outline | None:
        """None if the font lacks the character. Marks that it lacks are left out."""
        ffi, lib, _ = _freetype()
        glyphs: list[Any] = []
        with _lock:
            for char in cluster:
                if index := lib.FT_Get_Char_Index(self._face, ord(char)):
                    out = ffi.new("FT_Glyph *")
                    _check(lib.FT_Load_Glyph(self._face, index, self._flags))
                    _check(lib.FT_Get_Glyph(self._face.glyph, out))
                    glyphs.append(ffi.gc(out[0], partial(_free, lib.FT_Done_Glyph)))
                elif not glyphs:
                    return None
        return Outline(glyphs)

    def glyph_of(self, char: str) -> int:
        """0 if the font lacks it."""
        with _lock:
            return int(_freetype()[1].FT_Get_Char_Index(self._face, ord(char)))

    def packed(self, glyph: int) -> bytes:
        """Its advance and outline, as native/freetype/packed.h has it. For `OUTLINE_SIZE`."""
        ffi, lib, _ = _freetype()
        with _lock:
            _check(lib.FT_Load_Glyph(self._face, glyph, self._flags))
            slot = self._face.glyph
            points = ffi.new("unsigned char[]", size := lib.pack_outline(slot, ffi.NULL, 0))
            lib.pack_outline(slot, points, size)
            advance: int = max(0, min(slot.advance.x, 256**_ADVANCE_BYTES - 1))
        return advance.to_bytes(_ADVANCE_BYTES) + bytes(ffi.buffer(points))


def advance_of(packed: bytes) -> int:
    """In 1/64 pixel."""
    return int.from_bytes(packed[:_ADVANCE_BYTES])


def _unpack(parts: Sequence[tuple[bytes, int, int]], advance: int) -> Any:
    ffi, lib, library = _freetype()
    points = [ffi.from_buffer("unsigned char[]", data[_ADVANCE_BYTES:]) for data, _, _ in parts]
    placed = [(data, len(data), x, y) for data, (_, x, y) in zip(points, parts, strict=True)]
    out = ffi.new("FT_Glyph *")
    with _lock:
        _check(lib.unpack_outlines(library, placed, len(placed), out))
    out[0].advance.x = advance * _ONE // 64
    return ffi.gc(out[0], partial(_free, lib.FT_Done_Glyph))


@cache
def _freetype() -> tuple[Any, Any, Any]:
    """cffi's two objects and the FT_Library, which is never freed: every outline needs it."""
    from wddmkms.paint._libfreetype import ffi, lib

    out = ffi.new("FT_Library *")
    _check(lib.FT_Init_FreeType(out))
    return ffi, lib, out[0]


def _check(error: int) -> None:
    if error:  # distributions build FreeType without its error strings; see fterrdef.h
        raise FontError(f"FreeType error {error:#04x}")


def _free(done: Callable[[Any], object], handle: Any, keep: object = None) -> None:
    with _lock:
        done(handle)


def _render(glyph: Any, scale: float) -> Mask:
    ffi, lib, _ = _freetype()
    copy = ffi.new("FT_Glyph *")  # scaling and rendering both work in place
    _check(lib.FT_Glyph_Copy(glyph, copy))
    try:
        if scale != 1:
            factor = round(scale * _ONE)
            matrix = ffi.new("FT_Matrix *", [factor, 0, 0, factor])
            _check(lib.FT_Glyph_Transform(copy[0], matrix, ffi.NULL))
        _check(lib.FT_Glyph_To_Bitmap(copy, lib.FT_RENDER_MODE_NORMAL, ffi.NULL, True))
        rendered = ffi.cast("FT_BitmapGlyph", copy[0])
        bitmap = rendered.bitmap
        width, height, pitch = bitmap.width, bitmap.rows, bitmap.pitch
        if not width or not height:
            return Mask(b"", 0, 0, 0, 0)
        coverage = ffi.buffer(bitmap.buffer, abs(pitch) * height)[:]
        if pitch != width:  # rows may be padded, and a negative pitch puts the last one first
            starts = range(0, len(coverage), abs(pitch))[:: 1 if pitch > 0 else -1]
            coverage = b"".join([coverage[start : start + width] for start in starts])
        return Mask(coverage, width, height, rendered.left, -rendered.top)
    finally:
        lib.FT_Done_Glyph(copy[0])


def _overlay(*masks: Mask) -> Mask:
    left, top = min(mask.left for mask in masks), min(mask.top for mask in masks)
    width = max(mask.left + mask.width for mask in masks) - left
    height = max(mask.top + mask.height for mask in masks) - top
    coverage = bytearray(width * height)
    for mask in masks:
        paste(coverage, width, mask._replace(left=mask.left - left, top=mask.top - top))
    return Mask(bytes(coverage), width, height, left, top)


def paste(coverage: bytearray, width: int, mask: Mask) -> None:
    """Add the mask to rows of that width, as far as it lies within them."""
    first, last = max(0, -mask.left), min(mask.width, width - mask.left)
    if first >= last:
        return
    for y in range(max(0, -mask.top), min(mask.height, len(coverage) // width - mask.top)):
        row = mask.coverage[y * mask.width + first : y * mask.width + last]
        start = (mask.top + y) * width + mask.left
        span = slice(start + first, start + last)
        is_blank = coverage.count(0, span.start, span.stop) == len(row)
        coverage[span] = row if is_blank else bytes(map(max, coverage[span], row))
