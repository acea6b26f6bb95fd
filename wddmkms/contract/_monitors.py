"""Monitors that come and go under a picture that is up."""

from wddmkms.contract import _plan as plan
from wddmkms.contract._ownership import Ownership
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
