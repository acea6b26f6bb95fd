"""The order in which a row's characters are seen, through FriBiDi."""

import ctypes
from ctypes import byref, c_int, c_int8, c_uint32, c_void_p
from functools import cache
from typing import Any

from wddmkms import _log as log

LIBRARY = "libfribidi.so.0"
_BY_FIRST_LETTER = 0x40  # FRIBIDI_PAR_ON


@cache
def fribidi() -> Any:
    """None if it is not installed."""
    with log.survive("no text is shaped, for want of FriBiDi", OSError, AttributeError):
        library = ctypes.CDLL(LIBRARY)
        library.fribidi_log2vis.restype = c_int8
        library.fribidi_log2vis.argtypes = [c_void_p, c_int, *[c_void_p] * 5]
        return library
    return None


def visual_order(row: str) -> tuple[str, list[int]]:
    """The row from left to right, and each character's place in that.

    Brackets are mirrored, and Arabic letters are in the joined forms that Unicode has.
    """
    room = 1 << len(row).bit_length()  # ctypes keeps a class for each length
    logical = (c_uint32 * room)(*map(ord, row))
    visual, places = (c_uint32 * room)(), (c_int * room)()
    direction = byref(c_uint32(_BY_FIRST_LETTER))
    if not fribidi().fribidi_log2vis(logical, len(row), direction, visual, places, None, None):
        log.warning("FriBiDi cannot order a row", MemoryError())
        return row, list(range(len(row)))
    return "".join(map(chr, visual[: len(row)])), places[: len(row)]
