"""Which glyphs a word takes, and where they go, through HarfBuzz."""

import ctypes
import os
import weakref
from ctypes import POINTER, byref, c_char_p, c_int, c_int32, c_uint, c_uint32, c_void_p
from functools import cache
from typing import Any, NamedTuple

from wddmkms import _log as log

LIBRARY = "libharfbuzz.so.0"
_FIELDS = 5  # of 32 bits, in both hb_glyph_info_t and hb_glyph_position_t
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result first
    "blob_create_from_file": (c_void_p, c_char_p),
    "blob_destroy": (None, c_void_p),
    "face_create": (c_void_p, c_void_p, c_uint),
    "face_destroy": (None, c_void_p),
    "font_create": (c_void_p, c_void_p),
    "font_destroy": (None, c_void_p),
    "font_set_scale": (None, c_void_p, c_int, c_int),
    "buffer_create": (c_void_p,),
    "buffer_destroy": (None, c_void_p),
    "buffer_add_utf8": (None, c_void_p, c_char_p, c_int, c_uint, c_int),
    "buffer_guess_segment_properties": (None, c_void_p),
    "buffer_get_glyph_infos": (POINTER(c_uint32), c_void_p, POINTER(c_uint)),
    "buffer_get_glyph_positions": (POINTER(c_int32), c_void_p, POINTER(c_uint)),
    "shape": (None, c_void_p, c_void_p, c_void_p, c_uint),
}


class Placed(NamedTuple):
    glyph: int
    advance: int
    x: int
    y: int


@cache
def harfbuzz() -> Any:
    """None if it is not installed."""
    with log.survive("no text is shaped, for want of HarfBuzz", OSError, AttributeError):
        library = ctypes.CDLL(LIBRARY)
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(library, f"hb_{name}")
            function.restype, function.argtypes = result, arguments
        return library
    return None


class Shaper:
    """For the first font in a file. An em is `scale` units."""

    def __init__(self, path: str, scale: int) -> None:
        library = harfbuzz()
        blob = library.hb_blob_create_from_file(os.fsencode(path))
        face = library.hb_face_create(blob, 0)
        self._font = library.hb_font_create(face)
        weakref.finalize(self, library.hb_font_destroy, self._font)
        library.hb_face_destroy(face)  # the font has its own reference to each
        library.hb_blob_destroy(blob)
        library.hb_font_set_scale(self._font, scale, scale)

    def shape(self, word: str) -> list[Placed]:
        """From left to right. The word is of one script, and so of one direction."""
        library, data, count = harfbuzz(), word.encode(), c_uint()
        buffer = library.hb_buffer_create()
        try:
            library.hb_buffer_add_utf8(buffer, data, len(data), 0, len(data))
            library.hb_buffer_guess_segment_properties(buffer)
            library.hb_shape(self._font, buffer, None, 0)
            infos = library.hb_buffer_get_glyph_infos(buffer, byref(count))
            places = library.hb_buffer_get_glyph_positions(buffer, byref(count))
            return [
                Placed(infos[at], places[at], places[at + 2], places[at + 3])
                for at in range(0, _FIELDS * count.value, _FIELDS)
            ]
        finally:
            library.hb_buffer_destroy(buffer)
