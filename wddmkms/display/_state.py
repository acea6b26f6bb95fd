"""Display state as an immutable value: what a device reads, tests and applies.

A borrower's note stores these tuples by position (`contract/_loan_note.py`), so a new field goes
last and has a default.
"""

from typing import NamedTuple, Self

CONNECTED, DISCONNECTED, UNKNOWN = 1, 2, 3  # drmModeConnection
OVERLAY, PRIMARY, CURSOR = 0, 1, 2  # DRM_PLANE_TYPE_*

# Properties that change how a picture looks, by KMS name. A blob stands as its bytes.
Look = tuple[tuple[str, int | bytes], ...]
LEGACY_RAMP = "legacy ramp"
NEUTRAL: dict[str, int | bytes] = {
    "GAMMA_LUT": b"",
    "DEGAMMA_LUT": b"",
    "CTM": b"",
    LEGACY_RAMP: b"",
    "HDR_OUTPUT_METADATA": b"",
    "Colorspace": 0,
    "link-status": 0,  # writing "good" makes the driver train a failed link again
    "COLOR_PIPELINE": 0,
    "rotation": 1,  # DRM_MODE_ROTATE_0
    "alpha": 0xFFFF,
}

Box = tuple[int, int, int, int]  # x, y, width, height
NOWHERE: Box = (0, 0, 0, 0)

_HERTZ_TOLERANCE = 0.6  # people write 60 for 59.81, and monitors list 59.94 for 60
# DRM_MODE_FLAG_INTERLACE, DRM_MODE_FLAG_DBLSCAN and DRM_MODE_TYPE_PREFERRED.
_INTERLACE, _DOUBLE_SCAN, _PREFERRED = 1 << 4, 1 << 5, 1 << 3
_ANGLES = {1 << 1: 90, 1 << 2: 180, 1 << 3: 270}  # DRM_MODE_ROTATE_*
_REFLECT_X, _REFLECT_Y = 1 << 4, 1 << 5


class Mode(NamedTuple):
    """The fields of `struct drm_mode_modeinfo`, in order."""

    clock: int
    width: int
    hsync_start: int
    hsync_end: int
    htotal: int
    hskew: int
    height: int
    vsync_start: int
    vsync_end: int
    vtotal: int
    vscan: int
    vrefresh: int
    flags: int
    type: int
    name: bytes

    @classmethod
    def plain(cls, width: int, height: int, hertz: int = 60, *, preferred: bool = False) -> Self:
        """A mode with no blanking, for devices that have no timings."""
        clock = max(1, round(width * height * hertz / 1000))
        horizontal, vertical = (width, width, width, width, 0), (height, height, height, height, 0)
        return cls(clock, *horizontal, *vertical, hertz, 0, _PREFERRED * preferred, b"")

    @property
    def timings(self) -> tuple[object, ...]:
        """What the monitor sees. Equal timings need no modeset."""
        return (*self[:11], self.flags)

    @property
    def preferred(self) -> bool:
        return bool(self.type & _PREFERRED)

    @property
    def interlaced(self) -> bool:
        return bool(self.flags & _INTERLACE)

    @property
    def refresh(self) -> float:
        pixels = self.htotal * self.vtotal * max(self.vscan, 1)
        if self.flags & _DOUBLE_SCAN:
            pixels *= 2
        return round(self.clock * 1000 * (1 + self.interlaced) / pixels, 3) if pixels else 0.0

    def runs_at(self, hertz: float) -> bool:
        return abs(self.refresh - hertz) <= _HERTZ_TOLERANCE


def same_mode(a: Mode | None, b: Mode | None) -> bool:
    return a is b or (a is not None and b is not None and a.timings == b.timings)


class Backlight(NamedTuple):
    path: str
    brightness: int
    maximum: int
    powered: bool


class Connector(NamedTuple):
    id: int
    name: str
    status: int
    modes: tuple[Mode, ...]
    possible_crtcs: tuple[int, ...]
    crtc_id: int = 0
    internal: bool = False
    rotation: int = 0  # how far to turn an upright picture, counter-clockwise
    is_target: bool = True
    look: Look = ()
    backlight: Backlight | None = None
    tile: Box = NOWHERE  # of a monitor that takes several connectors: column, row and size


class Crtc(NamedTuple):
    id: int
    mode: Mode | None = None
    active: bool = False
    look: Look = ()
    gamma_size: int = 0


class Plane(NamedTuple):
    id: int
    kind: int
    possible_crtcs: tuple[int, ...]
    formats: tuple[str, ...]
    crtc_id: int = 0
    fb_id: int = 0
    source: Box = NOWHERE  # in 16.16 fixed point
    place: Box = NOWHERE
    look: Look = ()

    @property
    def source_pixels(self) -> Box:
        x, y, width, height = (value >> 16 for value in self.source)
        return x, y, width, height

    @property
    def _rotation_bits(self) -> int:
        return int(dict(self.look).get("rotation", 1))

    @property
    def rotation(self) -> int:
        """Counter-clockwise. Both reflections make a half turn, which is all that some can do."""
        bits = self._rotation_bits
        half_turn = 180 if bits & _REFLECT_X and bits & _REFLECT_Y else 0
        return (_ANGLES.get(bits & 0xF, 0) + half_turn) % 360

    @property
    def is_reflected(self) -> bool:
        return bool(self._rotation_bits & _REFLECT_X) != bool(self._rotation_bits & _REFLECT_Y)

    def off(self) -> Self:
        return self._replace(crtc_id=0, fb_id=0, source=NOWHERE, place=NOWHERE)


class State(NamedTuple):
    connectors: tuple[Connector, ...]
    crtcs: tuple[Crtc, ...]
    planes: tuple[Plane, ...]

    def connector(self, object_id: int) -> Connector:
        return {c.id: c for c in self.connectors}[object_id]

    def crtc(self, object_id: int) -> Crtc:
        return {c.id: c for c in self.crtcs}[object_id]

    def fed_by(self, crtc_id: int) -> list[Connector]:
        return [c for c in self.connectors if c.crtc_id == crtc_id]

    def planes_on(self, crtc_id: int) -> list[Plane]:
        return [p for p in self.planes if p.crtc_id == crtc_id]

    def mode_of(self, connector: Connector) -> Mode | None:
        """The connector's mode if it is in the active topology, powered or not."""
        return self.crtc(connector.crtc_id).mode if connector.crtc_id else None

    def is_lit(self, connector: Connector) -> bool:
        return bool(connector.crtc_id) and self.crtc(connector.crtc_id).active

    def primary(self, crtc_id: int) -> Plane:
        """The kernel pairs the nth primary plane with the nth CRTC, unless an owner moved it."""
        primaries = [p for p in self.planes if p.kind == PRIMARY]
        for plane in primaries:
            if plane.crtc_id == crtc_id:
                return plane
        index = [c.id for c in self.crtcs].index(crtc_id)
        able = [p for p in primaries[index : index + 1] + primaries if crtc_id in p.possible_crtcs]
        return min(able, key=lambda plane: plane.crtc_id != 0)

    def frame_buffers(self) -> set[int]:
        return {p.fb_id for p in self.planes if p.fb_id}

    def put(self, *objects: Connector | Crtc | Plane) -> "State":
        """This state with the given objects in place of those with the same ids."""
        connectors = {o.id: o for o in objects if isinstance(o, Connector)}
        crtcs = {o.id: o for o in objects if isinstance(o, Crtc)}
        planes = {o.id: o for o in objects if isinstance(o, Plane)}
        return State(
            tuple([connectors.get(c.id, c) for c in self.connectors]),
            tuple([crtcs.get(c.id, c) for c in self.crtcs]),
            tuple([planes.get(p.id, p) for p in self.planes]),
        )


def neutral(look: Look) -> Look:
    return tuple([(name, NEUTRAL[name]) for name, _ in look])


def needs_modeset(current: State, wanted: State, crtc_id: int) -> bool:
    """Whether the monitors on a CRTC would lose sync, by the kernel's rule."""
    old, new = current.crtc(crtc_id), wanted.crtc(crtc_id)
    return (
        old.active != new.active
        or not same_mode(old.mode, new.mode)
        or [c.id for c in current.fed_by(crtc_id)] != [c.id for c in wanted.fed_by(crtc_id)]
    )
