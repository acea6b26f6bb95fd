"""Turns routes into wanted states. Pure."""

from collections.abc import Collection, Iterable, Mapping

from wddmkms.contract._choose import Route
from wddmkms.display._state import (
    NEUTRAL,
    OVERLAY,
    PRIMARY,
    Backlight,
    Connector,
    Crtc,
    Mode,
    Plane,
    State,
    neutral,
)


def _bright(light: Backlight | None) -> Backlight | None:
    if light is None:
        return None
    # Under 1% is too dim to read by; half is readable in any room.
    dark = light.brightness * 100 < light.maximum
    level = (light.maximum + 1) // 2 if dark else light.brightness
    return light._replace(brightness=level, powered=True)


def _without_idle_crtcs(state: State) -> State:
    changes: list[Connector | Crtc | Plane] = []
    for crtc in state.crtcs:
        if crtc.mode and not state.fed_by(crtc.id):
            changes.append(crtc._replace(mode=None, active=False))
            changes += [plane.off() for plane in state.planes_on(crtc.id)]
    return state.put(*changes) if changes else state


def disconnect(state: State, connector_ids: Collection[int]) -> State:
    """These displays lose their signal, and CRTCs with nothing left to feed go off."""
    if not connector_ids:
        return state
    crtcs = {state.connector(i).crtc_id for i in connector_ids}
    staying = {c.crtc_id for c in state.connectors if c.is_target and c.id not in connector_ids}
    leaving = [
        c._replace(crtc_id=0)
        for c in state.connectors
        if c.id in connector_ids or c.crtc_id in crtcs - staying
    ]
    return _without_idle_crtcs(state.put(*leaving))


def keep_only(state: State, routes: Iterable[Route]) -> State:
    kept = {i for route in routes for i in route.connector_ids}
    others = [c.id for c in state.connectors if c.is_target and c.crtc_id and c.id not in kept]
    return disconnect(state, others)


def show(state: State, route: Route, fb_id: int, *, neutralise: bool = True) -> State:
    """The route lit, with the frame buffer over the whole screen, or no plane if it is 0.

    With `neutralise`, the cursor and overlays go off and the colour pipeline to its default.
    """
    crtc, primary, mode = state.crtc(route.crtc_id), state.primary(route.crtc_id), route.mode
    changes: list[Connector | Crtc | Plane] = []
    for connector in state.connectors:
        if connector.id in route.connector_ids:
            look = neutral(connector.look) if neutralise else connector.look
            light = _bright(connector.backlight)
            changes.append(connector._replace(crtc_id=crtc.id, look=look, backlight=light))
        elif connector.crtc_id == crtc.id and crtc.mode != mode:
            changes.append(connector._replace(crtc_id=0))  # it may not take the new mode
    changes.append(
        crtc._replace(mode=mode, active=True, look=neutral(crtc.look) if neutralise else crtc.look)
    )
    if neutralise:
        changes += [plane.off() for plane in state.planes_on(crtc.id)]
    shown = _full_screen(primary, crtc.id, mode, fb_id)
    return _without_idle_crtcs(state.put(*changes, shown if fb_id else primary.off()))


def _full_screen(plane: Plane, crtc_id: int, mode: Mode, fb_id: int) -> Plane:
    source, place = (0, 0, mode.width << 16, mode.height << 16), (0, 0, mode.width, mode.height)
    return plane._replace(
        crtc_id=crtc_id, fb_id=fb_id, source=source, place=place, look=neutral(plane.look)
    )


def with_pictures(state: State, fb_ids: Mapping[int, int]) -> State:
    """These CRTCs show only these frame buffers and their cursors. All else stays."""
    for crtc_id, fb_id in fb_ids.items():
        if mode := state.crtc(crtc_id).mode:
            overlays = [plane.off() for plane in state.planes_on(crtc_id) if plane.kind == OVERLAY]
            state = state.put(*overlays, _full_screen(state.primary(crtc_id), crtc_id, mode, fb_id))
    return state


def powered(state: State, on: bool) -> State:
    """Every configured display on or off, with its configuration kept."""
    ids = {c.crtc_id for c in state.connectors if c.is_target}
    return state.put(*[c._replace(active=on) for c in state.crtcs if c.mode and c.id in ids])


def _untinted(plane: Plane) -> Plane:
    """Its rotation stays, since its frame buffer may fit no other. The console sets its own."""
    look = [(name, value if name == "rotation" else NEUTRAL[name]) for name, value in plane.look]
    return plane._replace(look=tuple(look))


def plain(state: State) -> State:
    """Fit for the text console, which resets no colour table, pipeline or backlight."""
    return state.put(
        *[c._replace(look=neutral(c.look)) for c in state.crtcs],
        *[
            c._replace(look=neutral(c.look), backlight=_bright(c.backlight))
            for c in state.connectors
            if c.is_target and c.crtc_id
        ],
        *[_untinted(p) if p.kind == PRIMARY else p.off() for p in state.planes],
    )


def lost_its_modes(now: State, before: State) -> bool:
    """As after master was dropped on nvidia-drm."""
    return any(c.mode for c in before.crtcs) and not any(c.mode for c in now.crtcs)


def as_before(now: State, before: State, gone: Collection[int] = ()) -> State:
    """`before`, less the connectors and the frame buffers that have gone since."""
    old = {c.id: c for c in before.connectors}
    connectors = [
        old[c.id]._replace(status=c.status, modes=c.modes) if c.id in old else c._replace(crtc_id=0)
        for c in now.connectors
    ]
    planes = [p.off() if p.fb_id in gone else p for p in before.planes]
    return _without_idle_crtcs(now.put(*connectors, *before.crtcs, *planes))
