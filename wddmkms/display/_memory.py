"""The in-memory device. It refuses what a kernel would refuse, and says why."""

import errno
from itertools import count
from mmap import MAP_PRIVATE, mmap

from wddmkms.display._device import FORMATS, Buffer, Device, Layout, Rect
from wddmkms.display._state import CONNECTED, PRIMARY, Connector, Crtc, Mode, Plane, State

LARGEST = 16384  # the most that any driver takes
_PITCH_ALIGNMENT = 64  # as most drivers do, so that code which assumes no padding fails here


class MemoryDevice(Device):
    driver = backend = "memory"

    def __init__(self, state: State, pitch: int | None = None) -> None:
        self.state = state
        self.buffers: dict[int, Buffer] = {}
        self._pitch = pitch
        self._ids = count(1000)

    def read(self, probe: bool = False) -> State:
        return self.state

    def test(self, current: State, wanted: State) -> None:
        if reason := self.objection(wanted):
            raise OSError(errno.EINVAL, reason)

    def apply(self, current: State, wanted: State) -> None:
        MemoryDevice.test(self, current, wanted)
        # What is plugged in is not the caller's to set.
        self.state = wanted.put(
            *[
                wanted.connector(c.id)._replace(status=c.status, modes=c.modes)
                for c in self.state.connectors
            ]
        )

    def objection(self, state: State) -> str:
        """Why a kernel would refuse the state; empty if it would not."""
        for connector in state.connectors:
            if connector.crtc_id and connector.crtc_id not in connector.possible_crtcs:
                return f"{connector.name} cannot be fed by CRTC {connector.crtc_id}"
        for crtc in state.crtcs:
            if bool(crtc.mode) != bool(state.fed_by(crtc.id)):
                return f"CRTC {crtc.id} needs a mode and connectors, or neither"
            if crtc.active and not crtc.mode:
                return f"CRTC {crtc.id} is active without a mode"
            if crtc.mode and state.primary(crtc.id).crtc_id != crtc.id:
                return f"CRTC {crtc.id} has no primary plane"
        for plane in state.planes:
            if reason := self._plane_objection(state, plane):
                return f"plane {plane.id} {reason}"
        return ""

    def _plane_objection(self, state: State, plane: Plane) -> str:
        if bool(plane.crtc_id) != bool(plane.fb_id):
            return "needs a CRTC and a frame buffer, or neither"
        if not plane.fb_id:
            return ""
        if plane.fb_id not in self.buffers:
            return f"names frame buffer {plane.fb_id}, which does not exist"
        layout, mode = self.buffers[plane.fb_id].layout, state.crtc(plane.crtc_id).mode
        x, y, width, height = (value >> 16 for value in plane.source)
        if plane.crtc_id not in plane.possible_crtcs or mode is None:
            return f"cannot be shown on CRTC {plane.crtc_id}"
        if layout.format not in plane.formats:
            return f"does not take {layout.format}"
        if x + width > layout.width or y + height > layout.height:
            return "reaches outside its frame buffer"
        if plane.kind == PRIMARY and plane.place != (0, 0, mode.width, mode.height):
            return "does not cover the screen"
        return ""

    def allocate(self, width: int, height: int, pixel_format: str) -> Buffer:
        if not (0 < width <= LARGEST and 0 < height <= LARGEST):
            raise OSError(errno.EINVAL, f"{width}x{height} is not from 1x1 to {LARGEST}x{LARGEST}")
        row = width * FORMATS[pixel_format][1]
        pitch = max(row, self._pitch or row + -row % _PITCH_ALIGNMENT)
        layout = Layout(width, height, pitch, pixel_format)
        buffer = Buffer(next(self._ids), layout, mmap(-1, pitch * height, MAP_PRIVATE))
        self.buffers[buffer.fb_id] = buffer
        return buffer

    def describe(self, fb_id: int) -> Layout:
        if fb_id not in self.buffers:
            raise OSError(errno.ENOENT, f"there is no frame buffer {fb_id}")
        return self.buffers[fb_id].layout

    def borrow(self, fb_id: int) -> Buffer:
        if not MemoryDevice.describe(self, fb_id).linear:
            raise OSError(errno.EOPNOTSUPP, "the frame buffer is tiled")
        return self.buffers[fb_id]._replace(foreign=True)

    def flush(self, buffer: Buffer, rect: Rect) -> None:
        """The memory is the screen."""

    def free(self, buffer: Buffer) -> None:
        if buffer.foreign or self.buffers.pop(buffer.fb_id, None) is None:
            return
        buffer.unmap()
        state = self.state
        for plane in state.planes:
            if plane.fb_id == buffer.fb_id:
                state = state.put(plane.off())
                if plane.kind == PRIMARY:
                    state = state.put(
                        state.crtc(plane.crtc_id)._replace(mode=None, active=False),
                        *[c._replace(crtc_id=0) for c in state.fed_by(plane.crtc_id)],
                        *[p.off() for p in state.planes_on(plane.crtc_id)],
                    )
        self.state = state

    def leave(self, buffer: Buffer) -> None:
        """The mapping is the picture, so it stays."""

    def close(self) -> None:
        """There is no descriptor; the buffers go with the object."""


def one_panel(name: str, modes: tuple[Mode, ...], pixel_format: str, rotation: int = 0) -> State:
    """One display, lit at the first mode. Its plane still needs a frame buffer."""
    width, height = modes[0].width, modes[0].height
    whole = (0, 0, width << 16, height << 16), (0, 0, width, height)
    return State(
        (Connector(1, name, CONNECTED, modes, (2,), 2, rotation=rotation),),
        (Crtc(2, modes[0], True),),
        (Plane(3, PRIMARY, (2,), (pixel_format,), 2, 0, *whole),),
    )


def simulated_panel(
    width: int, height: int, pixel_format: str, rotation: int, pitch: int | None
) -> MemoryDevice:
    smaller = [(1920, 1080), (1280, 720), (1024, 768), (800, 600), (640, 480)]
    modes = (
        Mode.plain(width, height, preferred=True),
        *[Mode.plain(w, h) for w, h in smaller if w < width and h <= height],
    )
    device = MemoryDevice(one_panel("Virtual-1", modes, pixel_format, rotation), pitch)
    console = device.allocate(width, height, pixel_format)
    device.state = device.state.put(device.state.planes[0]._replace(fb_id=console.fb_id))
    return device
