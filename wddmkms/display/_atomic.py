"""Atomic KMS: the difference between two states, as one request."""

from collections.abc import Iterator

from wddmkms._native import ffi, lib
from wddmkms.display._drm import MODE_INFO, Blobs, check, owned
from wddmkms.display._kms import KmsDevice
from wddmkms.display._ramp import write_ramp
from wddmkms.display._state import LEGACY_RAMP, Look, State, same_mode

_GEOMETRY = ("SRC_X", "SRC_Y", "SRC_W", "SRC_H", "CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H")
_Change = tuple[int, str, int | bytes]


class AtomicDevice(KmsDevice):
    backend = "atomic"

    def test(self, current: State, wanted: State) -> None:
        wanted, _ = self._without_dead_cursors(wanted)
        self._submit(list(_changes(current, wanted)), lib.DRM_MODE_ATOMIC_TEST_ONLY)

    def start_applying(self, current: State, wanted: State) -> None:
        self._submit(list(_changes(current, wanted)), lib.DRM_MODE_ATOMIC_NONBLOCK)

    def _commit(self, current: State, wanted: State) -> None:
        changes = list(_changes(current, wanted))
        self._submit(changes, 0)
        # A driver with no GAMMA_LUT has its ramp outside the atomic state.
        for crtc_id, name, ramp in changes:
            if name == LEGACY_RAMP and isinstance(ramp, bytes):
                write_ramp(self.fd, crtc_id, ramp)

    def _submit(self, changes: list[_Change], flags: int) -> None:
        request = owned(lib.drmModeAtomicAlloc(), lib.drmModeAtomicFree, "making a request")
        blobs = Blobs(self.fd)
        try:
            for object_id, name, value in changes:
                if name != LEGACY_RAMP:
                    number = self.properties.id(object_id, name)
                    added = lib.drmModeAtomicAddProperty(
                        request, object_id, number, blobs.value(value)
                    )
                    check(added, f"setting {name}")
            # The flag permits a modeset. The kernel makes one only on CRTCs that need it.
            flags |= lib.DRM_MODE_ATOMIC_ALLOW_MODESET
            check(lib.drmModeAtomicCommit(self.fd, request, flags, ffi.NULL), "atomic commit")
        finally:
            blobs.close()


def _look_changes(object_id: int, old: Look, new: Look) -> list[_Change]:
    return [(object_id, *setting) for setting in new if setting not in old]


def _changes(current: State, wanted: State) -> Iterator[_Change]:
    for was, connector in zip(current.connectors, wanted.connectors, strict=True):
        if connector.crtc_id != was.crtc_id:
            yield connector.id, "CRTC_ID", connector.crtc_id
        yield from _look_changes(connector.id, was.look, connector.look)
    for old, crtc in zip(current.crtcs, wanted.crtcs, strict=True):
        if not same_mode(old.mode, crtc.mode):
            yield crtc.id, "MODE_ID", MODE_INFO.pack(*crtc.mode) if crtc.mode else b""
        if crtc.active != old.active:
            yield crtc.id, "ACTIVE", int(crtc.active)
        yield from _look_changes(crtc.id, old.look, crtc.look)
    for before, plane in zip(current.planes, wanted.planes, strict=True):
        if plane == before:
            continue
        yield plane.id, "CRTC_ID", plane.crtc_id
        yield plane.id, "FB_ID", plane.fb_id
        old_geometry, geometry = before.source + before.place, plane.source + plane.place
        if geometry != old_geometry:
            for name, value in zip(_GEOMETRY, geometry, strict=True):
                yield plane.id, name, value
        yield from _look_changes(plane.id, before.look, plane.look)
