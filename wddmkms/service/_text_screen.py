"""The stop screen on a text VT, for when there are no pixels to be had."""

import os
from contextlib import suppress

from wddmkms.report._report import Report
from wddmkms.screen._console import as_text
from wddmkms.screen._style import Style
from wddmkms.seat._lease import Lease

_BEGIN = "\033%G\033[?25l\033[1;37;44m\033[2J\033[H"  # UTF-8, no cursor, white on blue, cleared
_RESET = "\033c"


class TextScreen:
    def __init__(self, style: Style) -> None:
        self._style = style
        self.lease = Lease(graphics=False)

    def show(self, report: Report, hint: str) -> None:
        columns, rows = os.get_terminal_size(self.lease.fd)
        lines = as_text(report, self._style, hint, columns - 2, rows - 2).splitlines()
        self._write(_BEGIN + "".join(f"\r\n {line}" for line in lines))

    def progress(self, percent: float) -> None:
        self._write(f"\033[999H {percent:.0f}% complete\033[K")

    def _write(self, text: str) -> None:
        data = text.encode(errors="replace")
        with suppress(OSError):
            while data:
                data = data[os.write(self.lease.fd, data) :]

    def close(self) -> None:
        self._write(_RESET)
        self.lease.end()
