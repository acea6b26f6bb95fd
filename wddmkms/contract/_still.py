"""A copy of the picture on the screen, in ordinary memory, where it outlives its adapter."""

from mmap import MAP_PRIVATE, mmap

from wddmkms.contract._carry import carry
from wddmkms.contract._choose import active_routes
from wddmkms.contract._custody import Custody
from wddmkms.contract._drawing import Drawing
from wddmkms.contract._picture import Picture
from wddmkms.display._blit import Surface
from wddmkms.display._device import Buffer, Layout
from wddmkms.display._state import State


def take_still(custody: Custody, state: State) -> Picture | None:
    """Of the first display in `state`, whose frame buffer may have left the screen since."""
    for route in active_routes(state)[:1]:
        width, height = route.mode.width, route.mode.height
        memory = mmap(-1, 4 * width * height, MAP_PRIVATE)
        buffer = Buffer(0, Layout(width, height, 4 * width, "XRGB8888"), memory)
        still = Picture(buffer, route.rotation)
        if not carry(custody.driver, state.primary(route.crtc_id), still):
            return still
    return None


def show_still(custody: Custody, still: Picture) -> None:
    """In the middle of the surface. Not on a panel that is turned another way."""
    picture = custody.outputs[0].picture
    if picture.rotation != still.rotation:
        return
    to, (width, height, pitch) = picture.buffer.layout, still.buffer.layout[:3]
    surface = Surface(picture.buffer.memory, to.width, to.height, to.pitch, to.format, 0)
    try:
        x, y = (to.width - width) // 2, (to.height - height) // 2
        surface.write(still.buffer.memory, x, y, width, height, pitch)
    finally:
        surface.release()
    Drawing(custody).flush()
