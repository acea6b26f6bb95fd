"""Chooses targets and modes. Pure: a state goes in, and routes come out, best first.

Enable and release share one idea. A display that is in use is worth more than any that needs a
modeset, because a modeset blanks the monitor for seconds and is the likeliest thing to fail on
a sick GPU. So both try the target's current mode, then other targets' current modes, and only
then new modes. They differ in the least that they accept and in whose new mode comes first.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from wddmkms.contract._enabled import D3DDDI_ID_UNINITIALIZED
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.display._device import FORMATS
from wddmkms.display._state import CONNECTED, UNKNOWN, Connector, Mode, State

ANY_FORMAT = tuple(FORMATS)
TRUE_COLOUR = tuple(name for name, (_, size) in FORMATS.items() if size >= 3)
HANDOFF_FORMATS = ("XRGB8888", "ARGB8888")
_ENABLE_MINIMUM, _RELEASE_MINIMUM = (640, 480), (800, 600)  # clauses E6 and R5
_MODES_TO_TRY = 6  # each try can cost a modeset


class Route(NamedTuple):
    """A CRTC, its mode, and the connectors that it feeds: more than one for clones."""

    crtc_id: int
    connector_ids: tuple[int, ...]
    mode: Mode
    rotation: int
    formats: tuple[str, ...]


def targets(state: State) -> list[Connector]:
    return [c for c in state.connectors if c.is_target]


def is_connected(state: State, target: Connector) -> bool:
    return target.status == CONNECTED or (
        target.status == UNKNOWN and (state.is_lit(target) or bool(target.modes))
    )


def find_target(state: State, wanted: int | str | None) -> Connector | None:
    """By id, or by name in any letter case. None if the choice is ours."""
    if wanted is None or wanted == D3DDDI_ID_UNINITIALIZED:
        return None
    text = str(int(wanted) if isinstance(wanted, int) else wanted).strip().lower()
    for target in targets(state):
        if text in (str(target.id), target.name.lower()):
            return target
    known = ", ".join(f"{t.name} ({t.id})" for t in targets(state)) or "none"
    raise ContractError(
        NtStatus.GRAPHICS_INVALID_VIDEO_PRESENT_TARGET,
        f"there is no target {wanted!r}; this adapter has: {known}",
    )


def ranked(state: State, wanted: int | str | None, lid_closed: bool) -> list[Connector]:
    """The connected targets: the one asked for, then by how likely a person looks at them."""
    asked = find_target(state, wanted)
    connected = [t for t in targets(state) if is_connected(state, t)]
    if not connected or (asked is not None and asked not in connected):
        others = ", ".join(t.name for t in connected)
        raise ContractError(
            NtStatus.NOT_SUPPORTED,
            f"no monitor is connected to {asked.name if asked else 'this adapter'}; plug one in"
            + (f", or use {others}" if others else ""),
        )
    return sorted(
        connected,
        key=lambda t: (
            t != asked,
            lid_closed and t.internal,
            not state.is_lit(t),
            state.mode_of(t) is None,
            not t.internal,
        ),
    )


def route(
    state: State, target: Connector, crtc_id: int, mode: Mode, formats: Iterable[str] = ANY_FORMAT
) -> Route:
    offered = state.primary(crtc_id).formats
    usable = tuple([name for name in formats if name in offered])
    return Route(crtc_id, (target.id,), mode, target.rotation, usable)


def crtcs_for(state: State, target: Connector) -> list[int]:
    """Its own first, then idle ones. One that feeds a headset is never taken."""
    return sorted(
        (c for c in target.possible_crtcs if c == target.crtc_id or not _is_reserved(state, c)),
        key=lambda c: (c != target.crtc_id, state.crtc(c).mode is not None),
    )


def _is_reserved(state: State, crtc_id: int) -> bool:
    fed = state.fed_by(crtc_id)
    return bool(fed) and not any(c.is_target for c in fed)


def _at_least(mode: Mode, size: tuple[int, int]) -> bool:
    """Either way round: a portrait panel's modes are taller than wide."""
    return max(mode.width, mode.height) >= size[0] and min(mode.width, mode.height) >= size[1]


def _current(
    state: State, among: list[Connector], formats: tuple[str, ...], minimum: tuple[int, int]
) -> Iterator[Route]:
    for target in among:
        if (mode := state.mode_of(target)) and _at_least(mode, minimum):
            yield route(state, target, target.crtc_id, mode, formats)


def _native(target: Connector) -> list[Mode]:
    return [mode for mode in target.modes if mode.preferred][:1] or list(target.modes[:1])


def _descending(target: Connector, minimum: tuple[int, int]) -> list[Mode]:
    """The native mode, a few of the largest, and the smallest: one mode for each size."""
    by_area = sorted(target.modes, key=lambda m: (m.interlaced, -m.width * m.height))
    sizes: dict[tuple[int, int], Mode] = {}
    for mode in _native(target) + by_area:
        if _at_least(mode, minimum):
            sizes.setdefault((mode.width, mode.height), mode)
    modes = list(sizes.values())
    return modes[:_MODES_TO_TRY] + modes[_MODES_TO_TRY:][-1:]


def _new(
    state: State, target: Connector, modes: list[Mode], formats: tuple[str, ...]
) -> Iterator[Route]:
    for mode in modes:
        for crtc_id in crtcs_for(state, target)[:2]:  # what two refuse, the rest will too
            yield route(state, target, crtc_id, mode, formats)


def enable_routes(
    state: State, wanted: int | str | None, lid_closed: bool, *, any_size: bool = False
) -> Iterator[Route]:
    """Clauses E5 to E7. With `any_size`, a mode below the minimum beats no picture."""
    first, *others = ranked(state, wanted, lid_closed)
    yield from _current(state, [first], ANY_FORMAT, (0, 0))
    if find_target(state, wanted) is None and state.mode_of(first) is None:
        yield from _new(state, first, _descending(first, _ENABLE_MINIMUM), TRUE_COLOUR)
    yield from _current(state, others, TRUE_COLOUR, _ENABLE_MINIMUM)
    for target in [*others, first]:
        yield from _new(state, target, _descending(target, _ENABLE_MINIMUM), TRUE_COLOUR)
    if any_size:
        for target in [first, *others]:
            yield from _new(state, target, _descending(target, (0, 0)), ANY_FORMAT)


def routes_beside(state: State, target: Connector, taken: Collection[int]) -> Iterator[Route]:
    """For one more monitor: its current mode, then new ones on a CRTC that nothing else needs."""
    if target.crtc_id not in taken:
        yield from _current(state, [target], ANY_FORMAT, (0, 0))
    free = [
        crtc_id
        for crtc_id in crtcs_for(state, target)
        if crtc_id not in taken and all(fed.id == target.id for fed in state.fed_by(crtc_id))
    ]
    for mode in _descending(target, (0, 0)):
        for crtc_id in free[:2]:
            yield route(state, target, crtc_id, mode)


def likely_route(state: State, wanted: int | str | None, lid_closed: bool) -> Route | None:
    """What a stop screen would try first just now; None with no monitor, or no such target."""
    try:
        routes = enable_routes(state, wanted, lid_closed, any_size=True)
        return next((route for route in routes if route.formats), None)
    except ContractError:
        return None


def release_routes(
    state: State,
    wanted: int | str | None,
    lid_closed: bool,
    formats: tuple[str, ...] = HANDOFF_FORMATS,
) -> Iterator[Route]:
    """Clauses R4 to R6."""
    order = ranked(state, wanted, lid_closed)
    if not any(state.mode_of(target) for target in order):
        order.sort(key=lambda target: lid_closed or not target.internal)
    elif lid_closed and find_target(state, wanted) is None and state.mode_of(order[0]) is None:
        yield from _new(state, order[0], _native(order[0]), formats)  # only the shut panel is lit
    yield from _current(state, order, formats, (0, 0))
    for target in order:
        yield from _new(state, target, _native(target), formats)
    for target in order:
        yield from _new(state, target, _descending(target, _RELEASE_MINIMUM), formats)


def whole_monitors_first(state: State, routes: Iterable[Route]) -> Iterator[Route]:
    """One connector of a tiled monitor fills it only from the first tile, at a mode of its own."""
    parts = []
    for route in routes:
        column, row, *size = state.connector(route.connector_ids[0]).tile
        if column or row or size == [route.mode.width, route.mode.height]:
            parts.append(route)
        else:
            yield route
    yield from parts


def active_routes(state: State) -> list[Route]:
    """The active topology as it stands."""
    routes = []
    for crtc in state.crtcs:
        fed = [c for c in state.fed_by(crtc.id) if c.is_target]
        if crtc.mode and fed:
            ids = tuple(c.id for c in fed)
            routes.append(route(state, fed[0], crtc.id, crtc.mode)._replace(connector_ids=ids))
    return routes
