"""One display lit with our picture and the others dark: the part that enable and release share."""

import errno
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from enum import Enum, auto
from importlib import import_module

from wddmkms import _log as log
from wddmkms.contract import _choose as choose
from wddmkms.contract import _plan as plan
from wddmkms.contract._choose import Route
from wddmkms.contract._enabled import Fate, LitDisplay, color_format
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._picture import Output, Picture
from wddmkms.contract._status import ContractError, NtStatus, leaves_alternatives
from wddmkms.contract._timed_device import TimedDevice
from wddmkms.display._state import Connector, State

Paint = Callable[[Picture, Route], object]
Turn = Callable[[Route], Route]  # gives it the rotation that its picture is to have


class Others(Enum):
    """What lighting one display does to the rest."""

    GO_DARK = auto()  # clause E4
    STAY_IF_THEY_CAN = auto()  # they are about to get pictures too, and need no modeset for that
    STAY = auto()  # some have our pictures already


def _black(picture: Picture, route: Route) -> None:
    picture.clear()


def enable(
    ownership: Ownership,
    target: int | str | None,
    paint: Paint = _black,
    *,
    any_size: bool = False,
    turn: Turn = lambda route: route,
    others: Others = Others.GO_DARK,
) -> LitDisplay:
    """Clauses E. `paint` fills the whole picture before it shows."""
    with ownership.changing(check=lambda state: choose.ranked(state, target, False)) as state:
        lid_closed = any(c.internal for c in state.connectors) and ownership.lid_closed()
        routes = choose.enable_routes(state, target, lid_closed, any_size=any_size)
        output, fates = light_alone(
            ownership, map(turn, routes), paint, strict=False, others=others
        )
    surface, layout = output.picture.surface, output.picture.buffer.layout
    target_id = output.route.connector_ids[0]
    return LitDisplay(surface.width, surface.height, color_format(layout.format), target_id, fates)


def load_rare_paths() -> None:
    """What enable imports only when it needs it."""
    import_module("wddmkms.contract._loan_note")


def arm(ownership: Ownership) -> None:
    """Clause E8: all that enable and write need, made ready while the machine is well."""
    load_rare_paths()
    with ownership.looking() as state:
        if (route := choose.likely_route(state, None, ownership.lid_closed())) is not None:
            ownership.device.set_spare(ownership.device.new_black(route))
        ownership.lock_memory()


def light_alone(
    ownership: Ownership,
    routes: Iterable[Route],
    paint: Paint,
    *,
    strict: bool,
    others: Others = Others.GO_DARK,
) -> tuple[Output, dict[int, Fate]]:
    """Take the first route that works. Unless `strict`, a tint or a cursor beats no picture."""
    search = _Search(ownership.device, paint, strict, others)
    # Each call has its own deadline, but a slow driver could refuse dozens of routes in turn.
    give_up = time.monotonic() + ownership.device.deadline.seconds
    tried = set()
    for route in choose.whole_monitors_first(ownership.state, routes):
        if route in tried or not route.formats:
            continue
        tried.add(route)
        if found := search.light(route):
            kept = ownership.outputs if others is Others.STAY else ()
            ownership.set_outputs((*kept, found[0]))
            if len(tried) > 1:
                mode, name = route.mode, ownership.state.connector(route.connector_ids[0]).name
                log.warning(f"fell back to {name} at {mode.width}x{mode.height}")
            return found
        if time.monotonic() > give_up:
            break
    raise search.refusal or ContractError(
        NtStatus.NOT_SUPPORTED, "no connected display has a usable mode and pixel format"
    )


def darken(device: TimedDevice, other: Connector, ours: Collection[int]) -> Fate:
    """Clause E4 for one display. `ours` are the CRTCs that show our pictures."""
    return _Search(device, _black, False, Others.STAY).darken(other, ours)


class _Search:
    def __init__(self, device: TimedDevice, paint: Paint, strict: bool, others: Others) -> None:
        self._device, self._paint, self._strict, self._others = device, paint, strict, others
        self._start = device.state
        self._failed_after_test = False
        self.refusal: OSError | None = None

    def light(self, route: Route) -> tuple[Output, dict[int, Fate]] | None:
        device = self._device
        self._failed_after_test = False
        for get_picture, from_dark, neutralise in self._ways(route):
            picture = None
            try:
                picture = get_picture()
                self._paint(picture, route)
                fates = self._show(route, picture.buffer.fb_id, from_dark, neutralise)
                if picture.buffer.foreign:  # no plane changed, so the driver saw no damage
                    device.flush_whole(picture)
                return Output(route, picture), fates
            except OSError as error:
                self._note(error)
                if from_dark:
                    device.put_back(self._start)
                if picture is not None:
                    device.discard(picture)
        return None

    def _ways(self, route: Route) -> Iterator[tuple[Callable[[], Picture], bool, bool]]:
        """A way to get a picture, whether to go dark first, and whether to neutralise.

        In the order of what each costs the user: a picture in place destroys the old one for a
        while, going dark costs a modeset, and the last leaves a tint or a cursor on.
        """

        formats = self._device.formats_for(route)

        def fresh(pixel_format: str = formats[0]) -> Callable[[], Picture]:
            return lambda: self._device.new_picture(route, pixel_format)

        for pixel_format in formats:
            yield fresh(pixel_format), False, True
        if not self._strict:
            yield (lambda: self._in_place(route)), False, True
        # Video memory is claimed at the commit, not the test. Going dark frees the old picture's.
        if self._failed_after_test and self._others is not Others.STAY:
            yield fresh(), True, True
        if not self._strict:
            yield fresh(), False, True  # a passing refusal is no reason to leave a tint on
            yield fresh(), False, False

    def _in_place(self, route: Route) -> Picture:
        """With no room for a second buffer, draw in the one on the screen, as Windows does."""
        device = self._device
        fb_id = self._start.primary(route.crtc_id).fb_id
        if not fb_id or any(p.buffer.fb_id == fb_id for p in device.pictures):
            raise OSError(errno.ENOMEM, "there is no frame buffer to draw in")
        buffer = device.borrow(fb_id)
        layout, mode = buffer.layout, route.mode
        if layout.width < mode.width or layout.height < mode.height:
            device.free(buffer)
            raise OSError(errno.ENOMEM, "the frame buffer on the screen is not fit to draw in")
        visible = layout._replace(width=mode.width, height=mode.height)
        return device.adopt(buffer._replace(layout=visible), route.rotation)

    def _note(self, error: OSError) -> None:
        if not leaves_alternatives(error):
            raise error
        log.info("the driver refused; trying another way", error)
        self.refusal = self.refusal or error

    def _attempt(self, wanted: State, from_dark: bool = False) -> bool:
        device, tested = self._device, False
        try:
            device.test(wanted)
            tested = True
            if from_dark:
                device.apply(plan.keep_only(device.state, ()))
            device.apply(wanted)
        except OSError as error:
            self._note(error)
            self._failed_after_test |= tested
            return False
        return True

    def _show(self, route: Route, fb_id: int, from_dark: bool, neutralise: bool) -> dict[int, Fate]:
        others = [
            c for c in choose.targets(self._start) if c.crtc_id and c.id not in route.connector_ids
        ]
        beside_others = plan.show(self._device.state, route, fb_id, neutralise=neutralise)
        if self._others is not Others.GO_DARK and not from_dark and self._attempt(beside_others):
            return {other.id: Fate.KEPT for other in others}
        if self._others is Others.STAY:
            raise self.refusal or OSError(errno.EINVAL, "refused")
        # One commit if the driver takes it. If not, ours first: no display goes off for a picture
        # that then fails to come (clause R3).
        if self._attempt(plan.keep_only(beside_others, [route]), from_dark):
            return {other.id: Fate.OFF for other in others}
        if from_dark or not others or not self._attempt(beside_others):
            raise self.refusal or OSError(errno.EINVAL, "refused")
        return {other.id: self.darken(other, [route.crtc_id]) for other in others}

    def darken(self, other: Connector, ours: Collection[int]) -> Fate:
        """Clause E4, a display at a time."""
        device = self._device
        state, other = device.state, device.state.connector(other.id)
        mode = state.mode_of(other)
        if not mode or self._attempt(plan.disconnect(state, [other.id])) or not state.is_lit(other):
            return Fate.OFF
        if other.crtc_id in ours:
            return Fate.MIRRORED
        route = choose.route(state, other, other.crtc_id, mode)
        with log.survive(f"cannot make {other.name} black", OSError):
            black = device.new_black(route)
            if self._attempt(plan.show(device.state, route, black.buffer.fb_id)):
                log.info(f"{other.name} cannot be switched off, so it shows black")
                return Fate.BLACK
        log.warning(f"{other.name} keeps its last picture")
        return Fate.KEPT
