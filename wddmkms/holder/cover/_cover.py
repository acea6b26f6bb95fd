"""Keeps the console off every adapter, and a picture of ours in its place.

The caller runs the loop (`fds`, `seconds`, `step`). Nothing is polled while all is quiet: the
kernel tells when a card is opened or closed, and a few looks follow each such event.
"""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from wddmkms import _log as log
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._channel import Listener
from wddmkms.daemon._config import Config
from wddmkms.daemon._inotify import CLOSED, OPENED, Inotify
from wddmkms.daemon._messages import Message
from wddmkms.daemon._rotation import console_rotation, screen_rotation
from wddmkms.display._deadline import Deadline
from wddmkms.holder.cover._console_need import ConsoleNeed
from wddmkms.holder.cover._covered_adapter import Content, CoveredAdapter
from wddmkms.report._command import output_tail
from wddmkms.report._systemd import has_systemd
from wddmkms.seat import _fbcon as fbcon
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card, frame_buffers, kms_cards
from wddmkms.seat._guardian import Guardian
from wddmkms.seat._hotplug import SETTLE_SECONDS, Hotplug
from wddmkms.seat._master import users_of_device

# Seconds after an event. A close is announced before the kernel takes the program's picture down,
# and a program may open the card long before it sets its mode.
_LOOKS = (0.0, 0.02, 0.1, 0.3, 0.6, 1.2)
_LATER_LOOKS = (2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 48.0, 64.0)
_SYSTEMCTL_SECONDS = 3.0
_SHUTDOWN_SECONDS = "600"

_Devices = tuple[Card | None, Card | None, tuple[int, ...]]  # the card, fbdev, and their inodes


def _devices() -> list[_Devices]:
    buffers = {each.location: each for each in frame_buffers()}
    pairs: list[tuple[Card | None, Card | None]]
    pairs = [(card, buffers.pop(card.location, None)) for card in kms_cards()]
    pairs += [(None, each) for each in buffers.values()]
    found = []
    for card, fbdev in pairs:
        with log.survive("an adapter is coming or going", OSError, priority=log.INFO):
            # A node is made anew when another driver takes its name.
            inodes = tuple(os.stat(each.path).st_ino for each in (card, fbdev) if each)
            found.append((card, fbdev, inodes))
    return found


def _system_is_stopping() -> bool:
    if not has_systemd():
        return False
    return "stopping" in output_tail(["systemctl", "is-system-running"], _SYSTEMCTL_SECONDS)


class Cover:
    """It hides the console at once, but opens the cards only at its first `step`."""

    def __init__(self, config: Config, content: Content, titles: Callable[[], list[str]]) -> None:
        """`titles` tells `wddmkms status` which failures the content speaks of."""
        self._content, self._titles = content, titles
        console = console_rotation()
        self._rotation_of = partial(screen_rotation, config.rotate, console=lambda: console)
        self._adapters: dict[_Devices, CoveredAdapter] = {}
        self._looks: list[float] = []
        self._later_looks: list[float] = []
        self._open_at: float | None = 0.0
        self._revealed_for = ""
        self.was_stopped = False
        with ExitStack() as stack:
            if not runtime.lock(runtime.COVER):
                raise ContractError(NtStatus.DEVICE_BUSY, "another process has the cover up")
            stack.callback(runtime.unlock, runtime.COVER)
            self._deadline = Deadline()
            stack.callback(self._deadline.close)
            self._cards, self._buffers = Inotify(), Inotify()
            stack.callback(self._cards.close)
            stack.callback(self._buffers.close)
            self._need = ConsoleNeed(vt_switching=config.vt_switching)
            stack.callback(self._need.close)
            self._hotplug = Hotplug("drm", "graphics", "vtconsole", "input")
            self._listener = Listener(runtime.COVER)
            stack.callback(self._listener.close)
            if "NOTIFY_SOCKET" not in os.environ:  # our unit has an ExecStopPost= for that
                guardian = Guardian()
                guardian.start()
                stack.callback(guardian.close)
            self._opened = stack.pop_all()
        self._rescan()
        self._look()

    @property
    def is_seen(self) -> bool:
        return not (self._revealed_for or self._shows_program())

    def show(self, content: Content) -> None:
        """In the place of the picture so far."""
        if content is not self._content:
            self._content = content
            self._look_soon()

    def fds(self) -> list[int]:
        own = [self._cards.fd, self._buffers.fd]
        return [*own, *self._need.fds(), *self._hotplug.fds(), *self._listener.fds()]

    def seconds(self) -> float | None:
        times = [*self._looks[:1], *self._later_looks[:1]]
        times += [] if self._open_at is None else [self._open_at]
        return min(times) - time.monotonic() if times else None

    def _look_soon(self, *, and_later: bool = False) -> None:
        now = time.monotonic()
        self._looks = [now + delay for delay in _LOOKS]
        if and_later:
            self._later_looks = [now + delay for delay in _LATER_LOOKS]

    def step(self, ready: set[int]) -> None:
        self._listener.serve(ready, self._handle)
        if self._hotplug.changed(ready):
            self._need.keys.rescan()
            self._rescan()
            self._look_soon()
        if self._cards.fd in ready:
            self._each(CoveredAdapter.note_activity)
            self._look_soon(and_later=bool(self._cards.read() & OPENED))
        if self._buffers.fd in ready and self._buffers.read():
            self._each(CoveredAdapter.forget_console)
            self._look_soon()
        units_or_vt = self._need.step(ready)
        # After a switch, a later look could not tell on which VT a new picture was drawn.
        if self._need.has_just_switched or (
            units_or_vt and (self._is_waiting() or self._need.reason() != self._revealed_for)
        ):
            self._look_soon()
        now = time.monotonic()
        if self._open_at is not None and now >= self._open_at:
            self._open_at = None
            self._each(CoveredAdapter.open_card)
            self._look_soon()
        self._look_if_due()

    def _look_if_due(self) -> None:
        now = time.monotonic()
        is_later = bool(self._later_looks) and self._later_looks[0] <= now
        if not is_later and not (self._looks and self._looks[0] <= now):
            return
        self._looks = [when for when in self._looks if when > now]
        self._later_looks = [when for when in self._later_looks if when > now]
        self._look()
        if self._is_waiting():
            if not (self._later_looks or is_later):
                self._later_looks = [now + delay for delay in _LATER_LOOKS]
        elif is_later and not self._is_a_program_starting():
            self._later_looks = []

    def _is_waiting(self) -> bool:
        return any(adapter.is_waiting for adapter in self._adapters.values())

    def _shows_program(self) -> bool:
        return any(adapter.shows_program for adapter in self._adapters.values())

    def _is_a_program_starting(self) -> bool:
        """One that has a card open, and no picture yet."""
        if self._shows_program():
            return False
        numbers = [card.number for card, _, _ in self._adapters if card]
        return any(user.pid != os.getpid() for user in users_of_device(*numbers))

    def _each(self, job: Callable[[CoveredAdapter], object]) -> None:
        for adapter in self._adapters.values():
            with log.survive("the cover is missing on an adapter", ContractError, OSError):
                job(adapter)

    def _rescan(self) -> None:
        devices = _devices()
        for gone in self._adapters.keys() - set(devices):
            self._adapters.pop(gone).close()
        for new in [each for each in devices if each not in self._adapters]:
            card, fbdev, _ = new
            with log.survive("an adapter gets no cover", OSError):
                self._adapters[new] = CoveredAdapter(card, fbdev, self._rotation_of, self._deadline)
            if card is not None:
                self._cards.watch(card.path, OPENED | CLOSED)
            if fbdev is not None:
                self._buffers.watch(fbdev.path, CLOSED)
            if self._open_at != 0.0:
                self._open_at = time.monotonic() + SETTLE_SECONDS

    def _look(self) -> None:
        before, self._revealed_for = self._revealed_for, self._need.reason()
        if self._revealed_for and not before:
            log.notice(f"the console is shown, since {self._revealed_for}")
            self._reveal()
        elif self._revealed_for:
            self._each(CoveredAdapter.show_console_if_dark)
        else:
            if before:
                log.notice("the cover is back")
            with log.survive("cannot hide the console", OSError):
                if self._deadline.run(fbcon.unbind):
                    self._each(CoveredAdapter.forget_console)
            # A stop screen or a holder may have switched the displays off on purpose.
            may_show = not runtime.is_anything_running()
            had_program = self._shows_program()
            self._each(partial(CoveredAdapter.cover, content=self._content, may_show=may_show))
            if may_show and self._shows_program() and not had_program:
                self._need.note_program()

    def _reveal(self) -> None:
        # First: it also clears a flag in the kernel that lets fbcon take the display from a master.
        self._each(CoveredAdapter.show_console)
        with log.survive("cannot bring the console back", OSError, priority=log.ERROR):
            self._deadline.run(fbcon.bind_again)
        self._each(CoveredAdapter.forget_console)

    def _handle(self, request: Message, _: list[int]) -> Message:
        if request["op"] == "stop":
            self.was_stopped = True
            return {}
        if request["op"] == "status":
            doing = f"lifted, since {self._revealed_for}" if self._revealed_for else "up"
            return {"doing": doing, "messages": self._titles()}
        raise ContractError(NtStatus.INVALID_PARAMETER, f"the cover cannot {request['op']}")

    def close(self, *, unless_shutting_down: bool = False) -> None:
        """Gives the console back."""
        with self._opened:
            if unless_shutting_down and not self._revealed_for and _system_is_stopping():
                log.info("the cover stays until the machine is off")
                self._each(_keep_mode_until_off)
            else:
                self._reveal()
            self._each(CoveredAdapter.close)


def _keep_mode_until_off(adapter: CoveredAdapter) -> None:
    """systemd's last kill spares a process whose name starts with "@"."""
    if (fd := adapter.fd_that_keeps_mode()) is not None:
        quiet = [(os.POSIX_SPAWN_CLOSE, number) for number in (1, 2)]
        actions = [(os.POSIX_SPAWN_DUP2, fd, 0), *quiet]
        os.posix_spawnp("sleep", ["@sleep", _SHUTDOWN_SECONDS], {}, file_actions=actions)
