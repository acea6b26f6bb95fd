"""libdrm's two ways of failing as `OSError`, and the object properties of one card."""

import errno
import os
import struct
from typing import Any

from wddmkms._native import ffi, lib
from wddmkms.display._device import FORMATS
from wddmkms.display._state import NEUTRAL, Look, Mode

MODE_INFO = struct.Struct("=I10H3I32s")  # struct drm_mode_modeinfo
FORMAT_NAMES = {int.from_bytes(code, "little"): name for name, (code, _) in FORMATS.items()}


def check(result: int, doing: str) -> None:
    """libdrm returns -1 or -errno; with the second, errno itself may be stale."""
    if result < 0:
        number = -result if result < -1 else ffi.errno or errno.EPERM
        raise OSError(number, f"{doing}: {os.strerror(number)}")


def owned(pointer: Any, free: Any, doing: str) -> Any:
    """A structure that libdrm allocated, freed when the last reference goes."""
    check(0 if pointer else -1, doing)
    return ffi.gc(pointer, free)


def numbers(pointer: Any, count: int) -> list[int]:
    return ffi.unpack(pointer, count) if count else []


def modes(pointer: Any, count: int) -> tuple[Mode, ...]:
    data = ffi.buffer(pointer, count * MODE_INFO.size) if count else b""
    return tuple(map(Mode._make, MODE_INFO.iter_unpack(data)))


class Properties:
    """Reads properties by name, and remembers their ids for writing."""

    def __init__(self) -> None:
        self._names: dict[int, str] = {}
        self._ids: dict[int, list[int]] = {}

    def read(self, fd: int, object_id: int) -> dict[str, int]:
        found = owned(
            lib.drmModeObjectGetProperties(fd, object_id, lib.DRM_MODE_OBJECT_ANY),
            lib.drmModeFreeObjectProperties,
            "reading properties",
        )
        return self.named(fd, object_id, found)

    def named(self, fd: int, object_id: int, found: Any) -> dict[str, int]:
        count, names = found.count_props, self._names
        ids = self._ids[object_id] = numbers(found.props, count)
        for number in set(ids).difference(names):
            info = owned(
                lib.drmModeGetProperty(fd, number), lib.drmModeFreeProperty, "reading a property"
            )
            names[number] = ffi.string(info.name).decode("latin-1")
        return dict(
            zip(map(names.__getitem__, ids), numbers(found.prop_values, count), strict=True)
        )

    def id(self, object_id: int, name: str) -> int:
        """Zero, which the kernel refuses, if the object has no such property."""
        return next((i for i in self._ids.get(object_id, ()) if self._names[i] == name), 0)


def look(fd: int, values: dict[str, int]) -> Look:
    return tuple(
        [
            (name, blob(fd, values[name]) if default == b"" else values[name])
            for name, default in NEUTRAL.items()
            if name in values
        ]
    )


def blob(fd: int, blob_id: int) -> bytes:
    if not blob_id:
        return b""
    raw = lib.drmModeGetPropertyBlob(fd, blob_id)
    if not raw and ffi.errno == errno.ENOENT:  # replaced just now, as in a night light's fade
        raise OSError(errno.EINTR, "the display's state changed while it was being read")
    found = owned(raw, lib.drmModeFreePropertyBlob, "reading a blob")
    return bytes(ffi.buffer(found.data, found.length))


class Blobs:
    """Property blobs for one change. The kernel keeps those that end up in use."""

    def __init__(self, fd: int) -> None:
        self._fd = fd
        self._made: list[int] = []

    def value(self, value: int | bytes) -> int:
        if isinstance(value, int):
            return value & 0xFFFF_FFFF_FFFF_FFFF  # CRTC_X and CRTC_Y can be negative
        if not value:
            return 0
        out = ffi.new("uint32_t *")
        check(lib.drmModeCreatePropertyBlob(self._fd, value, len(value), out), "making a blob")
        self._made.append(out[0])
        return self._made[-1]

    def close(self) -> None:
        while self._made:
            lib.drmModeDestroyPropertyBlob(self._fd, self._made.pop())
