"""Up to Linux 6.12 bochs keeps buffers in video memory, and its modeset wipes that memory."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from wddmkms.display._device import Device

DRIVER = "bochs-drm"


@contextmanager
def pixels_kept(device: Device, fb_ids: Iterable[int]) -> Iterator[None]:
    kept = []
    for fb_id in fb_ids:
        with suppress(OSError):
            buffer = device.borrow(fb_id)
            kept.append((buffer, buffer.memory[:]))
    try:
        yield
    finally:
        for buffer, pixels in kept:
            buffer.memory[:] = pixels
            buffer.unmap()
