"""Several displays at once: start, visibility, commit and power (clauses S and C)."""

import errno
from collections.abc import Iterable, Sequence
from itertools import islice

from wddmkms import _log as log
from wddmkms.contract import _choose as choose
from wddmkms.contract import _plan as plan
from wddmkms.contract._choose import Route
from wddmkms.contract._handoff import inherited, own_information
from wddmkms.contract._ownership import Ownership, Phase
from wddmkms.contract._picture import Output
from wddmkms.contract._resolve import as_vidpn, resolve
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.contract._types import CommitFlags, DisplayInformation, VidPn, VidPnPath
from wddmkms.display._state import State


def _output(ownership: Ownership, route: Route, visible: bool | None) -> Output:
    """The route with a surface: the one that it has, if that still fits. None keeps visibility."""
    old = next(
        (o for o in ownership.outputs if set(o.route.connector_ids) & set(route.connector_ids)),
        None,
    )
    if visible is None:
        visible = old.visible if old else not ownership.outputs or ownership.outputs[0].visible
    keep = old if old and old.picture.fits(route) else None
    picture = keep.picture if keep else ownership.device.new_black(route)
    if visible:
        return Output(route, picture)
    try:
        return Output(
            route, picture, False, (keep and keep.black) or ownership.device.new_black(route)
        )
    except OSError as error:
        if error.errno not in (errno.ENOMEM, errno.ENOSPC):
            raise
        log.info("there is no room for a black picture, so the plane goes off", error)
        return Output(route, picture, False)  # many drivers can run a CRTC with no plane


def _shown(state: State, outputs: Iterable[Output]) -> State:
    for output in outputs:
        state = plan.show(state, output.route, output.fb_id)
    return state


def _configure(ownership: Ownership, outputs: list[Output], powered: bool) -> None:
    """While off, the new configuration is tested and kept, but reaches the hardware only later."""
    device, routes = ownership.device, [output.route for output in outputs]
    lit = plan.keep_only(_shown(device.state, outputs), routes)
    device.test(lit)
    device.apply(lit if powered else plan.powered(device.state, False))
    ownership.set_outputs(tuple(outputs), powered=powered)


def _routes(ownership: Ownership, state: State) -> list[Route]:
    """Our configuration while it is off; else what is live, in our order and at our rotation."""
    known = {c.id for c in state.connectors}
    ours = [o.route for o in ownership.outputs if known.issuperset(o.route.connector_ids)]
    if not ownership.powered:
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


def current_vidpn(ownership: Ownership) -> VidPn:
    with ownership.looking() as state:
        return as_vidpn(_routes(ownership, state))


def start(ownership: Ownership, target: int | str | None = None) -> DisplayInformation:
    """Clauses S1, S2 and S4. Writes go to `target`, else to the inherited frame buffer's."""
    phase = ownership.phase
    try:
        with ownership.changing(check=lambda state: choose.find_target(state, target)) as state:
            found = inherited(ownership, state, phase)
            asked = choose.find_target(state, target)
            routes = _routes(ownership, state)
            if not routes and any(choose.is_connected(state, t) for t in choose.targets(state)):
                lid_closed = ownership.lid_closed()
                routes += islice(
                    choose.release_routes(state, target, lid_closed, choose.ANY_FORMAT), 1
                )
            if asked or not ownership.outputs:
                first = asked.id if asked else found.target_id
                routes.sort(key=lambda route: first not in route.connector_ids)
            _configure(ownership, [_output(ownership, route, False) for route in routes], True)
    except ContractError as error:
        if ownership.phase is Phase.STALE:
            message = f"neither the inherited mode nor the console came back after: {error}"
            raise ContractError(NtStatus.GRAPHICS_STALE_MODESET, message) from error
        raise
    return own_information(ownership, found.origin)


def outputs_for(ownership: Ownership, state: State, target: int | str | None) -> list[Output]:
    asked = choose.find_target(state, target)
    found = [o for o in ownership.outputs if asked is None or asked.id in o.route.connector_ids]
    if not found:
        raise ownership.no_surface()
    return found


def set_visibility(ownership: Ownership, visible: bool, target: int | str | None) -> None:
    if not ownership.outputs:
        raise ownership.no_surface()
    with ownership.changing(probe=False) as state:
        chosen = outputs_for(ownership, state, target)
        changed = {o.route: _output(ownership, o.route, visible) for o in chosen}
        if ownership.powered:
            ownership.device.apply(_shown(state, changed.values()))
        outputs = tuple(changed.get(o.route, o) for o in ownership.outputs)
        ownership.set_outputs(outputs, powered=ownership.powered)


def commit(ownership: Ownership, vidpn: VidPn, flags: int) -> None:
    """Clauses C."""
    if not isinstance(flags, int) or not 0 <= flags <= 3:
        raise ContractError(
            NtStatus.INVALID_PARAMETER, f"flags {flags!r} is not 0 to 3; bits 2 to 31 are reserved"
        )
    powered = not flags & CommitFlags.PATH_POWERED_OFF
    kept = [output.route for output in ownership.outputs]
    with ownership.changing(
        probe=powered, check=lambda state: resolve(state, vidpn, kept)
    ) as state:
        if vidpn.paths:
            routes = resolve(state, vidpn, kept)
        elif flags:
            routes = _routes(ownership, state)  # a power transition alone keeps the configuration
        elif not ownership.powered:
            return  # C5
        else:
            routes = []
        _configure(ownership, [_output(ownership, route, None) for route in routes], powered)


def change_paths(ownership: Ownership, paths: Sequence[VidPnPath]) -> None:
    """Commit these paths, first in order, and leave the other displays and the power alone."""
    named = {path.target_id for path in paths}
    others = [path for path in current_vidpn(ownership).paths if path.target_id not in named]
    flags = 0 if ownership.powered else CommitFlags.PATH_POWERED_OFF
    commit(ownership, VidPn((*paths, *others)), flags)


def wake_as_it_was(ownership: Ownership) -> None:
    """Clause C3 for pictures that are not ours: they are still on their planes."""
    with ownership.changing() as state:
        ownership.device.apply(plan.powered(state, True))
        ownership.set_outputs(())


def wake_and_restore(ownership: Ownership) -> None:
    """Clause C3 and the end of our ownership in one change, with no picture of ours in between."""
    with ownership.changing() as state:
        ownership.saved = plan.powered(ownership.saved or state, True)
    if not ownership.restore():
        raise ContractError(NtStatus.UNSUCCESSFUL, "the monitors did not wake; see the kernel log")
