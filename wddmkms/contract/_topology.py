"""Several displays at once: start, visibility, commit and power (clauses S and C)."""

import errno
from collections.abc import Iterable, Sequence
from itertools import islice

from wddmkms.contract import _choose as choose
from wddmkms.contract import _plan as plan
from wddmkms.contract._choose import Route
from wddmkms.contract._custody import Custody
from wddmkms.contract._handoff import inherited, own_information
from wddmkms.contract._picture import Output, Picture, no_surface
from wddmkms.contract._resolve import as_vidpn, resolve
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.contract._types import CommitFlags, DisplayInformation, VidPn, VidPnPath
from wddmkms.display._state import State


def _black(custody: Custody, route: Route) -> Picture:
    if not route.formats:
        raise OSError(errno.EOPNOTSUPP, "the display takes no pixel format that we can write")
    picture = custody.driver.new_picture(route, route.formats[0])
    picture.clear()
    return picture


def _output(custody: Custody, route: Route, visible: bool | None) -> Output:
    """The route with a surface: the one that it has, if that still fits. None keeps visibility."""
    old = next(
        (o for o in custody.outputs if set(o.route.connector_ids) & set(route.connector_ids)), None
    )
    if visible is None:
        visible = old.visible if old else not custody.outputs or custody.outputs[0].visible
    keep = old if old and old.picture.fits(route) else None
    picture = keep.picture if keep else _black(custody, route)
    if visible:
        return Output(route, picture)
    try:
        return Output(route, picture, False, (keep and keep.cover) or _black(custody, route))
    except OSError as error:
        if error.errno not in (errno.ENOMEM, errno.ENOSPC):
            raise
        return Output(route, picture, False)  # many drivers can run a CRTC with no plane


def _shown(state: State, outputs: Iterable[Output]) -> State:
    for output in outputs:
        state = plan.show(state, output.route, output.fb_id)
    return state


def _configure(custody: Custody, outputs: list[Output], powered: bool) -> None:
    """While off, the new configuration is tested and kept, but reaches the hardware only later."""
    driver, routes = custody.driver, [output.route for output in outputs]
    lit = plan.keep_only(_shown(driver.state, outputs), routes)
    driver.test(lit)
    driver.apply(lit if powered else plan.powered(driver.state, False))
    custody.set_outputs(tuple(outputs), powered=powered)


def _routes(custody: Custody, state: State) -> list[Route]:
    """Our configuration while it is off; else what is live, in our order and at our rotation."""
    known = {c.id for c in state.connectors}
    ours = [o.route for o in custody.outputs if known.issuperset(o.route.connector_ids)]
    if not custody.powered:
        return ours
    live = {route.crtc_id: route for route in choose.active_routes(state)}
    first = [
        live.pop(route.crtc_id)._replace(rotation=route.rotation)
        for route in ours
        if route.crtc_id in live
    ]
    return first + sorted(
        live.values(), key=lambda route: not state.connector(route.connector_ids[0]).internal
    )


def current_vidpn(custody: Custody) -> VidPn:
    with custody.looking() as state:
        return as_vidpn(_routes(custody, state))


def start(custody: Custody, target: int | str | None = None) -> DisplayInformation:
    """Clauses S1, S2 and S4. Writes go to `target`, else to the inherited frame buffer's."""
    try:
        with custody.changing(check=lambda state: choose.find_target(state, target)) as state:
            found = inherited(custody, state)
            asked = choose.find_target(state, target)
            routes = _routes(custody, state)
            if not routes and any(choose.is_connected(state, t) for t in choose.targets(state)):
                lid_closed = custody.seat.lid_closed()
                routes += islice(
                    choose.release_routes(state, target, lid_closed, choose.ANY_FORMAT), 1
                )
            if asked or not custody.outputs:
                first = asked.id if asked else found.target_id
                routes.sort(key=lambda route: first not in route.connector_ids)
            _configure(custody, [_output(custody, route, False) for route in routes], True)
    except ContractError as error:
        if custody.stale:
            message = f"neither the inherited mode nor the console came back after: {error}"
            raise ContractError(NtStatus.GRAPHICS_STALE_MODESET, message) from error
        raise
    return own_information(custody, found.origin)


def outputs_for(custody: Custody, state: State, target: int | str | None) -> list[Output]:
    asked = choose.find_target(state, target)
    found = [o for o in custody.outputs if asked is None or asked.id in o.route.connector_ids]
    if not found:
        raise no_surface()
    return found


def set_visibility(custody: Custody, visible: bool, target: int | str | None) -> None:
    if not custody.outputs:
        raise no_surface()
    with custody.changing(probe=False) as state:
        chosen = outputs_for(custody, state, target)
        changed = {o.route: _output(custody, o.route, visible) for o in chosen}
        if custody.powered:
            custody.driver.apply(_shown(state, changed.values()))
        outputs = tuple(changed.get(o.route, o) for o in custody.outputs)
        custody.set_outputs(outputs, powered=custody.powered)


def commit(custody: Custody, vidpn: VidPn, flags: int) -> None:
    """Clauses C."""
    if not isinstance(flags, int) or not 0 <= flags <= 3:
        raise ContractError(
            NtStatus.INVALID_PARAMETER, f"flags {flags!r} is not 0 to 3; bits 2 to 31 are reserved"
        )
    powered = not flags & CommitFlags.PATH_POWERED_OFF
    kept = [output.route for output in custody.outputs]
    with custody.changing(probe=powered, check=lambda state: resolve(state, vidpn, kept)) as state:
        if vidpn.paths:
            routes = resolve(state, vidpn, kept)
        elif flags:
            routes = _routes(custody, state)  # a power transition alone keeps the configuration
        elif not custody.powered:
            return  # C5
        else:
            routes = []
        _configure(custody, [_output(custody, route, None) for route in routes], powered)


def change_paths(custody: Custody, paths: Sequence[VidPnPath]) -> None:
    """Commit these paths, first in order, and leave the other displays and the power alone."""
    named = {path.target_id for path in paths}
    others = [path for path in current_vidpn(custody).paths if path.target_id not in named]
    flags = 0 if custody.powered else CommitFlags.PATH_POWERED_OFF
    commit(custody, VidPn((*paths, *others)), flags)
