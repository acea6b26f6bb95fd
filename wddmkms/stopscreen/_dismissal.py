"""What the person at a stop screen can do to end it, and the hint that says so."""

import math
import time

from wddmkms.seat import _vt as vt
from wddmkms.seat._keys import ANY_KEY
from wddmkms.seat._owned_vt import OwnedVt
from wddmkms.seat._pointers import TAP, InputDevices, Kind
from wddmkms.stopscreen._incident import HINT, DismissPolicy

_UNREAD_SECONDS = 1.0  # a tap this early was meant for the program underneath
# Whole sentences, so that each can be translated. By whether a key, a click and a touch end it.
_HINTS = {
    (False, False, False): "",
    (True, False, False): HINT,
    (False, True, False): "Click to continue.",
    (False, False, True): "Touch the screen to continue.",
    (True, True, False): "Press any key or click to continue.",
    (True, False, True): "Press any key or touch the screen to continue.",
    (False, True, True): "Click or touch the screen to continue.",
    (True, True, True): "Press any key, click or touch the screen to continue.",
}


class Dismissal:
    """Holds the input devices back from other programs, whichever of them may end the screen."""

    def __init__(self, policy: DismissPolicy) -> None:
        self._policy = policy
        self._by_key = policy.progress is None and policy.dismiss != "never"
        self._by_pointer = self._by_key and policy.dismiss == "any"
        self._devices = InputDevices()

    def fds(self) -> list[int]:
        return self._devices.fds()

    def rescan(self, *, is_seen: bool) -> None:
        devices = self._devices
        if is_seen and self._by_pointer:
            devices.taps_from = min(devices.taps_from, time.monotonic() + _UNREAD_SECONDS)
        if self._policy.progress is None:  # during a crash dump no program is underneath
            devices.rescan()

    def hint(self, owned_vt: OwnedVt | None) -> str:
        keys = self._by_key and self._devices.has_keys(through_vt=owned_vt is not None)
        kinds = self._devices.pointer_kinds() if self._by_pointer else set()
        return _HINTS[keys, bool(kinds - {Kind.TOUCH_SCREEN}), Kind.TOUCH_SCREEN in kinds]

    def read(self, ready: set[int], owned_vt: OwnedVt | None) -> str:
        """Why the screen ends, if it does."""
        # What the VT hears comes from keyboards that we could not open or grab.
        typed = owned_vt is not None and owned_vt.fd in ready and owned_vt.read_keys()
        heard = [self._devices.read(fd) for fd in ready.intersection(self.fds())]
        if self._by_key and (typed or ANY_KEY in heard):
            return "a key was pressed"
        if TAP in heard:
            return "it was clicked or touched"
        for number in filter(None, heard):
            if owned_vt is None and self._by_key:
                return "a key was pressed"
            if self._policy.vt_switching and (owned_vt is not None or vt.active()):
                vt.request_switch(number)
                if owned_vt is None:  # with no VT to wait on, it would cover that one too
                    return "another VT was asked for"
        return ""

    def close(self) -> None:
        """A `rescan` starts again, with a new first second."""
        self._devices.taps_from = math.inf
        self._devices.close()
