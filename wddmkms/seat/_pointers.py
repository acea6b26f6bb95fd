"""Touch screens, touchpads and mice, grabbed along with the keyboards.

The kernel sends only what has changed, so a program that misses events is wrong from then on.
Hence a grab begins with nothing pressed, a tap is heard when it is over, and the axes get back the
values that the program last saw.
"""

import fcntl
import math
import os
import struct
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from enum import Enum, auto

from wddmkms import _log as log
from wddmkms._native import lib
from wddmkms.seat._keys import (
    EV_KEY,
    EV_SYN,
    EVENT,
    POINTER_BUTTONS,
    SYN_DROPPED,
    Event,
    Keyboards,
    bitmap,
    keys_down,
)

TAP = -1  # from `read`, beside ANY_KEY and the numbers of VTs

# From linux/input-event-codes.h.
_EV_ABS, _SYN_REPORT = 3, 0
_X, _Y, _RESERVED, _SLOT, _SLOT_X, _SLOT_Y, _TRACKING_ID = 0, 1, 0x2E, 0x2F, 0x35, 0x36, 0x39
_BTN_LEFT, _BTN_TOOL_PEN, _BTN_TOOL_FINGER, _BTN_TOUCH = 0x110, 0x140, 0x145, 0x14A
_BUTTONS = range(_BTN_LEFT, 0x118)
_PROP_DIRECT, _PROP_ACCELEROMETER = 1, 6
_AXES, _MOST_SLOTS = 0x40, 64
_ABSINFO = struct.Struct("6i")  # value, minimum, maximum, fuzz, flat, resolution

_HELD_SECONDS = 1.0  # how long a finger that was down before the grab gets to come up by itself
_PAD_TAP_SECONDS, _PAD_TAP_TRAVEL = 0.5, 0.03  # more than this share of a touchpad is motion
_Change = tuple[int, int, int]  # an event's type, code and value


def _request(like: int, number: int, size: int) -> int:
    """cffi takes no macro with arguments. Only the direction's bits differ by architecture."""
    return like & ~0x1FFF00FF | size << 16 | number


_EVIOCSCLOCKID = _request(lib.EVIOCGRAB, 0xA0, 4)
_EVIOCGABS = _request(lib.EVIOCGKEY_ALL, 0x40, _ABSINFO.size)  # plus the axis
_EVIOCGMTSLOTS = _request(lib.EVIOCGKEY_ALL, 0x0A, 4 + 4 * _MOST_SLOTS)


class Kind(Enum):
    MOUSE = auto()  # also a pen on a tablet, and a virtual machine's pointer
    TOUCHPAD = auto()
    TOUCH_SCREEN = auto()


def _has(bits: int, *codes: int) -> bool:
    return all(bits >> code & 1 for code in codes)


def _axes_of(name: str) -> list[int]:
    bits = bitmap(f"{name}/device/capabilities/abs")
    # A game controller with very many axes runs on into the numbers of multi-touch.
    return [a for a in range(_RESERVED if _has(bits, _RESERVED) else _AXES) if _has(bits, a)]


def kind_of(name: str) -> Kind | None:
    """None for a power button, a lid switch, a game controller or a sensor."""
    keys, axes = bitmap(f"{name}/device/capabilities/key"), set(_axes_of(name))
    is_multi_touch = {_SLOT_X, _SLOT_Y} <= axes
    if is_multi_touch or {_X, _Y} <= axes:
        properties = bitmap(f"{name}/device/properties")
        if _has(properties, _PROP_ACCELEROMETER):
            return None
        if _has(properties, _PROP_DIRECT):
            return Kind.TOUCH_SCREEN
        if _has(keys, _BTN_TOOL_PEN):
            return Kind.MOUSE
        if _has(keys, _BTN_TOOL_FINGER):
            return Kind.TOUCHPAD
        if is_multi_touch or (_has(keys, _BTN_TOUCH) and not _has(keys, _BTN_LEFT)):
            return Kind.TOUCH_SCREEN
    return Kind.MOUSE if _has(keys, _BTN_LEFT) else None


class _Device:
    """What the kernel holds of one pointer."""

    def __init__(self, fd: int, axes: list[int]) -> None:
        self._fd, self._axes = fd, axes
        self.has_slots = _SLOT in axes

    def axis(self, code: int) -> tuple[int, int]:
        """Its value and its length."""
        if code not in self._axes:
            return 0, 0
        answer = fcntl.ioctl(self._fd, _EVIOCGABS + code, bytes(_ABSINFO.size))
        value, least, most = _ABSINFO.unpack(answer)[:3]
        return value, most - least

    def _in_slots(self, code: int) -> list[int]:
        if not self.has_slots or code not in self._axes:
            return []
        question = struct.pack("I", code) + bytes(4 * _MOST_SLOTS)
        answer = memoryview(fcntl.ioctl(self._fd, _EVIOCGMTSLOTS, question)).cast("i")
        return list(answer[1 : self.axis(_SLOT)[1] + 2])

    def fingers(self) -> set[int]:
        return {slot for slot, number in enumerate(self._in_slots(_TRACKING_ID)) if number >= 0}

    def pressed(self) -> set[int]:
        """Not a pen or a finger that only hovers."""
        keys = keys_down(self._fd)
        return {k for k in keys if k in _BUTTONS or k == _BTN_TOUCH or k not in POINTER_BUTTONS}

    def is_idle(self) -> bool:
        return not (self.pressed() or self.fingers())

    def send(self, changes: Iterable[_Change]) -> None:
        """As if from the driver, which then finds the slot that it chose last."""
        ending = (_EV_ABS, _SLOT, self.axis(_SLOT)[0]), (EV_SYN, _SYN_REPORT, 0)
        os.write(self._fd, b"".join(EVENT.pack(0, 0, *change) for change in (*changes, *ending)))

    def lift_fingers(self) -> None:
        changes = [(EV_KEY, key, 0) for key in keys_down(self._fd) & POINTER_BUTTONS]
        for slot in self.fingers():
            changes += [(_EV_ABS, _SLOT, slot), (_EV_ABS, _TRACKING_ID, -1)]
        self.send(changes)

    def way_back(self) -> list[_Change]:
        """What would give every axis the value that it has now."""
        changes = [(_EV_ABS, code, self.axis(code)[0]) for code in self._axes if code < _SLOT]
        for code in (code for code in self._axes if code > _SLOT and code != _TRACKING_ID):
            for slot, value in enumerate(self._in_slots(code)):
                changes += [(_EV_ABS, _SLOT, slot), (_EV_ABS, code, value)]
        if self._in_slots(_TRACKING_ID):  # a slot becomes the current one by a change in it
            changes.append((_EV_ABS, _SLOT, self.axis(_SLOT)[0]))
            changes += [(_EV_ABS, _TRACKING_ID, 0), (_EV_ABS, _TRACKING_ID, -1)]
        return changes

    def drain(self) -> None:
        with suppress(BlockingIOError):
            os.read(self._fd, 4096 * EVENT.size)


class _Taps:
    """Follows a grabbed pointer's events."""

    def __init__(self, device: _Device, kind: Kind) -> None:
        self._device, self._kind = device, kind
        self._slot = device.axis(_SLOT)[0]
        self._pressed: set[int] = set()
        self._fingers: set[int] = set()
        self._place = {code: device.axis(code)[0] for code in (_X, _Y)}
        self._reach = _PAD_TAP_TRAVEL * device.axis(_X)[1]
        self._touched_at: float | None = None
        self._start: tuple[int, ...] | None = None  # of a touch that has not moved
        self._began = -math.inf  # when the latest click or tap did

    def follow(self, events: Iterable[Event]) -> float:
        """When a click or a tap began, once all is up again. Else minus infinity."""
        for seconds, microseconds, kind, code, value in events:
            now = seconds + microseconds / 1e6
            if (kind, code) == (EV_SYN, SYN_DROPPED):
                self._start_again()
                break
            if (kind, code) == (EV_SYN, _SYN_REPORT):
                self._end_frame(now)
            elif kind == EV_KEY and (code in _BUTTONS or code == _BTN_TOUCH):
                (self._pressed.add if value else self._pressed.discard)(code)
                if value == 1 and code in _BUTTONS:
                    self._began = now
            elif (kind, code) == (_EV_ABS, _SLOT):
                self._slot = value
            elif (kind, code) == (_EV_ABS, _TRACKING_ID):
                (self._fingers.add if value >= 0 else self._fingers.discard)(self._slot)
            elif kind == _EV_ABS and code in self._place:
                self._place[code] = value
        if self._pressed or self._fingers:
            return -math.inf
        began, self._began = self._began, -math.inf
        return began

    def _end_frame(self, now: float) -> None:
        place = tuple(self._place.values())
        if not self._device.has_slots and _BTN_TOUCH not in self._pressed:
            self._fingers.clear()  # without slots, no event says that a finger has gone
        if self._fingers or _BTN_TOUCH in self._pressed:
            if self._touched_at is None:
                self._touched_at, self._start = now, place
            elif self._start and math.dist(place, self._start) > self._reach:
                self._start = None
        elif self._touched_at is not None:
            is_brief = self._start and now - self._touched_at <= _PAD_TAP_SECONDS
            if is_brief or self._kind is not Kind.TOUCHPAD:
                self._began = max(self._began, self._touched_at)
            self._touched_at = None

    def _start_again(self) -> None:
        """Events were lost, so nobody knows when what is down began."""
        device = self._device
        device.drain()
        self._slot, self._fingers = device.axis(_SLOT)[0], device.fingers()
        self._pressed = device.pressed() & POINTER_BUTTONS
        self._began = -math.inf
        self._touched_at = -math.inf if self._fingers or _BTN_TOUCH in self._pressed else None


class _Pointer:
    def __init__(self, device: _Device, kind: Kind) -> None:
        self.device, self.kind = device, kind
        self.lift_at = time.monotonic() + _HELD_SECONDS
        self.deaf_until = -math.inf
        self.taps: _Taps | None = None  # once it is grabbed
        self.way_back: list[_Change] = []


class InputDevices(Keyboards):
    """One device can be a keyboard and a pointer, and has only one grab."""

    def __init__(self) -> None:
        super().__init__()
        self.taps_from = math.inf  # `read` gives TAP for one that began since, by time.monotonic
        self._pointers: dict[int, _Pointer] = {}

    def pointer_kinds(self) -> set[Kind]:
        """Less those that could not be grabbed, and so are not heard."""
        return {p.kind for fd, p in self._pointers.items() if p.taps or fd in self._ungrabbed}

    def _consider(self, name: str) -> None:
        if (kind := kind_of(name)) is None:
            return super()._consider(name)
        fd = self._add(name)
        # Events can wait for seconds while a log is read, so their own times count.
        fcntl.ioctl(fd, _EVIOCSCLOCKID, struct.pack("i", time.CLOCK_MONOTONIC))
        self._pointers[fd] = _Pointer(_Device(fd, _axes_of(name)), kind)
        return None

    def _grab_if_idle(self, fd: int) -> None:
        if (pointer := self._pointers.get(fd)) is None:
            return super()._grab_if_idle(fd)
        device, now = pointer.device, time.monotonic()
        if pointer.kind is not Kind.MOUSE and now >= pointer.lift_at and not device.is_idle():
            # A hand that rests on it would let every other touch through. The driver may then
            # report that hand as new, which is no tap.
            pointer.lift_at = pointer.deaf_until = now + _HELD_SECONDS
            device.lift_fingers()
        if device.is_idle():
            self._ungrabbed.remove(fd)
            self._grab(fd)
            device.drain()
            if device.is_idle():
                pointer.taps, pointer.way_back = _Taps(device, pointer.kind), device.way_back()
            else:  # pressed just now, and the program underneath may have seen that
                self._ungrabbed.add(fd)
                fcntl.ioctl(fd, lib.EVIOCGRAB, 0)
        return None

    def _hear(self, fd: int, events: Sequence[Event]) -> int | None:
        pointer, is_tap = self._pointers.get(fd), False
        if pointer and pointer.taps:
            is_tap = pointer.taps.follow(events) >= max(self.taps_from, pointer.deaf_until)
        key = super()._hear(fd, events)
        return TAP if key is None and is_tap else key

    def _close(self, fd: int) -> None:
        pointer = self._pointers.pop(fd, None)
        if pointer and pointer.way_back and fd not in self._ungrabbed:
            failure = f"the next touch on {self._open[fd]} may be out of place"
            with log.survive(failure, OSError, priority=log.INFO):
                if pointer.device.is_idle():
                    pointer.device.send(pointer.way_back)  # under our grab, so nobody hears it
        super()._close(fd)
