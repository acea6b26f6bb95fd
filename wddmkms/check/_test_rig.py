"""The check's own use of the adapter: it sets states up, and reads back what is really there."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wddmkms import _log as log
from wddmkms.contract import _choose as choose
from wddmkms.contract import _plan as plan
from wddmkms.contract._adapter import Adapter
from wddmkms.contract._choose import Route
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.display._blit import Surface
from wddmkms.display._device import FORMATS, Layout
from wddmkms.display._state import (
    CURSOR,
    LEGACY_RAMP,
    OVERLAY,
    Connector,
    Crtc,
    Mode,
    State,
    neutral,
    same_mode,
)
from wddmkms.seat._sysfs import write_text

_GREY, _SPRITE = 0x606060, 64


class NotTestable(Exception):
    """This machine cannot set up what a scenario needs."""


def _tinted(crtc: Crtc) -> Crtc:
    up = [i * 0xFFFF // max(crtc.gamma_size - 1, 1) for i in range(crtc.gamma_size)]
    half = [value // 2 for value in up]
    tints = {
        "GAMMA_LUT": b"".join(struct.pack("4H", v, v // 2, v // 2, 0) for v in up),
        LEGACY_RAMP: struct.pack(f"{3 * len(up)}H", *up, *half, *half),
        "CTM": struct.pack("9Q", 1 << 32, 0, 0, 0, 1 << 31, 0, 0, 0, 1 << 31),
    }
    if "GAMMA_LUT" in dict(crtc.look):
        del tints[LEGACY_RAMP]
    return crtc._replace(look=tuple((name, tints.get(name, old)) for name, old in crtc.look))


class Rig:
    def __init__(
        self, ownership: Ownership, target: Connector, subject: Callable[[], Adapter]
    ) -> None:
        self.ownership, self.device = ownership, ownership.device
        self.target = target
        self.subject = subject
        self.found: list[tuple[str, bool | None, str]] = []

    def expect(self, clause: str, holds: object, otherwise: str) -> None:
        self.found.append((clause, bool(holds), otherwise))

    def cannot_test(self, clause: str, why: str) -> None:
        self.found.append((clause, None, why))

    def status_of(self, call: Callable[[], object]) -> NtStatus:
        try:
            call()
        except ContractError as error:
            return error.status
        return NtStatus.SUCCESS

    def now(self) -> State:
        return self.device.read()

    def mode(self) -> Mode | None:
        """The target's mode, if it is lit."""
        state = self.now()
        target = state.connector(self.target.id)
        return state.mode_of(target) if state.is_lit(target) else None

    def keeps_mode(self, before: State) -> bool:
        was, state = before.connector(self.target.id), self.now()
        same_crtc = state.connector(self.target.id).crtc_id == was.crtc_id
        return same_crtc and same_mode(self.mode(), before.mode_of(was))

    def lit(self) -> list[int]:
        state = self.now()
        return [target.id for target in choose.targets(state) if state.is_lit(target)]

    def extras(self, state: State) -> tuple[bool, bool]:
        """Whether the target has a cursor or an overlay, and whether its colours are bent."""
        target = state.connector(self.target.id)
        if not target.crtc_id:
            return False, False
        looks = (state.crtc(target.crtc_id).look, target.look)
        return len(state.planes_on(target.crtc_id)) > 1, any(
            look != neutral(look) for look in looks
        )

    def scanout(self, target_id: int | None = None) -> tuple[Layout, bytes]:
        """The buffer that the kernel has on a display's primary plane, row by row."""
        state = self.now()
        crtc_id = state.connector(target_id or self.target.id).crtc_id
        if not crtc_id or not (fb_id := state.primary(crtc_id).fb_id):
            return Layout(0, 0, 0, "XRGB8888"), b""
        buffer = self.device.borrow(fb_id)
        layout = buffer.layout
        row = layout.width * FORMATS[layout.format][1]
        starts = range(0, layout.pitch * layout.height, layout.pitch)
        pixels = b"".join(buffer.memory[start : start + row] for start in starts)
        self.device.free(buffer)
        return layout, pixels

    def shows(self, *blocks: tuple[int, int, int, int, int], target_id: int | None = None) -> bool:
        """Whether the scanout is black but for these (colour, x, y, width, height)."""
        layout, pixels = self.scanout(target_id)
        if not pixels:
            return not blocks
        expected = bytearray(len(pixels))
        pitch, rotation = len(pixels) // layout.height, self.target.rotation
        surface = Surface(expected, layout.width, layout.height, pitch, layout.format, rotation)
        surface.fill(0, 0, 0, surface.width, surface.height)
        for block in blocks:
            surface.fill(*block)
        surface.release()
        actual = bytearray(pixels)
        if layout.format in ("XRGB8888", "XBGR8888"):
            actual[3::4] = expected[3::4]
        return actual == expected

    def _picture(self, route: Route, pixel_format: str) -> int:
        picture = self.device.new_picture(route, pixel_format)
        picture.surface.fill(_GREY, 0, 0, picture.surface.width, picture.surface.height)
        return picture.buffer.fb_id

    def _try(self, wanted: State) -> None:
        with log.survive("the driver takes no such test picture", OSError, priority=log.INFO):
            self.device.apply(wanted)

    def other_modes(self) -> list[Mode]:
        """Smaller than the preferred mode, so that keeping one cannot be mistaken for a reset."""
        modes = [m for m in self.target.modes if not m.interlaced and min(m.width, m.height) >= 480]
        small = [m for m in modes if not m.preferred and m.width <= 1024]
        return list({(m.width, m.height): m for m in reversed(small)}.values())[::-1]

    def set_up(self, *, heads: bool = True, powered: bool = True) -> State:
        """A grey screen at an unusual mode, with what cursor, overlay and tint it can have."""
        device = self.device
        self.ownership.try_take()
        state = self.now()
        mode = (self.other_modes() or [self.mode() or self.target.modes[0]])[0]
        target = state.connector(self.target.id)
        route = choose.route(state, target, choose.crtcs_for(state, target)[0], mode)
        shown = plan.show(state, route, self._picture(route, route.formats[0]))
        device.apply(plan.keep_only(shown, [route]))
        self._try(device.state.put(_tinted(device.state.crtc(route.crtc_id))))
        for kind in (CURSOR, OVERLAY):
            self._add_sprite(route, kind)
        for other in self.other_targets() if heads else ():
            self._add_head(other)
        if not powered:
            device.apply(plan.powered(device.state, False))
        state = self.now()
        device.collect(())
        return state

    def _add_sprite(self, route: Route, kind: int) -> None:
        state = self.device.state
        for plane in state.planes:
            if plane.kind == kind and route.crtc_id in plane.possible_crtcs and plane.formats:
                name = "ARGB8888" if "ARGB8888" in plane.formats else plane.formats[0]
                with log.survive(
                    "the driver takes no such test picture", OSError, priority=log.INFO
                ):
                    fb_id = self._picture(route._replace(mode=Mode.plain(_SPRITE, _SPRITE)), name)
                    source, place = (0, 0, _SPRITE << 16, _SPRITE << 16), (99, 99, _SPRITE, _SPRITE)
                    shown = plane._replace(
                        crtc_id=route.crtc_id, fb_id=fb_id, source=source, place=place
                    )
                    self.device.apply(state.put(shown))
                return

    def other_targets(self) -> list[Connector]:
        state = self.device.state
        others = [t for t in choose.targets(state) if t.id != self.target.id and t.modes]
        return [t for t in others if choose.is_connected(state, t)]

    def _add_head(self, target: Connector) -> None:
        state = self.device.state
        idle = [c for c in choose.crtcs_for(state, target) if not state.crtc(c).mode]
        with log.survive("the driver takes no such test picture", OSError, priority=log.INFO):
            for crtc_id in idle[:1]:
                route = choose.route(state, target, crtc_id, target.modes[0])
                self._try(plan.show(state, route, self._picture(route, route.formats[0])))

    @contextmanager
    def unplugged(self) -> Iterator[None]:
        card = self.ownership.card
        folder = card.connectors().get(self.target.name) if card else None
        try:
            write_text(f"{folder}/status", "off")
        except OSError:
            raise NotTestable("the connector cannot be forced off") from None
        try:
            yield
        finally:
            write_text(f"{folder}/status", "detect")
            state = self.device.read(probe=True)
            if not choose.is_connected(state, state.connector(self.target.id)):
                write_text(f"{folder}/status", "on")  # it was forced on before
