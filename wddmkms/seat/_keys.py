"""The keyboards, grabbed through evdev so that no other program hears them."""

import errno
import fcntl
import os
import struct
from collections.abc import Sequence

from wddmkms import _log as log
from wddmkms._native import lib
from wddmkms.seat._master import users_of_device
from wddmkms.seat._sysfs import entries, read_number, read_text

# struct input_event, and the codes of linux/input-event-codes.h.
EVENT = struct.Struct("llHHi")
Event = tuple[int, int, int, int, int]  # seconds, microseconds, type, code, value
EV_SYN, EV_KEY, _UP, _DOWN = 0, 1, 0, 1
SYN_DROPPED, _SYSRQ = 3, 99
POINTER_BUTTONS = {*range(0x110, 0x120), *range(0x140, 0x160)}  # of mice, and of digitisers
_BUS_CEC = 0x1E
ALT = {56, 100}
_MODIFIERS = {29, 42, 54, 97, 125, 126} | ALT  # Ctrl, Shift and Meta on both sides
FUNCTION_KEYS = {**{59 + n: 1 + n for n in range(10)}, 87: 11, 88: 12}
_ESCAPE_OR_ENTER = 1 << 1 | 1 << 28

ANY_KEY = 0
SYS_INPUT = "/sys/class/input"


def bitmap(path: str) -> int:
    """One under /sys/class/input, which the kernel prints as longs, the highest first."""
    bits = 0
    for word in read_text(f"{SYS_INPUT}/{path}").split():
        bits = bits << 8 * struct.calcsize("l") | int(word, 16)
    return bits


def is_keyboard(name: str) -> bool:
    """A power button or a lid switch is none, and has to go on working."""
    return bool(bitmap(f"{name}/device/capabilities/key") & _ESCAPE_OR_ENTER)


def _has_keys_to_press(device: str) -> bool:
    """An HDMI port has a TV remote's keys whether or not there is such a remote."""
    has_keys = bitmap(f"{device}/capabilities/key") & _ESCAPE_OR_ENTER
    return bool(has_keys) and read_number(f"{SYS_INPUT}/{device}/id/bustype", 16) != _BUS_CEC


def keys_down(fd: int) -> set[int]:
    """The kernel also drops the key events that `fd` has not read yet."""
    words = memoryview(fcntl.ioctl(fd, lib.EVIOCGKEY_ALL, bytes(128))).cast("L")
    size = 8 * words.itemsize
    held = [(at, word) for at, word in enumerate(words) if word]
    return {at * size + bit for at, word in held for bit in range(size) if word >> bit & 1}


def _borrow_grab(fd: int, name: str) -> int | None:
    """End another program's grab. Returns the copy of its descriptor that can grab again.

    A grab keeps the keys from the VT as well as from us, so there is no other way to hear them.
    """
    for user in users_of_device(os.fstat(fd).st_rdev):
        copy = None
        try:
            copy = user.copy_descriptor()
            fcntl.ioctl(copy, lib.EVIOCGRAB, 0)
        except OSError as error:
            if error.errno != errno.EINVAL:  # it has the device open, and no grab
                log.info(f"cannot end a grab by {user}", error)
            if copy is not None:
                os.close(copy)
        else:
            log.notice(f"borrowing the input device {name} from {user}, which had grabbed it")
            return copy
    return None


class Keyboards:
    """The keys of a keyboard that is not grabbed also reach the VT, where the caller reads too."""

    def __init__(self) -> None:
        self._open: dict[int, str] = {}
        self._ungrabbed: set[int] = set()
        self._borrowed: dict[int, int] = {}  # our descriptor: that of the grab's owner
        self._down: set[int] = set()

    def fds(self) -> list[int]:
        return list(self._open)

    def has_keys(self, *, through_vt: bool) -> bool:
        """Whether there is a keyboard that we hear, or with `through_vt` any at all."""
        devices = [f"{name}/device" for name in self._open.values()]
        if through_vt:
            devices += [name for name in entries(SYS_INPUT) if name.startswith("input")]
        return any(map(_has_keys_to_press, devices))

    def rescan(self) -> None:
        for name in entries("/dev/input"):
            if name.startswith("event") and name not in self._open.values():
                with log.survive(f"cannot open the input device {name}", OSError):
                    self._consider(name)
        self._grab_all()

    def _consider(self, name: str) -> None:
        if is_keyboard(name):
            self._add(name)

    def _add(self, name: str) -> int:
        fd = os.open(f"/dev/input/{name}", os.O_RDWR | os.O_NONBLOCK)
        self._open[fd] = name
        self._ungrabbed.add(fd)
        return fd

    def _grab_all(self) -> None:
        for fd in list(self._ungrabbed):
            with log.survive(f"cannot grab the input device {self._open[fd]}", OSError):
                self._grab_if_idle(fd)

    def _grab_if_idle(self, fd: int) -> None:
        # Not while a key is down: its listeners would miss the release and think it stuck.
        if not keys_down(fd):
            self._ungrabbed.remove(fd)
            self._grab(fd)

    def _grab(self, fd: int) -> None:
        try:
            fcntl.ioctl(fd, lib.EVIOCGRAB, 1)
        except OSError as error:
            if error.errno != errno.EBUSY or fd in self._borrowed:
                raise
            if (copy := _borrow_grab(fd, self._open[fd])) is None:
                raise
            self._borrowed[fd] = copy
            fcntl.ioctl(fd, lib.EVIOCGRAB, 1)

    def read(self, fd: int) -> int | None:
        """A VT's number for Alt+Fn, ANY_KEY once another key has gone down and up, else None."""
        try:
            data = os.read(fd, 64 * EVENT.size)
        except BlockingIOError:
            return None
        except OSError as error:
            log.info(f"the input device {self._open[fd]} has gone", error)
            self._close(fd)
            return None
        heard = self._hear(fd, list(EVENT.iter_unpack(data)))
        if heard is None:
            self._grab_all()
        return heard

    def _hear(self, fd: int, events: Sequence[Event]) -> int | None:
        for _, _, kind, code, value in events:
            if (kind, code) == (EV_SYN, SYN_DROPPED):
                self._down.clear()
            elif code in POINTER_BUTTONS:  # a keyboard with a touchpad can be one device
                continue
            elif (kind, code) == (EV_KEY, _SYSRQ) and self._down & ALT:
                if value == _DOWN and fd not in self._ungrabbed:
                    self._pass_on_sysrq(fd)
            elif kind == EV_KEY and value == _DOWN:
                if code in FUNCTION_KEYS and self._down & ALT:
                    return FUNCTION_KEYS[code]
                self._down.add(code)
            elif kind == EV_KEY and value == _UP and code in self._down:
                self._down.remove(code)
                if code not in _MODIFIERS:
                    return ANY_KEY
        return None

    def _pass_on_sysrq(self, fd: int) -> None:
        """A grab hides Alt+SysRq from the kernel too. So let go for now, and replay it."""
        self._ungrabbed.add(fd)
        alt = min(self._down & ALT)
        strokes = (_SYSRQ, _UP), (alt, _UP), (alt, _DOWN), (_SYSRQ, _DOWN)
        # An event of zeros is SYN_REPORT, without which the kernel holds a stroke back.
        events = [EVENT.pack(0, 0, EV_KEY, *stroke) + bytes(EVENT.size) for stroke in strokes]
        with log.survive("cannot pass SysRq on to the kernel", OSError):
            fcntl.ioctl(fd, lib.EVIOCGRAB, 0)
            os.write(fd, b"".join(events))

    def _close(self, fd: int) -> None:
        name = self._open.pop(fd)
        self._ungrabbed.discard(fd)
        os.close(fd)  # ends our grab, so it comes before the other's
        if (copy := self._borrowed.pop(fd, None)) is not None:
            with log.survive(f"cannot give the input device {name} back to its owner", OSError):
                fcntl.ioctl(copy, lib.EVIOCGRAB, 1)
            os.close(copy)

    def close(self) -> None:
        for fd in self.fds():
            self._close(fd)
        self._down.clear()
