"""What particular drivers do differently. No other module goes by a driver's name.

Two more are met by looking and not by name: nvidia-drm goes dark whenever master is dropped
(`Ownership.went_dark`), and virtual drivers hide their cursor plane (`display/_open.py`).
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.display._device import Device


class Quirks(NamedTuple):
    # A frame buffer with no modifier can be tiled all the same.
    implicit_tiling: bool = False
    # Up to Linux 6.12 bochs keeps buffers in video memory, and its modeset wipes that memory.
    modeset_wipes_memory: bool = False
    # amdgpu takes no DirtyFB from us, and a built-in panel in self refresh wakes only for a commit.
    panel_needs_commit: bool = False


_BY_DRIVER = {
    "amdgpu": Quirks(implicit_tiling=True, panel_needs_commit=True),
    "bochs-drm": Quirks(modeset_wipes_memory=True),
    "nouveau": Quirks(implicit_tiling=True),
    "radeon": Quirks(implicit_tiling=True),
}


def quirks_of(driver: str) -> Quirks:
    return _BY_DRIVER.get(driver, Quirks())


@contextmanager
def pixels_kept(device: Device, fb_ids: Iterable[int]) -> Iterator[None]:
    """Around a modeset that wipes video memory."""
    kept = []
    for fb_id in fb_ids:
        # Most often it has been freed since.
        with log.survive(f"frame buffer {fb_id} is not kept", OSError, priority=log.DEBUG):
            buffer = device.borrow(fb_id)
            kept.append((buffer, buffer.memory[:]))
    try:
        yield
    finally:
        for buffer, pixels in kept:
            buffer.memory[:] = pixels
            buffer.unmap()
