"""Hears Alt+Fn, to tell a person's VT switch from a program's. No other key reaches us."""

import os
import struct
import time

from wddmkms import _log as log
from wddmkms._native import ffi, lib
from wddmkms.seat._keys import ALT, EV_KEY, EVENT, FUNCTION_KEYS, is_keyboard
from wddmkms.seat._sysfs import entries

_FRESH_SECONDS = 5.0  # a compositor switches only when it gets round to the key
_WORD_BITS = 8 * struct.calcsize("L")


def _only(fd: int, kind: int, codes: set[int]) -> None:
    words = [0] * (max(codes) // _WORD_BITS + 1)
    for code in codes:
        words[code // _WORD_BITS] |= 1 << code % _WORD_BITS
    bits = struct.pack(f"{len(words)}L", *words)
    if lib.mask_input(fd, kind, bits, len(bits)):
        raise OSError(ffi.errno, os.strerror(ffi.errno))


class SwitchKeys:
    def __init__(self) -> None:
        self._open: dict[int, str] = {}
        self._alt: set[int] = set()
        self._asked = (0, 0.0)  # the VT, and when

    def fds(self) -> list[int]:
        return list(self._open)

    def rescan(self) -> None:
        self.read(set(self._open))  # a new keyboard may have the name of one that has gone
        for name in entries("/dev/input"):
            if name.startswith("event") and name not in self._open.values() and is_keyboard(name):
                with log.survive(f"the cover will not hear Alt+Fn on {name}", OSError):
                    fd = os.open(f"/dev/input/{name}", os.O_RDONLY | os.O_NONBLOCK)
                    self._open[fd] = name
                    _only(fd, 0, {EV_KEY})
                    _only(fd, EV_KEY, {*ALT, *FUNCTION_KEYS})

    def read(self, ready: set[int]) -> None:
        for fd in ready.intersection(self._open):
            try:
                data = os.read(fd, 256 * EVENT.size)
            except BlockingIOError:
                continue
            except OSError as error:
                log.info(f"the keyboard {self._open.pop(fd)} has gone", error)
                os.close(fd)
                continue
            for _, _, kind, code, value in EVENT.iter_unpack(data):
                if kind == EV_KEY and code in ALT:
                    (self._alt.add if value else self._alt.discard)(code)
                elif kind == EV_KEY and value and code in FUNCTION_KEYS and self._alt:
                    self._asked = FUNCTION_KEYS[code], time.monotonic()

    def asked_for(self, number: int) -> bool:
        """Once for each press."""
        self.read(set(self._open))
        (asked, when), self._asked = self._asked, (0, 0.0)
        return asked == number and time.monotonic() - when < _FRESH_SECONDS

    def close(self) -> None:
        while self._open:
            os.close(self._open.popitem()[0])
