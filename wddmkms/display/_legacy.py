"""Legacy KMS: the difference between two states, as a sequence of calls."""

from wddmkms._native import ffi, lib
from wddmkms.display._drm import MODE_INFO, Blobs, check
from wddmkms.display._kms import KmsDevice
from wddmkms.display._ramp import write_ramp
from wddmkms.display._state import (
    CURSOR,
    LEGACY_RAMP,
    NOWHERE,
    PRIMARY,
    Crtc,
    Look,
    State,
    needs_modeset,
    same_mode,
)

_DPMS_ON, _DPMS_OFF = 0, 3


class LegacyDevice(KmsDevice):
    backend = "legacy"

    def test(self, current: State, wanted: State) -> None:
        """Legacy KMS has no dry run, so a refusal shows only in `apply`."""

    def _commit(self, current: State, wanted: State) -> None:
        planes = [
            (old, new) for old, new in zip(current.planes, wanted.planes, strict=True) if old != new
        ]
        # A plane has to leave one CRTC before it can join another.
        for old, new in planes:
            if old.fb_id and old.kind != PRIMARY and new.crtc_id != old.crtc_id:
                self._set_plane(old.off())
        unwanted = [c.id for c in current.crtcs if c.mode and not wanted.crtc(c.id).mode]
        # A modeset may need their connectors and bandwidth. A flip does not, so for a flip they
        # stay lit until it has worked.
        if any(crtc.mode and needs_modeset(current, wanted, crtc.id) for crtc in wanted.crtcs):
            self._switch_off(unwanted)
        # Colours before pictures, so that no new picture shows with the old tint.
        for crtc in wanted.crtcs:
            self._set_look(crtc.id, current.crtc(crtc.id).look, crtc.look)
        for was, connector in zip(current.connectors, wanted.connectors, strict=True):
            self._set_look(connector.id, was.look, connector.look)
        for old, new in planes:
            self._set_look(new.id, old.look, new.look)
        for crtc in wanted.crtcs:
            self._set_source(current, wanted, crtc)
        # Cursors and overlays need a CRTC that runs.
        for _, new in planes:
            # A driver without atomic support never tells where a plane was.
            if new.kind != PRIMARY and new.place != NOWHERE:
                self._set_plane(new)
        self._switch_off(unwanted)

    def _switch_off(self, crtc_ids: list[int]) -> None:
        while crtc_ids:
            result = lib.drmModeSetCrtc(self.fd, crtc_ids.pop(), 0, 0, 0, ffi.NULL, 0, ffi.NULL)
            check(result, "switching a CRTC off")

    def _set_source(self, current: State, wanted: State, crtc: Crtc) -> None:
        if crtc.mode is None:
            return
        old, plane = current.crtc(crtc.id), wanted.primary(crtc.id)
        connectors = [c.id for c in wanted.fed_by(crtc.id)]
        changed = old.active != crtc.active
        if (
            not same_mode(old.mode, crtc.mode)
            or connectors != [c.id for c in current.fed_by(crtc.id)]
            or plane != current.primary(crtc.id)
        ):
            if not any(p.kind == CURSOR and crtc.id in p.possible_crtcs for p in wanted.planes):
                lib.drmModeSetCursor(self.fd, crtc.id, 0, 0, 0)  # no plane would show it to us
            mode = ffi.from_buffer("drmModeModeInfo *", MODE_INFO.pack(*crtc.mode))
            origin = plane.source[0] >> 16, plane.source[1] >> 16
            result = lib.drmModeSetCrtc(
                self.fd, crtc.id, plane.fb_id, *origin, connectors, len(connectors), mode
            )
            check(result, "setting a CRTC")
            changed = True  # a legacy driver's DPMS property can say On of a dark monitor
            # SetCrtc can only pan; scaling or placing the primary plane takes a second call.
            if plane.place != (0, 0, crtc.mode.width, crtc.mode.height) or (
                plane.source[2:] != (crtc.mode.width << 16, crtc.mode.height << 16)
            ):
                self._set_plane(plane)
        if changed:
            for connector in wanted.fed_by(crtc.id):
                if connector.is_target:
                    self._set(connector.id, "DPMS", _DPMS_ON if crtc.active else _DPMS_OFF)

    def _set_look(self, object_id: int, old: Look, new: Look) -> None:
        for name, value in new:
            if (name, value) in old:
                continue
            if name == LEGACY_RAMP and isinstance(value, bytes):
                write_ramp(self.fd, object_id, value)
                old = ()  # on an atomic driver that call rewrote the colour properties too
            else:
                self._set(object_id, name, value)

    def _set(self, object_id: int, name: str, value: int | bytes) -> None:
        blobs = Blobs(self.fd)
        try:
            number = self.properties.id(object_id, name)
            result = lib.drmModeObjectSetProperty(
                self.fd, object_id, lib.DRM_MODE_OBJECT_ANY, number, blobs.value(value)
            )
            check(result, f"setting {name}")
        finally:
            blobs.close()
