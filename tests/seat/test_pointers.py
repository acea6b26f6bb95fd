"""Telling pointers apart by sysfs, and taps from other events."""

import math
import struct

import pytest

from wddmkms.seat import _keys
from wddmkms.seat._pointers import Kind, _Taps, kind_of

ESCAPE, POWER, LEFT, GAMEPAD, PEN, FINGER, TOUCH = 1, 116, 0x110, 0x130, 0x140, 0x145, 0x14A
PLACE, SLOTS = (0, 1), (0x2F, 0x35, 0x36, 0x39)


@pytest.fixture
def device(tmp_path, monkeypatch):
    monkeypatch.setattr(_keys, "SYS_INPUT", str(tmp_path))
    folder = tmp_path / "input3"
    for name in ("capabilities", "id"):
        (folder / name).mkdir(parents=True)
    (tmp_path / "event3").mkdir()
    (tmp_path / "event3/device").symlink_to(folder)

    def device(keys=(), axes=(), properties=(), bus=3):
        size = 8 * struct.calcsize("l")
        files = {"capabilities/key": keys, "capabilities/abs": axes, "properties": properties}
        for name, codes in files.items():
            bits, highest = sum(1 << code for code in codes), max(codes, default=0) // size
            words = [f"{(bits >> at * size) % (1 << size):x}" for at in range(highest, -1, -1)]
            (folder / name).write_text(" ".join(words) + "\n")
        (folder / "id/bustype").write_text(f"{bus:04x}\n")
        return "event3"

    return device


@pytest.mark.parametrize(
    ("keys", "axes", "properties", "kind"),
    [
        ([TOUCH], PLACE, [], Kind.TOUCH_SCREEN),
        ([POWER, TOUCH, FINGER], PLACE + SLOTS, [1], Kind.TOUCH_SCREEN),
        ([], SLOTS, [], Kind.TOUCH_SCREEN),
        ([LEFT, FINGER, TOUCH], PLACE + SLOTS, [0], Kind.TOUCHPAD),
        ([LEFT], (), [], Kind.MOUSE),
        ([LEFT, TOUCH], PLACE, [], Kind.MOUSE),
        ([PEN, FINGER, TOUCH], PLACE, [0], Kind.MOUSE),
        ([POWER], (), [], None),
        ([], (), [], None),
        ([ESCAPE], (), [], None),
        ([GAMEPAD], range(0x3F), [], None),
        ([], (*PLACE, 2), [6], None),
    ],
)
def test_kinds(device, keys, axes, properties, kind):
    assert kind_of(device(keys, axes, properties)) is kind


@pytest.mark.parametrize(("bus", "counts"), [(3, True), (0x1E, False)], ids=["USB", "HDMI"])
def test_a_keyboard_that_only_the_vt_hears(device, bus, counts):
    device([ESCAPE], bus=bus)
    keyboards = _keys.Keyboards()
    assert keyboards.has_keys(through_vt=True) == counts
    assert not keyboards.has_keys(through_vt=False)


class Idle:
    """A device of 1000 by 1000, with nothing on it whenever it is asked."""

    def __init__(self, has_slots=True):
        self.has_slots = has_slots
        self.fingers = self.pressed = self.drain = set

    def axis(self, code):
        return 0, 1000


def frame(seconds, *changes):
    return [(int(seconds), int(seconds % 1 * 1e6), *each) for each in (*changes, (0, 0, 0))]


def touch(seconds, value):
    return frame(seconds, (1, TOUCH, value))


@pytest.mark.parametrize(
    ("kind", "events", "began"),
    [
        (Kind.TOUCH_SCREEN, touch(5, 1) + frame(6, (3, 0, 900)) + touch(9, 0), 5),
        (Kind.TOUCH_SCREEN, touch(5, 1) + touch(6, 0) + touch(7, 1), None),
        (Kind.TOUCH_SCREEN, frame(5, (1, PEN, 1), (3, 0, 9)) + frame(6, (1, PEN, 0)), None),
        (Kind.TOUCH_SCREEN, touch(5, 1) + frame(6, (0, 3, 0)) + touch(7, 0), None),
        (Kind.TOUCHPAD, touch(5, 1) + frame(5, (3, 0, 9)) + touch(5.25, 0), 5),
        (Kind.TOUCHPAD, touch(5, 1) + frame(5, (3, 1, 99)) + touch(5.25, 0), None),
        (Kind.TOUCHPAD, touch(5, 1) + touch(7, 0), None),
        (Kind.TOUCHPAD, touch(1, 1) + frame(5, (1, LEFT, 1), (1, LEFT, 0)) + touch(7, 0), 5),
        (Kind.MOUSE, frame(5, (2, 0, 50), (2, 8, 1)), None),
        (Kind.MOUSE, frame(5, (1, LEFT, 0)), None),
    ],
    ids=[
        *("a touch that slides", "a finger is down again", "a pen hovers", "events were lost"),
        *("a tap", "a quick stroke", "a resting hand", "a click under a resting finger"),
        *("motion and the wheel", "a release alone"),
    ],
)
def test_when_a_tap_began(kind, events, began):
    assert _Taps(Idle(), kind).follow(events) == (began or -math.inf)


def test_without_slots_a_finger_ends_with_the_touch():
    events = frame(5, (3, 0x39, 4), (1, TOUCH, 1)) + touch(6, 0)
    assert _Taps(Idle(has_slots=False), Kind.TOUCH_SCREEN).follow(events) == 5
