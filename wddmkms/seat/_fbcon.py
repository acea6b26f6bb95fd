"""The kernel's text console on the frame buffers: its state, taking it off and putting it back.

A graphics VT would not do: logind and systemd set a VT back to text whenever a session on it ends.
"""

import errno
import fcntl
import os

from wddmkms import _log as log
from wddmkms._native import ffi, lib
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card, frame_buffers
from wddmkms.seat._sysfs import entries, read_number, read_text, write_text

_TURNS = "/sys/class/graphics/fbcon/rotate"
_DRIVERS = "/sys/class/vtconsole"
_COMMAND_LINE = "/proc/cmdline"
# Without it, an fbcon that is unbound is the administrator's own doing, and stays so. It holds
# the console's rotation, which an unbound fbcon no longer tells.
_MARK = "fbcon-unbound"


def _switches(position: str, driver: str = "frame buffer") -> list[str]:
    folders = [f"{_DRIVERS}/{name}" for name in entries(_DRIVERS)]
    switches = [f"{each}/bind" for each in folders if driver in read_text(f"{each}/name")]
    return [switch for switch in switches if read_text(switch) == position]


def is_any_console_bound() -> bool:
    """fbcon or another, such as the VGA console. The dummy console shows nothing."""
    return _switches("1", driver="") != _switches("1", "dummy")


def is_deferred() -> bool:
    """Whether fbcon awaits the first text, as on Fedora and Ubuntu. Until then it is not listed."""
    if _switches("0") or _switches("1") or not (os.path.exists(_TURNS) and frame_buffers()):
        return False
    # With `fbcon=map:` and a frame buffer that does not exist, it looks the same and never comes.
    words = read_text(_COMMAND_LINE).split()
    return not any(word.startswith("fbcon=") and "map:" in word for word in words)


def draws_on(card: Card, fd: int, vt: int) -> bool:
    """Whether that VT's text goes to this fbdev."""
    if not _switches("1"):
        return False
    mapping = ffi.new("struct fb_con2fbmap *", (vt, 0))
    fcntl.ioctl(fd, lib.FBIOGET_CON2FBMAP, ffi.buffer(mapping))
    return card.path == f"/dev/fb{mapping.framebuffer}"


def unbind() -> bool:
    """Whether it was bound."""
    switches = _switches("1")
    for switch in switches:
        # First, or a kill would lock people out.
        runtime.write_atomically(runtime.path(_MARK), read_text(_TURNS).encode())
        write_text(switch, "0")
    return bool(switches)


def turns() -> int | None:
    """The console's quarter turns clockwise; None if there is no telling."""
    if (found := read_number(_TURNS)) or _switches("1"):
        return found
    return read_number(runtime.path(_MARK)) if is_unbound_by_us() else None


def is_unbound_by_us() -> bool:
    return os.path.exists(runtime.path(_MARK))


def bind_again() -> None:
    if is_unbound_by_us():
        for switch in _switches("0"):
            write_text(switch, "1")
        # That is ignored where a driver has removed the VGA console, as after a BIOS boot. There
        # fbcon comes back as the only one left, when the dummy console is unbound.
        for switch in _switches("1", "dummy") if _switches("0") else ():
            write_text(switch, "0")
        if _switches("0"):
            raise OSError(errno.EIO, "the kernel does not bind fbcon")
        runtime.remove(runtime.path(_MARK))


def repair() -> bool:
    """Whether a cover that is gone had left it unbound."""
    with log.survive("cannot bring the console back", OSError, priority=log.ERROR):
        if is_unbound_by_us() and not runtime.owner(runtime.COVER):
            bind_again()
            return True
    return False
