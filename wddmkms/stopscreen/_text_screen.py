"""The stop screen on a text VT, for when there are no pixels to be had."""

import errno
import fcntl
import os
import struct
from array import array
from functools import partial

from wddmkms import _log as log
from wddmkms.display._deadline import Deadline
from wddmkms.paint._console import as_text, progress_text
from wddmkms.paint._style import Style
from wddmkms.report._report import Report
from wddmkms.seat import _vt as vt
from wddmkms.seat._owned_vt import OwnedVt

# Unblanked, UTF-8, no cursor, white on blue, cleared.
_BEGIN = "\033[13]\033%G\033[?25l\033[1;37;44m\033[2J\033[H"
_RESET = "\033c"
_GIO_UNIMAP = 0x4B66  # from linux/kd.h
_MOST_CHARACTERS = 8192  # a font has at most 512 glyphs, each of which stands for a few


def _characters_of(fd: int) -> frozenset[str]:
    """What the VT's font has."""
    pairs = array("H", bytes(4 * _MOST_CHARACTERS))  # a character and its glyph
    request = struct.pack("HP", _MOST_CHARACTERS, pairs.buffer_info()[0])
    count, _ = struct.unpack("HP", fcntl.ioctl(fd, _GIO_UNIMAP, request))
    return frozenset(map(chr, pairs[: 2 * count : 2]))


def _text_vt() -> OwnedVt:
    owned_vt = OwnedVt(graphics=False)
    try:
        if not vt.wake_console():
            raise OSError(errno.EIO, "the kernel's console does not take the display")
    except BaseException:
        owned_vt.end()
        raise
    return owned_vt


class TextScreen:
    def __init__(self, style: Style) -> None:
        self._style = style
        self._deadline = Deadline()  # the console may be on the very GPU that hangs
        self.owned_vt = self._deadline.run(_text_vt, OwnedVt.end)
        self._font: frozenset[str] = frozenset()
        with log.survive("the text console is taken to have only ASCII", OSError):
            self._font = self._deadline.run(partial(_characters_of, self.owned_vt.fd))

    def show(self, report: Report, hint: str) -> None:
        columns, rows = os.get_terminal_size(self.owned_vt.fd)
        lines = as_text(report, self._style, hint, columns - 2, rows - 2, self._font).splitlines()
        self._write(_BEGIN + "".join(f"\r\n {line}" for line in lines))

    def progress(self, percent: float) -> None:
        self._write(f"\033[999H {progress_text(self._style, percent, self._font)}\033[K")

    def _write(self, text: str) -> None:
        data = text.encode(errors="replace")
        with log.survive("cannot write to the text console", OSError):
            while data:
                data = data[self._deadline.run(partial(os.write, self.owned_vt.fd, data)) :]

    def close(self) -> None:
        self._write(_RESET)
        with log.survive("cannot leave the text console's VT", OSError):
            self._deadline.run(self.owned_vt.end)
        self._deadline.close()
