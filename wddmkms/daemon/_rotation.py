"""Which way up our screens go."""

from wddmkms.daemon._config import ROTATIONS
from wddmkms.display._state import State


def screen_rotation(rotate: str | None, state: State, connector_id: int) -> int:
    """Degrees counter-clockwise."""
    if rotate is not None:
        return 90 * ROTATIONS.index(rotate)
    return next((c.rotation for c in state.connectors if c.id == connector_id), 0)
