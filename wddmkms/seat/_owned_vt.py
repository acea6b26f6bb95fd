"""A VT of our own, and the way back to the one before."""

import errno
import os
import termios

from wddmkms import _log as log
from wddmkms.seat import _vt as vt
from wddmkms.seat._late_switch import late_switch, switch_or_undo

# DECARM, the console's key repeat.
_REPEAT, _NO_REPEAT = b"\033[?8h", b"\033[?8l"


class OwnedVt:
    def __init__(self, number: int | None = None, *, graphics: bool = True) -> None:
        """Switch to the VT. If that fails, nothing has changed."""
        self.origin, self.graphics = vt.active(), graphics
        late = late_switch()
        # An unanswered request serves as ours. Once answered, it has left us on an empty VT.
        self.number = number or (late.wanted if late.origin == self.origin else vt.free_vt())
        if late.wanted == self.origin:
            self.origin = late.origin
        if self.origin == self.number and (mode := vt.control(self.number)).is_ours:
            self.origin = mode.origin  # taken over from the process that handed off
        elif number is not None and vt.is_claimed(number):
            raise OSError(errno.EBUSY, f"another program controls VT {number}")
        self._is_new = number is None and self.number not in vt.allocated()
        self.fd = vt.open_vt(self.number)
        self._line: list[object] | None = None
        self._owner_is_final = False
        try:
            # VT_PROCESS before KD_GRAPHICS: the kernel then resets the VT if we are killed.
            vt.set_control(self.number, vt.Control.ours(self.origin))
            vt.revive_keyboard(self.number)
            vt.set_graphics(self.number, graphics)
            if number is None:
                self._make_raw()
            if not switch_or_undo(self.number):
                raise OSError(errno.EBUSY, f"the program on VT {self.origin} will not leave it")
        except BaseException:
            self.end()
            raise

    def _make_raw(self) -> None:
        with log.survive("keys may echo on the VT", termios.error):
            self._line = termios.tcgetattr(self.fd)
            raw = termios.tcgetattr(self.fd)
            raw[0] &= ~termios.IXON
            raw[3] &= ~(termios.ICANON | termios.ECHO | termios.ISIG)
            termios.tcsetattr(self.fd, termios.TCSAFLUSH, raw)
        self._write(_NO_REPEAT)  # or a key that is already down would count as typed

    def _write(self, sequence: bytes) -> None:
        with log.survive(f"cannot write to VT {self.number}", OSError):
            os.write(self.fd, sequence)

    def own_from_this_thread(self) -> None:
        """Make the calling thread the VT's owner, in place of a worker that may end or hang.

        The kernel knows the owner by its thread, and resets the VT once that is gone.
        """
        was_final, self._owner_is_final = self._owner_is_final, True
        with log.survive(f"cannot stay the owner of VT {self.number}", OSError):
            if not was_final and self.is_ours():
                self.go_back_to(self.origin)

    def go_back_to(self, origin: int) -> None:
        self.origin = origin
        vt.set_control(self.number, vt.Control.ours(origin))

    def reclaim(self) -> None:
        """After the VT was reset to text."""
        self.go_back_to(self.origin)
        vt.set_graphics(self.number, self.graphics)

    def read_keys(self) -> bool:
        """Whether anything was typed."""
        try:
            if os.read(self.fd, 4096):
                return True
        except BlockingIOError:
            return False
        except OSError as error:
            log.info(f"VT {self.number} was hung up; opening it again", error)
        # Hung up, and it would poll as ready for ever.
        fresh = vt.open_vt(self.number)
        os.dup2(fresh, self.fd, inheritable=False)
        os.close(fresh)
        return False

    def is_ours(self) -> bool:
        """False once a successor has claimed the VT."""
        return vt.control(self.number).is_ours

    def is_in_front(self) -> bool:
        return vt.active() == self.number and self.is_ours()

    def returns_to_text(self) -> bool:
        return self.is_in_front() and not vt.is_graphics(self.origin)

    def end(self, *, go_back: bool = True) -> None:
        """Never raises, and never touches a VT that another program has claimed."""
        if self.fd < 0:
            return
        # The switch before the reset: a text VT in front would bring the console up for a moment.
        with log.survive(f"cannot switch back to VT {self.origin}", OSError):
            if go_back and self.is_in_front() and not vt.switch_to(self.origin):
                log.warning(f"the kernel has not yet switched back to VT {self.origin}")
        with log.survive(f"cannot reset VT {self.number}", OSError):
            if self.is_ours():
                vt.reset(self.number)
        if self._line is not None:
            self._write(_REPEAT)
            with log.survive(f"cannot restore the settings of VT {self.number}", termios.error):
                termios.tcsetattr(self.fd, termios.TCSAFLUSH, self._line)  # type: ignore[arg-type]
        self.forget()
        if self._is_new:
            vt.disallocate(self.number)

    def forget(self) -> None:
        """Leave the VT as it is, for another of our processes."""
        fd, self.fd = self.fd, -1
        if fd >= 0:
            os.close(fd)


def reset_abandoned_vts() -> bool:
    """Give back the VTs of killed processes. Returns whether there were any."""
    abandoned = [number for number in vt.allocated() if vt.control(number).is_ours]
    for _ in abandoned:  # one may have been entered from another
        if (mode := vt.control(vt.active())).is_ours:
            # As its owner, or the kernel would reset the VT and leave fbcon thinking it hidden.
            vt.set_control(vt.active(), mode)
            vt.switch_to(mode.origin)
    for number in abandoned:
        vt.reset(number)
    return bool(abandoned)
