"""Recognising oopses in the kernel's messages."""

import re

_FATAL = re.compile(
    r"BUG: (kernel NULL pointer|unable to handle|\w* ?stack guard page)"
    r"|[Kk]ernel BUG at "
    r"|Oops\b"
    r"|general protection fault"
    r"|Unable to handle kernel "
    r"|Internal error: "
    # Every other trap that ends in die(), such as "divide error: 0000 [#1] SMP".
    r"|[A-Za-z][\w -]*: [0-9a-f]{4} \[#\d+\]"
)
_BUG = re.compile(r"(watchdog: )?BUG: ")
_SECONDS = 10.0


class OopsFinder:
    """Picks the first line of each oops from a stream of kernel messages.

    One oops announces itself several times ("BUG: ...", "Oops: ..."), and the dying task often
    sets off lesser BUG lines after the end marker. Those lesser ones have no marker of their own.
    """

    def __init__(self) -> None:
        self._last = float("-inf")
        self._inside = False

    def starts_oops(self, seconds: float, text: str) -> bool:
        if text.startswith("---[ end trace"):
            self._inside = False
            return False
        fatal = _FATAL.match(text) is not None
        if not fatal and not _BUG.match(text):
            return False
        recent = seconds - self._last < _SECONDS
        new = not recent or (fatal and not self._inside)
        self._inside = fatal or (recent and self._inside)
        self._last = seconds
        return new
