"""The legacy gamma ramp of a CRTC, as bytes. Empty stands for the identity."""

import struct

from wddmkms._native import ffi, lib
from wddmkms.display._drm import check, owned


def _identity(size: int) -> list[int]:
    return [i * 0xFFFF // max(size - 1, 1) for i in range(size)] * 3


def read_ramp(fd: int, crtc_id: int, size: int) -> bytes:
    table = ffi.new("uint16_t[]", 3 * size)
    if lib.drmModeCrtcGetGamma(fd, crtc_id, size, table, table + size, table + 2 * size):
        return b""
    untouched = [i << 8 & 0xFFFF for i in range(size)] * 3  # how the kernel starts it, at any size
    values = list(table)
    # Programs round the identity differently; within one step of 8 bits it looks the same.
    if values == untouched or all(
        abs(a - b) < 256 for a, b in zip(values, _identity(size), strict=True)
    ):
        return b""
    return bytes(ffi.buffer(table))


def write_ramp(fd: int, crtc_id: int, ramp: bytes) -> None:
    size = owned(lib.drmModeGetCrtc(fd, crtc_id), lib.drmModeFreeCrtc, "reading a CRTC").gamma_size
    values = list(struct.unpack(f"{3 * size}H", ramp)) if ramp else _identity(size)
    table = ffi.new("uint16_t[]", values)
    check(
        lib.drmModeCrtcSetGamma(fd, crtc_id, size, table, table + size, table + 2 * size),
        "setting the gamma ramp",
    )
