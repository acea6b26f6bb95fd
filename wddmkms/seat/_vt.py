"""The kernel's virtual terminals: their modes, and switching between them.

A VT is opened for each call, because systemd hangs up the open descriptors of a VT that it
hands to a service.
"""

import errno
import fcntl
import os
import struct
import time
from signal import SIGRTMIN, SIGURG, SIGWINCH
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.seat import _fbcon as fbcon
from wddmkms.seat._sysfs import entries

# Both are ignored by default, so a program that uses the library needs no handlers.
RELEASE_SIGNAL: int = SIGURG
ACQUIRE_SIGNAL: int = SIGWINCH
SWITCH_SECONDS = 1.5  # how long a VT's owner gets to answer
_TAKEOVER_SECONDS = 1.0
# A bold space, with the cursor saved and restored: text to the kernel, and nothing to the eye.
_INVISIBLE_TEXT = b"\0337\033[1m \0338"

# From linux/kd.h and linux/vt.h; they are the same on every architecture.
_KDSETMODE, _KDGETMODE, _KDGKBMODE, _KDSKBMODE = 0x4B3A, 0x4B3B, 0x4B44, 0x4B45
_OPENQRY, _GETMODE, _SETMODE, _GETSTATE = 0x5600, 0x5601, 0x5602, 0x5603
_RELDISP, _ACTIVATE, _DISALLOCATE = 0x5605, 0x5606, 0x5608
_K_XLATE, _K_UNICODE = 1, 3
_VT_MODE = struct.Struct("BBhhh")


class Control(NamedTuple):
    """`struct vt_mode`: who is asked before the VT is left."""

    by_process: int = 0
    origin: int = 0  # the kernel's unused `waitv`: where to go back to, should we be killed
    release_signal: int = 0
    acquire_signal: int = 0
    unused: int = 0

    @classmethod
    def ours(cls, origin: int) -> "Control":
        return cls(1, origin, RELEASE_SIGNAL, ACQUIRE_SIGNAL)

    @property
    def is_ours(self) -> bool:
        return self == Control.ours(self.origin)

    @property
    def is_foreign(self) -> bool:
        """A compositor controls the VT, or logind or seatd does so for one."""
        return bool(self.by_process) and not self.is_ours

    @property
    def is_loginds(self) -> bool:
        return (self.release_signal, self.acquire_signal) == (SIGRTMIN, SIGRTMIN + 1)


def open_vt(number: int) -> int:
    return os.open(f"/dev/tty{number}", os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)


def _ioctl(number: int, request: int, argument: int | bytes) -> bytes:
    fd = open_vt(number)
    try:
        if isinstance(argument, bytes):
            return fcntl.ioctl(fd, request, argument)
        fcntl.ioctl(fd, request, argument)
        return b""
    finally:
        os.close(fd)


def _number(vt: int, request: int) -> int:
    return int(struct.unpack("i", _ioctl(vt, request, bytes(4)))[0])


def active() -> int:
    """0 on a machine with no VTs, or without the right to use them."""
    try:
        return int(struct.unpack("3H", _ioctl(0, _GETSTATE, bytes(6)))[0])
    except OSError as error:
        log.debug("there are no VTs to use", error)
        return 0


def front_is_foreign() -> bool:
    return bool(current := active()) and control(current).is_foreign


def free_vt() -> int:
    """From the top of what Alt+Fn reaches, since gettys and kiosks claim the low numbers."""
    current, _, in_use = struct.unpack("3H", _ioctl(0, _GETSTATE, bytes(6)))
    existing = allocated()
    for number in (12, 11, 10, 9, 8, 15, 14, 13):
        is_open = number == current or in_use >> number & 1
        if not is_open and not (number in existing and is_claimed(number)):
            return number
    return _number(0, _OPENQRY)


def is_claimed(number: int) -> bool:
    """seatd keeps no VT open, and leaves one in `VT_PROCESS` when its compositor has gone."""
    mode = control(number)
    return bool(mode.by_process) and (mode.is_ours or is_graphics(number))


def allocated() -> list[int]:
    return [int(name[3:]) for name in entries("/sys/class/vc") if name[3:].isdigit()]


def disallocate(number: int) -> None:
    with log.survive(f"VT {number} stays allocated", OSError, priority=log.DEBUG):
        _ioctl(0, _DISALLOCATE, number)


def has_text_console() -> bool:
    """Whether text on a VT reaches a monitor, if need be after `wake_console`."""
    return bool(active()) and (fbcon.is_any_console_bound() or fbcon.is_deferred())


def wake_console() -> bool:
    """Have a deferred fbcon take over, which also resizes the VTs. False if no console is bound."""
    if fbcon.is_any_console_bound():
        return True
    if is_graphics(front := active()):
        return False
    fd = open_vt(front)
    try:
        os.write(fd, _INVISIBLE_TEXT)
    finally:
        os.close(fd)
    end = time.monotonic() + _TAKEOVER_SECONDS
    while not (is_bound := fbcon.is_any_console_bound()) and time.monotonic() < end:
        time.sleep(0.01)
    return is_bound


def is_graphics(number: int) -> bool:
    return bool(_number(number, _KDGETMODE))


def set_graphics(number: int, graphics: bool) -> None:
    _ioctl(number, _KDSETMODE, int(graphics))


def control(number: int) -> Control:
    return Control._make(_VT_MODE.unpack(_ioctl(number, _GETMODE, bytes(_VT_MODE.size))))


def set_control(number: int, mode: Control) -> None:
    _ioctl(number, _SETMODE, _VT_MODE.pack(*mode))


def revive_keyboard(number: int) -> None:
    """In the raw and off modes that compositors use, not even Alt+Fn works."""
    if _number(number, _KDGKBMODE) not in (_K_XLATE, _K_UNICODE):
        _ioctl(number, _KDSKBMODE, _K_UNICODE)


def answer_release(number: int, allow: bool) -> None:
    try:
        _ioctl(number, _RELDISP, int(allow))
    except OSError as error:
        if error.errno != errno.EINVAL:  # no switch is pending
            log.warning(f"cannot answer the request to leave VT {number}", error)


def request_switch(number: int) -> None:
    _ioctl(0, _ACTIVATE, number)


def switch_to(number: int, *, ask: bool = True) -> bool:
    """False if the VT's owner refused or did not answer. VT_WAITACTIVE would wait for ever.

    The request then still stands, so leave another program's VT through `_late_switch`.
    Without `ask` it waits for a request that was made before.
    """
    origin = active()
    if origin == number:
        return True
    mode, from_graphics = control(origin), is_graphics(origin)
    # The kernel ignores every switch from a graphics VT that no process controls.
    stranded = not mode.by_process and from_graphics
    if stranded:
        set_control(origin, Control(by_process=1))  # with no signals, which would come to us
    try:
        if ask:
            request_switch(number)
        end, pause = time.monotonic() + SWITCH_SECONDS, 0.0005
        while active() != number:
            if time.monotonic() > end:
                return False
            if stranded or mode.is_ours:  # the owner may be a frozen holder: answer for it
                answer_release(origin, True)
            time.sleep(pause)
            pause = min(pause * 2, 0.01)
        # The owner was dead. The kernel has reset its VT, but fbcon still thinks itself hidden.
        if from_graphics and not (is_graphics(origin) or is_graphics(number)):
            set_graphics(number, True)
            set_graphics(number, False)
        return True
    finally:
        if stranded:
            set_control(origin, mode)


def reset(number: int) -> None:
    """Make a VT an ordinary text console again."""
    set_control(number, Control())
    revive_keyboard(number)
    set_graphics(number, False)


def show_text(number: int) -> None:
    """Leaving graphics mode makes fbcon take the display, even from a DRM master."""
    set_graphics(number, True)
    reset(number)
