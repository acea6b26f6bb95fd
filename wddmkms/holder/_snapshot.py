"""A copy of the picture on the screen, in ordinary memory, where it outlives its adapter."""

from mmap import MAP_PRIVATE, mmap

from wddmkms import _log as log
from wddmkms.contract._choose import active_routes
from wddmkms.contract._drawing import Drawing
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._picture import Picture
from wddmkms.display._device import Buffer, Layout
from wddmkms.display._state import State


def take_snapshot(ownership: Ownership, state: State) -> Picture | None:
    """Of the first display in `state`, whose frame buffer may have left the screen since."""
    for route in active_routes(state)[:1]:
        width, height = route.mode.width, route.mode.height
        memory = mmap(-1, 4 * width * height, MAP_PRIVATE)
        buffer = Buffer(0, Layout(width, height, 4 * width, "XRGB8888"), memory)
        snapshot = Picture(buffer, route.rotation)
        if not (reason := ownership.device.copy_from(state.primary(route.crtc_id), snapshot)):
            return snapshot
        log.warning(f"if the picture is displaced, it will come back black: {reason}")
    return None


def show_snapshot(ownership: Ownership, snapshot: Picture) -> None:
    """In the middle of the surface. It stays upright on a panel that is turned another way."""
    picture = ownership.outputs[0].picture
    width, height, pitch = snapshot.buffer.layout[:3]
    with picture.buffer.turned((picture.rotation - snapshot.rotation) % 360) as surface:
        x, y = (surface.width - width) // 2, (surface.height - height) // 2
        surface.write(snapshot.buffer.memory, x, y, width, height, pitch)
    Drawing(ownership).flush()
