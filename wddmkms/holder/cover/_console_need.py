"""Whether somebody needs the console: a prompt, a rescue shell, or a person who switched VTs.

Programs switch VTs as well, as Xorg does when it starts and when it ends. So a switch counts only
if it came by Alt+Fn, or leads to a login on a VT that is not the kiosk's.
"""

import os
import select

from wddmkms import _log as log
from wddmkms.daemon._inotify import ENTRIES_CHANGED, Inotify
from wddmkms.holder.cover._switch_keys import SwitchKeys
from wddmkms.report.units._name import Unit
from wddmkms.seat import _vt as vt
from wddmkms.seat._prompt import PASSWORDS, password_is_wanted
from wddmkms.seat._sysfs import link

_FRONT = "/sys/class/tty/tty0/active"


def _is_running(*services: str) -> bool:
    return any(link(Unit(f"{name}.service").run_link) for name in services)


class ConsoleNeed:
    def __init__(self, *, vt_switching: bool) -> None:
        self._vt_switching = vt_switching
        self.keys = SwitchKeys()
        self._files = Inotify()
        # sysfs tells of a change by POLLPRI alone; an epoll makes that an ordinary descriptor.
        self._switches = select.epoll()
        self._front_fd = -1
        with log.survive("there are no VTs to follow", OSError, priority=log.INFO):
            self._front_fd = os.open(_FRONT, os.O_RDONLY)
            self._switches.register(self._front_fd, select.EPOLLPRI)
        self._front = self._read_front()
        self._just_left = 0  # the VT that was in front, if the last step heard of a switch
        self._kiosks = {1}  # VTs whose login is only what lies under the kiosk
        self._asked: set[int] = set()
        self._home = 1 if self._has_login(self._front) else self._front  # where the person left
        self.keys.rescan()
        self._attach()

    def _attach(self) -> None:
        """Again at each change, since early in a boot the folders may not exist."""
        for folder in (Unit("").links, PASSWORDS):
            self._files.watch(folder, ENTRIES_CHANGED)

    def _read_front(self) -> int:
        return int(os.pread(self._front_fd, 16, 0)[3:]) if self._front_fd >= 0 else 0

    def fds(self) -> list[int]:
        return [self._files.fd, self._switches.fileno(), *self.keys.fds()]

    def step(self, ready: set[int]) -> bool:
        """Whether `reason` may have changed."""
        self._just_left = 0
        self.keys.read(ready)
        if self._files.fd in ready:
            self._files.read()
            self._attach()
        if self._switches.fileno() in ready and (front := self._read_front()) != self._front:
            self._switched(front)
        return not ready.isdisjoint((self._files.fd, self._switches.fileno()))

    @property
    def has_just_switched(self) -> bool:
        return bool(self._just_left)

    def _switched(self, front: int) -> None:
        before, self._front = self._front, front
        self._just_left = before
        by_key = self.keys.asked_for(front)
        if by_key and not self._vt_switching:
            log.info("a VT switch was undone, since vt_switching is off")
            vt.request_switch(before)
            return
        # A stop screen has the keys for itself. When it ends, it goes back to where it began.
        left = vt.control(before)
        by_key |= left.is_ours and left.origin != front
        if vt.control(front).is_foreign or (by_key and front == self._home):
            self._asked.clear()
            self._home = front
        elif by_key:
            self._asked.add(front)

    def note_program(self) -> None:
        """A program has put up a picture, so its VT is the kiosk's.

        No event tells of a picture, and it outlasts a switch. One that is first seen at a switch
        was drawn on the VT that was left, unless a compositor has come to the front.
        """
        number = self._front
        if self._just_left and not vt.control(number).is_foreign:
            number = self._just_left
        if number and not vt.control(number).is_ours:
            self._kiosks.add(number)
            self._asked.clear()
            self._home = number

    def _has_login(self, number: int) -> bool:
        logins = f"getty@tty{number}", f"autovt@tty{number}"
        return number not in self._kiosks and _is_running(*logins)

    def reason(self) -> str:
        """Empty if nobody does."""
        if password_is_wanted():
            return "a password is asked for"
        if _is_running("rescue", "emergency"):
            return "a rescue shell is running"
        front = self._front
        if self._vt_switching and (front in self._asked or self._has_login(front)):
            return "" if vt.control(front).is_foreign else f"VT {front} was asked for"
        return ""

    def close(self) -> None:
        self.keys.close()
        self._files.close()
        self._switches.close()
        if self._front_fd >= 0:
            os.close(self._front_fd)
