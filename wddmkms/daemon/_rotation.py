"""Which way up a picture of ours goes. Angles are degrees counter-clockwise."""

from collections.abc import Callable
from contextlib import closing

from wddmkms import _log as log
from wddmkms.daemon._config import ROTATIONS
from wddmkms.display._deadline import Deadline
from wddmkms.display._state import State
from wddmkms.seat import _fbcon as fbcon
from wddmkms.seat._sysfs import read_text

_COMMAND_LINE = "/proc/cmdline"
_CONSOLE_SECONDS = 0.5


def _turns_at_boot() -> int:
    """As fbcon reads `fbcon=font:X,rotate:N`: the last one holds, and one past 3 is 0."""
    turns = 0
    for word in read_text(_COMMAND_LINE).replace('"', "").split():
        if word == "--":  # the rest is for init
            break
        for option in word.removeprefix("fbcon=").split(",") if word.startswith("fbcon=") else ():
            name, _, value = option.partition(":")
            if name == "rotate" and value:
                turns = int(value) if value.lstrip("0") in ("1", "2", "3") else 0
    return turns


def console_rotation() -> int:
    """Of the VT in front. A new VT starts as the kernel booted, so ask before a switch."""
    turns = None
    # These files take the console's lock, which is held while fbcon waits for a hung GPU.
    unanswered = log.survive("cannot tell how the console is turned", OSError)
    with unanswered, closing(Deadline(_CONSOLE_SECONDS)) as deadline:
        turns = deadline.run(fbcon.turns)
    return -90 * (_turns_at_boot() if turns is None else turns) % 360


def screen_rotation(
    rotate: str | None,
    state: State,
    connector_id: int,
    console: Callable[[], int] | None = None,
) -> int:
    """`rotate`, else the panel's orientation, else its plane's rotation, else the console's.

    `state` has to be from before our own picture, whose plane is never rotated. `console` stands
    in for `console_rotation`.
    """
    if rotate is not None:
        return 90 * ROTATIONS.index(rotate)
    for connector in state.connectors:
        if connector.id == connector_id:
            plane = state.primary(connector.crtc_id) if connector.crtc_id else None
            if rotation := connector.rotation or (plane.rotation if plane else 0):
                return rotation
    rotation = (console or console_rotation)()
    # A console that follows a built-in panel tells nothing of the other monitors.
    return 0 if any(other.rotation == rotation for other in state.connectors) else rotation
