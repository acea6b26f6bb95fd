"""Text as the modules of a QR code, at error correction level L.

libqrencode does it where it is installed. To import segno and have it encode takes longer than all
of a first frame.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from wddmkms import _log

Matrix = Sequence[Sequence[int]]

LIBRARY = "libqrencode.so.4"
_NUMERIC, _BYTES, _LEVEL_L = 0, 2, 0  # QRencodeMode and QRecLevel
_UTF_8 = 26  # its ECI
_IS_DARK = bytes(module & 1 for module in range(256))
# Choosing the best of the eight masks takes segno four times as long, and any of them scans.
_MASK = 2


def can_encode() -> bool:
    return bool(_qrencode() or _segno())


def takes_digits() -> bool:
    """Whether `encode` can give digits a segment of their own, in which they take less room."""
    return bool(_qrencode()) or _segno_takes_segments()


def encode(text: str, digits: str = "") -> Matrix:
    return _by_qrencode(text, digits) if _qrencode() else _by_segno(text, digits)


def _by_qrencode(text: str, digits: str) -> Matrix:
    import ctypes

    library = _qrencode()
    if not (segments := library.QRinput_new2(0, _LEVEL_L)):
        raise MemoryError
    try:
        failed = not text.isascii() and library.QRinput_appendECIheader(segments, _UTF_8)
        for mode, data in ((_BYTES, text.encode()), (_NUMERIC, digits.encode())):
            if data and not failed:
                failed = library.QRinput_append(segments, mode, len(data), data)
        if failed or not (code := library.QRcode_encodeInput(segments)):
            raise OSError(ctypes.get_errno(), "libqrencode has made no code")
    finally:
        library.QRinput_free(segments)
    width = code.contents.width
    modules = ctypes.string_at(code.contents.data, width * width).translate(_IS_DARK)
    library.QRcode_free(code)
    return [modules[start : start + width] for start in range(0, len(modules), width)]


def _by_segno(text: str, digits: str) -> Matrix:
    code = _segno().make_qr(
        [text, digits] if digits else text,
        error="L",
        mode=None if digits else "byte",  # or segno takes some UTF-8 for Kanji
        mask=_MASK,
        encoding="utf-8",
        eci=not text.isascii(),
        boost_error=not digits,
    )
    matrix: Matrix = code.matrix
    return matrix


@cache
def _segno_takes_segments() -> bool:
    """Whether segno makes a segment of each item in a list, in the mode that suits it.

    Its manual has codes of several modes, whose `mode` is None, but not how to ask for one. So
    this is tried first. In one byte segment the link is the same, with a shorter log.
    """
    fallback = "segno cannot mix modes; the QR code will hold less of the log"
    with _log.survive(fallback, Exception, priority=_log.INFO):
        if _segno().make_qr(["a", "1"], mask=_MASK).mode is None:
            return True
        _log.info(fallback)
    return False


@cache
def _segno() -> Any:
    """None without segno. The failure is cached too, or each screen would search the disk."""
    with _log.survive("leaving the QR code out", ImportError):
        import segno

        return segno
    return None


@cache
def _qrencode() -> Any:
    """None without it."""
    with _log.survive("segno makes the QR code", OSError, ImportError, priority=_log.DEBUG):
        from ctypes import CDLL, POINTER, Structure, c_char_p, c_int, c_uint, c_void_p

        class Code(Structure):
            _fields_ = (("version", c_int), ("width", c_int), ("data", c_void_p))

        library = CDLL(LIBRARY, use_errno=True)
        library.QRinput_new2.restype = c_void_p
        library.QRinput_append.argtypes = c_void_p, c_int, c_int, c_char_p
        library.QRinput_appendECIheader.argtypes = c_void_p, c_uint
        library.QRinput_free.argtypes = library.QRcode_encodeInput.argtypes = (c_void_p,)
        library.QRcode_encodeInput.restype = POINTER(Code)
        return library
    return None
