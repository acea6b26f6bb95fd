"""A VT switch that is answered after we gave up on it.

The kernel asks a VT's owner by a signal, and a signal cannot be taken back. An owner that gets to
it late (logind, seatd) pauses its compositor and only then finds out whether the switch is still
wanted. If it was cancelled, no switch follows that would make it resume the compositor.

So the request is left standing, and a small process waits for it. When the switch has happened,
that process switches back, and the owner resumes the compositor as after any visit to another VT.
"""

import fcntl
import os
import select
import sys
import time
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._spawn import spawn_module
from wddmkms.seat._sysfs import entries, read_text

_NOTE = "late-switch"  # "ORIGIN WANTED", and locked for as long as the waiting process lives
_ACTIVE = "/sys/class/tty/tty0/active"  # polls as changed at every switch
_NOTE_FD, _ACTIVE_FD = 3, 4
_LOOK_SECONDS = 2.0
_SEEN_SECONDS = 0.5  # an older logind resumes a session only if it saw another VT in between


class Switch(NamedTuple):
    origin: int = 0
    wanted: int = 0


def late_switch() -> Switch:
    """The one that is unanswered, or answered and not yet undone. Zeros if there is none."""
    try:
        with open(runtime.path(_NOTE), "rb") as note:
            try:
                fcntl.flock(note, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return Switch(*map(int, note.read().split()[:2]))
    except (FileNotFoundError, PermissionError):
        pass  # there has been none, or we may not switch VTs anyway
    except (OSError, ValueError) as error:
        log.warning("cannot tell whether a VT switch is waiting for an answer", error)
    return Switch()


def _is_queued(number: int) -> bool:
    """Whether a process has this signal waiting."""
    for pid in filter(str.isdigit, entries("/proc")):
        mask = read_text(f"/proc/{pid}/status").partition("\nShdPnd:")[2].split()[:1]
        if mask and int(mask[0], 16) >> number - 1 & 1:
            return True
    return False


def switch_or_undo(number: int) -> bool:
    """As `vt.switch_to`, but a switch that happens after False was returned is undone."""
    origin = vt.active()
    mode, late = vt.control(origin), late_switch()
    awaited = late.wanted if late.origin == origin else 0
    # logind's signal is a real-time one, so it would get each request, and pause again for each.
    is_asked = bool(awaited) and mode.is_loginds and _is_queued(mode.release_signal)
    if is_asked and awaited != number:
        return False
    if vt.switch_to(number, ask=not is_asked):
        return True
    if not awaited and not mode.is_ours:
        log.warning(f"the program on VT {origin} did not let go of it in {vt.SWITCH_SECONDS:g} s")
        try:
            _start_waiting(origin, number)
        except OSError as error:
            log.error(f"should it answer later, press Alt+F{origin} to get back to it", error)
    return False


def _start_waiting(origin: int, number: int) -> None:
    with open(_ACTIVE, "rb", buffering=0) as active:
        active.read()  # from here on no switch is missed, however long the process takes to start
        fds = {_ACTIVE_FD: active.fileno()}
        with log.survive("the unanswered VT switch may be asked for twice", OSError):
            runtime.write_atomically(runtime.path(_NOTE), b"%d %d" % (origin, number))
            fds[_NOTE_FD] = os.open(runtime.path(_NOTE), os.O_RDONLY)
            fcntl.flock(fds[_NOTE_FD], fcntl.LOCK_EX)  # the child's copy keeps it locked
        try:
            spawn_module(__name__, [origin, number], fds)
        finally:
            if _NOTE_FD in fds:
                os.close(fds[_NOTE_FD])


def _wait_and_switch_back(origin: int, number: int) -> None:
    poller = select.poll()
    poller.register(_ACTIVE_FD, select.POLLPRI)
    while vt.active() == origin and not poller.poll(_LOOK_SECONDS * 1000):
        if not vt.control(origin).by_process:
            return  # its owner has left, and with that the kernel has dropped the request
    time.sleep(_SEEN_SECONDS)
    # A later command that wanted the same switch has a VT of its own, and goes back itself.
    while vt.active() == number and not vt.control(number).by_process:
        # While a screen of ours has borrowed master, the owner could not resume its compositor.
        if not runtime.owner(runtime.SCREEN):
            log.notice(f"the program on VT {origin} answered late; switching back to it")
            vt.switch_to(origin)
            return
        time.sleep(_SEEN_SECONDS)


if __name__ == "__main__":
    # A library's caller may have its card open without O_CLOEXEC, and we must not keep it so.
    os.closerange(_ACTIVE_FD + 1, os.sysconf("SC_OPEN_MAX"))
    log.to_journal()
    with log.survive("cannot undo a late VT switch", OSError, priority=log.ERROR):
        _wait_and_switch_back(int(sys.argv[1]), int(sys.argv[2]))
