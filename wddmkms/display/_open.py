"""Picks the kind of device for a descriptor."""

import errno
import os

from wddmkms import _log as log
from wddmkms._native import lib
from wddmkms.display._device import Device
from wddmkms.display._state import State
from wddmkms.seat._cards import Card


def open_device(fd: int, card: Card, legacy: bool, *, shared: bool) -> Device:
    """On success the device owns `fd`."""
    if card.is_fbdev:
        from wddmkms.display._fbdev import FbdevDevice

        return FbdevDevice(fd)
    if lib.drmSetClientCap(fd, lib.DRM_CLIENT_CAP_UNIVERSAL_PLANES, 1):
        raise OSError(errno.ENXIO, f"{card.path} drives no displays (it has no KMS)")
    # Without it the kernel strips a mode's aspect ratio, and setting that back would be a modeset.
    lib.drmSetClientCap(fd, lib.DRM_CLIENT_CAP_ASPECT_RATIO, 1)
    # Asked for even when legacy is forced: only atomic properties tell where a plane is.
    atomic = not lib.drmSetClientCap(fd, lib.DRM_CLIENT_CAP_ATOMIC, 1)
    if atomic:
        # Without these, a virtual driver's cursor and a CRTC's writeback stay hidden from us.
        lib.drmSetClientCap(fd, lib.DRM_CLIENT_CAP_CURSOR_PLANE_HOTSPOT, 1)
        lib.drmSetClientCap(fd, lib.DRM_CLIENT_CAP_WRITEBACK_CONNECTORS, 1)
    if atomic and not shared:  # with it, the descriptor can no longer set COLOR_ENCODING
        lib.drmSetClientCap(fd, lib.DRM_CLIENT_CAP_PLANE_COLOR_PIPELINE, 1)
    if atomic and not legacy:
        from wddmkms.display._atomic import AtomicDevice

        return AtomicDevice(fd)
    log.debug(f"using legacy KMS on {card.path}")
    from wddmkms.display._legacy import LegacyDevice

    return LegacyDevice(fd)


def apply_through(fd: int, current: State, wanted: State) -> None:
    """By another program's descriptor, which this closes.

    Through legacy KMS, since to ask for atomic would change what that program sees of the card.
    """
    from wddmkms.display._legacy import LegacyDevice

    try:
        device = LegacyDevice(fd)
        for objects in (current.connectors, current.crtcs, current.planes):
            for each in objects:
                device.properties.read(fd, each.id)  # for their ids
        device.apply(current, wanted)
    finally:
        os.close(fd)
