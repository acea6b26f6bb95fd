"""The monitors round a picture that is up: those that come and go, and those that get it too."""

from wddmkms import _log as log
from wddmkms.contract import _choose as choose
from wddmkms.contract import _plan as plan
from wddmkms.contract._enabled import Fate
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._single_display import Others, Paint, Turn, darken, light_alone
from wddmkms.contract._status import ContractError, NtStatus, leaves_alternatives
from wddmkms.display._state import Connector, Mode, State


def monitors(state: State) -> list[object]:
    """Equal for two states unless something was plugged, swapped or lost its link."""
    return [(c.id, c.status, c.modes, c.look) for c in state.connectors]


def _takes(connector: Connector, mode: Mode) -> bool:
    """The kernel checks no commit against a monitor's list. A built-in panel is never swapped."""
    return (
        connector.internal
        or not connector.modes
        or any(
            (listed.width, listed.height) == (mode.width, mode.height)
            and listed.runs_at(mode.refresh)
            for listed in connector.modes
        )
    )


def unfit_displays(state: State) -> list[int]:
    return [c.id for c in state.connectors if (mode := state.mode_of(c)) and not _takes(c, mode)]


def drop_unsupported_modes(ownership: Ownership) -> None:
    """Another monitor on the same cable may not take the mode that E5 and R4 would keep."""
    with ownership.changing() as state:
        ownership.device.apply(plan.disconnect(state, unfit_displays(state)))


def light_the_rest(
    ownership: Ownership, paint: Paint, turn: Turn, *, keep_first: bool
) -> dict[int, Fate]:
    """A picture of its own on each monitor, at the mode that it has. Raises if none has one.

    With `keep_first`, the first output has just been lit, and nothing here takes it down.
    """
    fates: dict[int, Fate] = {}
    with ownership.changing(probe=not keep_first) as state:
        ownership.set_outputs(ownership.outputs[:1] if keep_first else ())
        first = [i for output in ownership.outputs for i in output.route.connector_ids]
        rest = [t for t in choose.targets(state) if t.id not in first]
        # Those that go dark come first, since they free CRTCs; then those that have one.
        for target in sorted(rest, key=lambda t: (_is_a_monitor(state, t), not t.crtc_id)):
            try:
                if fate := _light_or_darken(ownership, target.id, paint, turn):
                    fates[target.id] = fate
            except OSError as error:  # the adapter has failed, and not just this monitor
                if not ownership.outputs:
                    raise
                log.warning(f"leaving out {target.name} and the monitors after it", error)
                break
        if not ownership.outputs:
            raise ContractError(NtStatus.NOT_SUPPORTED, "none of its monitors could be lit")
    return fates


def _is_a_monitor(state: State, target: Connector) -> bool:
    """A tiled monitor's first connector fills all of it."""
    return choose.is_connected(state, target) and not any(target.tile[:2])


def _light_or_darken(ownership: Ownership, target_id: int, paint: Paint, turn: Turn) -> Fate | None:
    state = ownership.state
    target = state.connector(target_id)
    ours = {output.route.crtc_id: output.route for output in ownership.outputs}
    if _is_a_monitor(state, target):
        shared = ours.get(target.crtc_id)  # a clone has the picture, if that is its way up
        if shared and turn(shared._replace(connector_ids=(target.id,))).rotation == shared.rotation:
            return Fate.MIRRORED
        routes = map(turn, choose.routes_beside(state, target, ours))
        try:
            light_alone(ownership, routes, paint, strict=False, others=Others.STAY)
        except (ContractError, OSError) as error:
            if isinstance(error, OSError) and not leaves_alternatives(error):
                raise
            log.warning(f"the stop screen is not on {target.name}", error)
        else:
            return Fate.MIRRORED
    return darken(ownership.device, target, ours) if target.crtc_id else None
