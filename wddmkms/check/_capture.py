"""What a CRTC really sends, by the driver's checksums (CRCs) or by a writeback connector.

Drivers don't say how they work a CRC out, so a capture can only be compared with another.
"""

import errno
import os
import select
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from wddmkms._native import ffi, lib
from wddmkms.contract._choose import Route
from wddmkms.contract._ownership import Ownership
from wddmkms.display._drm import Properties, check, owned
from wddmkms.display._kms import KmsDevice
from wddmkms.seat._master import drop_master, is_master, take_master

_DEBUGFS = "/sys/kernel/debug/dri"
_SECONDS = 4.0  # within the deadline of a call to the driver
_FRAMES_TO_SETTLE = 8


class Capture(NamedTuple):
    name: str
    take: Callable[[], object]  # equal for equal frames


def captures(ownership: Ownership, route: Route) -> Iterator[Capture]:
    """Those that the driver offers. CRCs come first, since writeback costs two modesets."""
    device, state = ownership.device.raw, ownership.state
    if not isinstance(device, KmsDevice) or ownership.card is None:
        return
    index = [crtc.id for crtc in state.crtcs].index(route.crtc_id)
    path = f"{_DEBUGFS}/{os.minor(ownership.card.number)}/crtc-{index}/crc/data"
    if os.path.exists(path):
        yield Capture("crc", partial(_crc, path))
    for connector in state.connectors:
        idle = not connector.crtc_id and route.crtc_id in connector.possible_crtcs
        if idle and connector.name.startswith("Writeback"):
            yield Capture("writeback", partial(_writeback, device, connector.id, route))


def _await_frame(fd: int, end: float) -> None:
    poller = select.poll()
    poller.register(fd, select.POLLIN)
    if not poller.poll(1000 * max(end - time.monotonic(), 0)):
        raise OSError(errno.ETIMEDOUT, "no frame came")


def _crc(path: str) -> list[bytes]:
    """The first that comes twice in a row: some hardware starts with a wrong one."""
    end, last = time.monotonic() + _SECONDS, None
    fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        for _ in range(_FRAMES_TO_SETTLE):
            _await_frame(fd, end)
            values = os.read(fd, 4096).split()[1:]  # after the frame's number
            if values == last:
                return values
            last = values
    finally:
        os.close(fd)
    raise OSError(errno.EIO, "the CRC of a still picture keeps changing")


def _writeback(device: KmsDevice, connector_id: int, route: Route) -> int:
    end, properties, fence = time.monotonic() + _SECONDS, Properties(), ffi.new("int32_t *", -1)
    properties.read(device.fd, connector_id)

    def commit(**values: int) -> None:
        request = owned(lib.drmModeAtomicAlloc(), lib.drmModeAtomicFree, "making a request")
        for name, value in values.items():
            number = properties.id(connector_id, name)
            check(lib.drmModeAtomicAddProperty(request, connector_id, number, value), name)
        flags = lib.DRM_MODE_ATOMIC_ALLOW_MODESET
        check(lib.drmModeAtomicCommit(device.fd, request, flags, ffi.NULL), "writeback")

    with ExitStack() as undo:
        if not is_master(device.fd) and take_master(device.fd):  # as after a release
            undo.callback(drop_master, device.fd)
        buffer = device.allocate(route.mode.width, route.mode.height, "XRGB8888")
        undo.callback(device.free, buffer)
        commit(
            CRTC_ID=route.crtc_id,
            WRITEBACK_FB_ID=buffer.fb_id,
            WRITEBACK_OUT_FENCE_PTR=int(ffi.cast("uintptr_t", fence)),
        )
        undo.callback(commit, CRTC_ID=0)
        undo.callback(os.close, fence[0])
        _await_frame(fence[0], end)
        frame = bytearray(buffer.memory)
    frame[3::4] = bytes(len(frame) // 4)  # the unused byte may hold anything
    return zlib.crc32(frame)
