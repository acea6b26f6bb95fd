"""The cover on one adapter.

The card stays open, never as master, so that its last close does not make the kernel set the
console's mode. When no picture is left on it, the cover comes up in one of two ways: in the
console's buffer if the last program used the console's mode, else in a buffer of our own.
"""

import os
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.contract import _plan as plan
from wddmkms.contract._choose import Route, active_routes, is_connected, likely_route
from wddmkms.contract._open import open_ownership
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._picture import Picture
from wddmkms.display._deadline import Deadline
from wddmkms.display._kms import KmsDevice
from wddmkms.display._state import PRIMARY, Connector, Mode, State, same_mode
from wddmkms.holder.cover import _brief_master as brief
from wddmkms.holder.cover._console_buffer import ConsoleBuffer
from wddmkms.seat._cards import Card
from wddmkms.seat._master import users_of_device

_FROM_COMMAND_LINE = 1 << 5  # DRM_MODE_TYPE_USERDEF
_QUIET_SECONDS = 0.25  # a restart with no pause has started its process by then
_LATENESS = 1.0  # how much earlier than we noticed it a program may have ended
_NO_LIMIT = (1 << 16, 1 << 16)


class Content(NamedTuple):
    paint: Callable[[Picture], object]
    is_urgent: bool = False  # it has to be seen, even at the price of the mode


def _kernels_choice(target: Connector) -> Mode | None:
    """For the console. It keeps an earlier choice until a hotplug, so this is only a guess."""
    asked = [mode for mode in target.modes if mode.type & _FROM_COMMAND_LINE]
    return next(iter([*asked, *(m for m in target.modes if m.preferred), *target.modes]), None)


def _pictures(state: State) -> set[int]:
    return {plane.fb_id for plane in state.planes if plane.kind == PRIMARY and plane.fb_id}


class CoveredAdapter:
    """Either part may be missing: the firmware's buffer has no card, and fbdev is optional."""

    def __init__(
        self,
        card: Card | None,
        fbdev: Card | None,
        rotation_of: Callable[[State, int], int],
        deadline: Deadline,
    ) -> None:
        self._card, self._rotation_of, self._run = card, rotation_of, deadline.run
        self._console = ConsoleBuffer(fbdev, deadline) if fbdev else None
        self._ownership: Ownership | None = None
        self._routes: list[Route] = []  # of the last picture, with the cover's rotation
        self._in_console: object = None  # what its buffer holds, and for which size and rotation
        self._turned_by_kernel = 0  # it uses the plane for a panel that is upside down
        self._own: dict[Route, Picture] = {}
        self._in_own: Content | None = None
        self._wanted_since: float | None = None
        self._quiet_at = 0.0
        self._console_modes: dict[int, Mode] = {}  # by connector, as they were last seen
        self._seen: set[int] = set()
        self._consoles: set[int] = set()  # the id of the console's buffer, once it was seen

    @property
    def is_waiting(self) -> bool:
        """For a moment at which it may be master."""
        return self._wanted_since is not None

    @property
    def shows_program(self) -> bool:
        return bool(self._seen - self._consoles) and not self._shows_own()

    def open_card(self) -> None:
        if self._card is not None and self._ownership is None:
            fd = self._run(partial(brief.open_without_master, self._card.path), os.close)
            try:
                self._ownership = open_ownership(fd, private=True)
            finally:
                os.close(fd)
            if all(user.pid == os.getpid() for user in users_of_device(self._card.number)):
                self._consoles = _pictures(self._ownership.read())

    def forget_console(self) -> None:
        """Somebody else may have drawn in its buffer."""
        self._in_console = None

    def note_activity(self) -> None:
        """A card was opened or closed, so a program may be about to start."""
        self._quiet_at = brief.now() + _QUIET_SECONDS

    def cover(self, content: Content, *, may_show: bool) -> None:
        """Does nothing that a program with a picture up could notice."""
        state = self._ownership.read() if self._ownership else None
        if state is not None:
            self._note(state, is_ours=not may_show)
        self._draw_in_console(content)
        if state is None or not may_show:
            self._wanted_since = None
        elif not self._seen or (self._shows_own() and self._in_own is not content):
            self._show(state, content)
        else:
            self._wanted_since = None
            if not self._shows_own():
                self._free_own()

    def _shows_own(self) -> bool:
        return any(picture.buffer.fb_id in self._seen for picture in self._own.values())

    def _note(self, state: State, *, is_ours: bool = False) -> None:
        self._seen = _pictures(state)
        if self._seen and self._seen <= self._consoles:
            lit = active_routes(state)
            self._console_modes = {each: r.mode for r in lit for each in r.connector_ids}
        if self.shows_program and not is_ours:
            self._routes = [self._turned(state, route) for route in active_routes(state)]
        elif lit := active_routes(state):
            # Only the program's own plane tells how it was turned.
            known = {route.connector_ids: route.rotation for route in self._routes}
            turned = (self._turned(state, route) for route in lit)
            self._routes = [
                r._replace(rotation=known.get(r.connector_ids, r.rotation)) for r in turned
            ]

    def _consoles_mode(self, target: Connector) -> Mode | None:
        return self._console_modes.get(target.id) or _kernels_choice(target)

    def _turned(self, state: State, route: Route) -> Route:
        rotation = self._rotation_of(state, route.connector_ids[0])
        return route._replace(rotation=rotation)

    def _draw_in_console(self, content: Content) -> None:
        if (console := self._console) is None:
            return
        # Every monitor shows its top left corner, and after a hotplug that is not all of it.
        state = self._ownership.state if self._ownership else State((), (), ())
        modes = [self._consoles_mode(c) for c in state.connectors if is_connected(state, c)]
        sizes = [_NO_LIMIT, *((mode.width, mode.height) for mode in modes if mode)]
        visible = min(width for width, _ in sizes), min(height for _, height in sizes)
        first = next((c.id for c in state.connectors if is_connected(state, c)), 0)
        turns = [route.rotation for route in self._routes]
        rotation = turns[0] if turns else self._rotation_of(state, first)
        for plane in state.planes:
            if plane.fb_id in self._consoles:
                self._turned_by_kernel = plane.rotation
        rotation = (rotation - self._turned_by_kernel) % 360
        if self._in_console != (content, visible, rotation) and not console.is_in_use():
            self._in_console = content, visible, rotation
            with log.survive(f"cannot draw the cover in {console.device.path}", OSError):
                console.draw(content.paint, visible, rotation)

    def _usable_routes(self, state: State) -> list[Route]:
        connected = {c.id: c for c in state.connectors if is_connected(state, c)}
        routes = [r for r in self._routes if r.formats and connected.keys() >= set(r.connector_ids)]
        if not routes and self._console is None and (route := likely_route(state, None, False)):
            return [self._turned(state, route)]
        return routes

    def _suits_console(self, state: State, routes: list[Route]) -> bool:
        return self._console is not None and all(
            same_mode(route.mode, self._consoles_mode(state.connector(route.connector_ids[0])))
            for route in routes
        )

    def _show(self, state: State, content: Content) -> None:
        routes = self._usable_routes(state)
        if routes and not self._suits_console(state, routes):
            if self._wanted_since is None:
                self._wanted_since = brief.now()
                self.note_activity()
            if brief.now() < self._quiet_at:
                return
            with log.survive("the cover cannot keep the mode", OSError):
                if self._show_own(state, routes, content, self._wanted_since - _LATENESS):
                    self._wanted_since = None
                    return
                if not (content.is_urgent and self._console):
                    return
        self.show_console()

    def _show_own(self, state: State, routes: list[Route], content: Content, since: float) -> bool:
        assert self._ownership is not None
        device, raw = self._ownership.device, self._ownership.device.raw
        assert isinstance(raw, KmsDevice)
        if brief.has_process_since(since):  # spares the painting; `as_master` looks again
            return False
        if list(self._own) != routes:
            self._free_own()
            self._own = {route: device.new_picture(route) for route in routes}
        wanted = state
        for route, picture in self._own.items():
            content.paint(picture)
            wanted = plan.show(wanted, route, picture.buffer.fb_id)
        wanted = plan.keep_only(wanted, routes)
        commit = partial(raw.start_applying, state, wanted)
        if not device.run(partial(brief.as_master, raw.fd, commit, unless_process_since=since)):
            return False
        self._in_own = content
        self._note(self._ownership.read())
        if raw.quirks.modeset_wipes_memory:
            for picture in self._own.values():
                content.paint(picture)
        return True

    def show_console(self) -> None:
        """The console's buffer, with whatever is in it, unless a program is master."""
        self._wanted_since = None
        if (console := self._console) is None:
            return
        before = _pictures(self._ownership.read()) if self._ownership else set()
        console.show()
        if self._ownership is not None:
            state = self._ownership.read()
            if _pictures(state) == before:
                return
            self._consoles = _pictures(state)
            self._note(state)
            raw = self._ownership.device.raw
            if isinstance(raw, KmsDevice) and raw.quirks.modeset_wipes_memory:
                console.resend()
            if not self._shows_own():
                self._free_own()

    def show_console_if_dark(self) -> None:
        """What the kernel would do at the card's last close."""
        if self._ownership is not None and not _pictures(self._ownership.read()):
            self.show_console()

    def _free_own(self) -> None:
        own, self._own, self._in_own = self._own, {}, None
        if self._ownership is not None:
            for picture in own.values():
                self._ownership.device.discard(picture)

    def fd_that_keeps_mode(self) -> int | None:
        """The card, if its last close would change the mode."""
        if self._ownership is None or not isinstance(raw := self._ownership.device.raw, KmsDevice):
            return None
        state = self._ownership.read()
        self._note(state)
        return None if self._suits_console(state, self._usable_routes(state)) else raw.fd

    def close(self) -> None:
        if self._ownership is not None:
            self._ownership.abandon()
        if self._console is not None:
            self._console.close()
