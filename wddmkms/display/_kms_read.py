"""Reads a card's state. The legacy calls give the outline; atomic properties add the detail."""

from typing import Any

from wddmkms._native import ffi, lib
from wddmkms.display._backlight import find_backlight
from wddmkms.display._drm import FORMAT_NAMES, Properties, blob, look, modes, numbers, owned
from wddmkms.display._ramp import read_ramp
from wddmkms.display._state import LEGACY_RAMP, NOWHERE, PRIMARY, Box, Connector, Crtc, Plane, State
from wddmkms.seat._cards import is_internal

_WRITEBACK = 18  # DRM_MODE_CONNECTOR_WRITEBACK
_ORIENTATION = {1: 180, 2: 90, 3: 270}  # upside down, left side up, right side up


class Reader:
    def __init__(self, fd: int, properties: Properties, *, always_ramps: bool) -> None:
        self._fd = fd
        self._properties = properties
        self._always_ramps = always_ramps
        self._crtc_ids: list[int] = []
        self._powered: set[int] = set()
        self._whole_screen: dict[int, tuple[int, int, int, int]] = {}

    def state(self, probe: bool) -> State:
        fd = self._fd
        card = owned(lib.drmModeGetResources(fd), lib.drmModeFreeResources, "reading the card")
        self._crtc_ids = numbers(card.crtcs, card.count_crtcs)
        connectors = []
        for connector_id in numbers(card.connectors, card.count_connectors):
            try:
                connectors.append(self._connector(connector_id, probe))
            except FileNotFoundError:  # a DisplayPort hub's connectors come and go
                continue
        crtcs = tuple(map(self._crtc, self._crtc_ids))
        found = owned(
            lib.drmModeGetPlaneResources(fd), lib.drmModeFreePlaneResources, "listing planes"
        )
        planes = tuple(map(self._plane, numbers(found.planes, found.count_planes)))
        return State(tuple(connectors), crtcs, planes)

    def _crtcs_in(self, mask: int) -> tuple[int, ...]:
        return tuple([crtc for bit, crtc in enumerate(self._crtc_ids) if mask >> bit & 1])

    def _connector(self, connector_id: int, probe: bool) -> Connector:
        fd = self._fd
        # A probe reads the EDID, which can take a tenth of a second for each monitor.
        get = lib.drmModeGetConnector if probe else lib.drmModeGetConnectorCurrent
        raw = owned(get(fd, connector_id), lib.drmModeFreeConnector, "reading a connector")
        values = self._properties.named(fd, connector_id, raw)
        kind = lib.drmModeGetConnectorTypeName(raw.connector_type)
        name = f"{ffi.string(kind).decode() if kind else 'Unknown'}-{raw.connector_type_id}"
        crtc_id = values["CRTC_ID"] if "CRTC_ID" in values else self._encoder_crtc(raw)
        if not values.get("DPMS"):  # 0 is On. Without atomic, only this tells that a CRTC runs
            self._powered.add(crtc_id)
        internal = is_internal(name)
        return Connector(
            connector_id,
            name,
            raw.connection,
            modes(raw.modes, raw.count_modes),
            self._crtcs_in(lib.drmModeConnectorGetPossibleCrtcs(fd, raw)),
            crtc_id,
            internal,
            _ORIENTATION.get(values.get("panel orientation", 0), 0),
            raw.connector_type != _WRITEBACK and not values.get("non-desktop"),
            look(fd, values),
            find_backlight(name, internal),
            parse_tile(blob(fd, values.get("TILE", 0))),
        )

    def _encoder_crtc(self, connector: Any) -> int:
        if not connector.encoder_id:
            return 0
        raw = lib.drmModeGetEncoder(self._fd, connector.encoder_id)
        return int(owned(raw, lib.drmModeFreeEncoder, "reading an encoder").crtc_id)

    def _crtc(self, crtc_id: int) -> Crtc:
        fd = self._fd
        raw = owned(lib.drmModeGetCrtc(fd, crtc_id), lib.drmModeFreeCrtc, "reading a CRTC")
        values = self._properties.read(fd, crtc_id)
        colour = look(fd, values)
        # On an atomic driver the ramp is GAMMA_LUT under another name.
        if raw.gamma_size and (self._always_ramps or "GAMMA_LUT" not in values):
            colour = ((LEGACY_RAMP, read_ramp(fd, crtc_id, raw.gamma_size)), *colour)
        size = values.get("GAMMA_LUT_SIZE", raw.gamma_size)
        if not raw.mode_valid:
            return Crtc(crtc_id, None, False, colour, size)
        (mode,) = modes(ffi.addressof(raw.mode), 1)
        self._whole_screen[crtc_id] = (raw.x, raw.y, mode.width, mode.height)
        active = bool(values.get("ACTIVE", crtc_id in self._powered))
        return Crtc(crtc_id, mode, active, colour, size)

    def _plane(self, plane_id: int) -> Plane:
        fd = self._fd
        raw = owned(lib.drmModeGetPlane(fd, plane_id), lib.drmModeFreePlane, "reading a plane")
        v = self._properties.read(fd, plane_id)
        known = map(FORMAT_NAMES.get, numbers(raw.formats, raw.count_formats))
        plane = Plane(
            plane_id,
            v.get("type", 0),
            self._crtcs_in(raw.possible_crtcs),
            tuple(filter(None, known)),
            look=look(fd, v),
        )
        if not raw.fb_id:
            return plane
        source, place = plane.source, plane.place
        if "SRC_W" in v:
            source = (v["SRC_X"], v["SRC_Y"], v["SRC_W"], v["SRC_H"])
            place = (_signed(v["CRTC_X"]), _signed(v["CRTC_Y"]), v["CRTC_W"], v["CRTC_H"])
        elif plane.kind == PRIMARY and raw.crtc_id in self._whole_screen:
            x, y, width, height = self._whole_screen[raw.crtc_id]
            source, place = (x << 16, y << 16, width << 16, height << 16), (0, 0, width, height)
        return plane._replace(crtc_id=raw.crtc_id, fb_id=raw.fb_id, source=source, place=place)


def parse_tile(text: bytes) -> Box:
    """group:one monitor:columns:rows:column:row:width:height"""
    try:
        columns, rows, column, row, width, height = map(int, text.rstrip(b"\0").split(b":")[2:])
    except ValueError:
        return NOWHERE
    return (column, row, width, height) if columns * rows > 1 else NOWHERE


def _signed(value: int) -> int:
    """A property's value is unsigned, and a plane can start left of the screen."""
    return ((value & 0xFFFF_FFFF) ^ 0x8000_0000) - 0x8000_0000
