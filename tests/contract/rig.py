"""In-memory adapters with several heads, dirt, refusals and faults."""

import errno
import threading
from collections import Counter

import numpy as np

import wddmkms
from wddmkms.contract._ownership import Ownership
from wddmkms.display._deadline import Deadline
from wddmkms.display._device import FORMATS
from wddmkms.display._memory import MemoryDevice
from wddmkms.display._state import (
    CONNECTED,
    CURSOR,
    OVERLAY,
    PRIMARY,
    Connector,
    Crtc,
    Mode,
    Plane,
    State,
    needs_modeset,
    neutral,
)
from wddmkms.seat._access import DisplayAccess

SIZES = ((1024, 768), (800, 600), (640, 480))
GREY = 0x55
OPERATIONS = ("read", "test", "apply", "allocate", "describe", "borrow", "flush", "free")
TINT = (("GAMMA_LUT", b"tint"), ("DEGAMMA_LUT", b"bent"), ("CTM", b"mixed"))
HDR = (("HDR_OUTPUT_METADATA", b"bright"), ("Colorspace", 9))
BLOCK = np.full((4, 6), 0xFF8000, np.uint32)


def head(name, lit=(800, 600), *, sizes=SIZES, formats=("XRGB8888", "RGB565"), **fields):
    """`lit` is the size that it shows, or None. `clone=N` puts it on the CRTC of head N."""
    return {"name": name, "lit": lit, "sizes": sizes, "formats": formats, **fields}


def colours(buffer):
    """GREY, 0xEE for memory never written, 0x80 for BLOCK; any other as its pixel's value."""
    width, height, pitch, name = buffer.layout[:4]
    size = FORMATS[name][1]
    rows = np.frombuffer(buffer.memory[:], np.uint8).reshape(-1, pitch)[:height, : width * size]
    if size == 3:
        pixels = rows.reshape(height, width, 3) @ np.array([1, 1 << 8, 1 << 16])
    else:
        pixels = np.ascontiguousarray(rows).view(f"<u{size}")
    mask = (1 << {"XRGB1555": 15, "RGB565": 16}.get(name, 30 if "2101010" in name else 24)) - 1
    pixels = pixels.ravel() & mask
    known = {GREY * 0x01010101 & mask: GREY, 0xEEEEEEEE & mask: 0xEE, 0xFF8000: 0x80, 0xFC00: 0x80}
    changes = pixels[np.flatnonzero(np.diff(pixels))]
    return {known.get(value, value) for value in {int(pixels[-1]), *changes.tolist()} if value}


class Device(MemoryDevice):
    needs_flush = True

    def __init__(self):
        super().__init__(State((), (), ()))
        self.refuse = lambda wanted: ""
        self.no_room = lambda width, height, pixel_format: False
        self.history, self.flushes, self.calls = [], [], []
        self.modesets = Counter()
        self.faults = {}  # the number of a call: its errno, or None to hang
        self.wake = threading.Event()
        self.returned = threading.Event()

    def objection(self, state):
        return super().objection(state) or self.refuse(state)

    def _apply(self, current, wanted):
        before = self.state
        super().apply(current, wanted)
        self.modesets.update(c.id for c in wanted.crtcs if needs_modeset(before, wanted, c.id))
        self.history.append({c.name: self.shown(c.name) for c in wanted.connectors})

    def _allocate(self, *size):
        if self.no_room(*size):
            raise OSError(errno.ENOMEM, "video memory is full")
        buffer = super().allocate(*size)
        buffer.memory[:] = b"\xee" * len(buffer.memory)  # a kernel promises nothing
        return buffer

    def _flush(self, buffer, rect):
        self.flushes.append(rect)

    def shown(self, name):
        """What the monitor gets: None for no signal, else its colours other than black."""
        connector = self.connector(name)
        if not self.state.is_lit(connector):
            return None
        return colours(self.buffers[self.state.primary(connector.crtc_id).fb_id])

    def connector(self, name):
        return next(c for c in self.state.connectors if c.name == name)

    def size(self, name):
        mode = self.state.mode_of(self.connector(name))
        return mode and (mode.width, mode.height)

    def lit(self):
        return [c.name for c in self.state.connectors if self.state.is_lit(c)]

    def is_plain(self, name):
        connector = self.connector(name)
        crtc = self.state.crtc(connector.crtc_id)
        planes = self.state.planes_on(crtc.id)
        return len(planes) == 1 and all(
            o.look == neutral(o.look) for o in (connector, crtc, *planes)
        )

    def plug(self, name, status):
        connector = self.connector(name)
        modes = self.modes[name] if status == CONNECTED else ()
        self.state = self.state.put(connector._replace(status=status, modes=modes))


def _counted(name):
    work = getattr(Device, f"_{name}", None) or getattr(MemoryDevice, name)

    def operation(self, *arguments):
        number = len(self.calls)
        self.calls.append(name)
        if number not in self.faults:
            return work(self, *arguments)
        if self.faults[number] is not None:
            raise OSError(self.faults[number], f"injected into {name}")
        self.wake.wait()
        try:
            return work(self, *arguments)
        finally:
            self.returned.set()

    return operation


for _name in OPERATIONS:
    setattr(Device, _name, _counted(_name))


def build(*heads, dirty=False, crtcs=None):
    device = Device()
    crtc_ids = tuple(range(20, 20 + (crtcs or len(heads))))
    all_crtcs = [Crtc(i, look=TINT if dirty else neutral(TINT), gamma_size=4) for i in crtc_ids]
    planes = [
        Plane(10 * kind + 10 + i, kind, (i,), h["formats"] if kind == PRIMARY else ("ARGB8888",))
        for i, h in zip(crtc_ids, heads, strict=False)
        for kind in (PRIMARY, CURSOR, OVERLAY)
    ]
    device.state, connectors = State((), tuple(all_crtcs), tuple(planes)), []
    for index, fields in enumerate(map(dict, heads)):
        lit, sizes, clone = fields.pop("lit"), fields.pop("sizes"), fields.pop("clone", None)
        modes = tuple(Mode.plain(*size, preferred=size == sizes[0]) for size in sizes)
        crtc_id = 20 + (index if clone is None else clone) if lit else 0
        powered, _ = fields.pop("powered", True), fields.pop("formats")
        fields = {"status": CONNECTED, "look": HDR if dirty else neutral(HDR), **fields}
        connectors.append(
            Connector(index + 1, modes=modes, possible_crtcs=crtc_ids, crtc_id=crtc_id, **fields)
        )
        if lit and clone is None:
            mode = Mode.plain(*lit, preferred=lit == sizes[0] if sizes else False)
            _light(device, crtc_id, mode, powered, dirty)
    device.state = device.state._replace(connectors=tuple(connectors))
    device.modes = {c.name: c.modes for c in connectors}
    assert not device.objection(device.state)
    return device


def _light(device, crtc_id, mode, powered, dirty):
    device.state = device.state.put(device.state.crtc(crtc_id)._replace(mode=mode, active=powered))
    for plane in device.state.planes:
        if plane.possible_crtcs == (crtc_id,) and (dirty or plane.kind == PRIMARY):
            primary = plane.kind == PRIMARY
            width, height = (mode.width, mode.height) if primary else (16, 16)
            buffer = MemoryDevice.allocate(device, width, height, plane.formats[0])
            buffer.memory[:] = bytes([GREY]) * len(buffer.memory)
            # The dirty primary plane is scaled up, panned and turned.
            source = (8, 8, width // 2, height // 2) if dirty and primary else (0, 0, width, height)
            device.state = device.state.put(
                plane._replace(
                    crtc_id=crtc_id,
                    fb_id=buffer.fb_id,
                    source=tuple(value << 16 for value in source),
                    place=(0, 0, width, height),
                    look=(("rotation", 4 if dirty else 1),),
                )
            )
            if dirty and primary:
                device.buffers[buffer.fb_id] = buffer._replace(
                    layout=buffer.layout._replace(linear=False)
                )


def adapter_on(device, access=None, seconds=5.0):
    return wddmkms.Adapter(Ownership(device, access or DisplayAccess(), Deadline(seconds)))


def status_of(call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except wddmkms.ContractError as error:
        return error.status.name
    return "SUCCESS"


def vidpn(*paths):
    """From (target id, width, height[, rotation])."""
    return wddmkms.VidPn(
        tuple(wddmkms.VidPnPath(p[0], wddmkms.VideoMode(*p[1:3]), *p[3:]) for p in paths)
    )


def access_where(**facts):
    access = DisplayAccess()
    for name, value in facts.items():
        setattr(access, name, lambda *_, value=value, **__: value)
    return access
