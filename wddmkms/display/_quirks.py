"""What particular drivers do differently. No other module goes by a driver's name.

Others are met by looking and not by name:

- nvidia-drm may go dark when master is dropped (`Ownership.went_dark`, `_plan.lost_its_modes`).
- vmwgfx and i915 say ENODEV of a frame buffer, while the device is there (`Device.is_gone`).
- A GPU reset may lose video memory (`watch/_prepainted_frame.py`).
- Virtual drivers hide their cursor plane (`display/_open.py`).
"""

from typing import NamedTuple

from wddmkms import _log as log
from wddmkms._native import lib


class Quirks(NamedTuple):
    # A frame buffer can be tiled though no modifier says so.
    implicit_tiling: bool = False
    # Up to Linux 6.12 bochs keeps buffers in video memory, and its modeset wipes that memory.
    modeset_wipes_memory: bool = False
    # amdgpu takes no DirtyFB from us, and a built-in panel in self refresh wakes only for a commit.
    panel_needs_commit: bool = False
    # A flip to another format or pitch is accepted, and scanned out with the old ones.
    layout_needs_modeset: bool = False


_BY_DRIVER = {
    "amdgpu": Quirks(implicit_tiling=True, panel_needs_commit=True),
    "bochs-drm": Quirks(modeset_wipes_memory=True),
    "hyperv_drm": Quirks(layout_needs_modeset=True),
    "imx-lcdif": Quirks(layout_needs_modeset=True),
    "mxsfb-drm": Quirks(layout_needs_modeset=True),
    "nouveau": Quirks(implicit_tiling=True),
    "radeon": Quirks(implicit_tiling=True),
}


def quirks_of(driver: str) -> Quirks:
    return _BY_DRIVER.get(driver, Quirks())


def is_implicitly_tiled(driver: str, fd: int, handle: int, *, has_modifier: bool) -> bool:
    """Asks a driver with `implicit_tiling` about a buffer. With no answer, it counts as tiled."""
    if driver == "nouveau":  # it reports the linear modifier where it was given none
        answer = lib.nouveau_is_tiled(fd, handle)
    elif has_modifier:
        return False
    else:
        answer = (lib.amdgpu_is_tiled if driver == "amdgpu" else lib.radeon_is_tiled)(fd, handle)
    if answer < 0:
        log.info(f"{driver} does not tell whether a frame buffer is tiled (errno {-answer})")
    return bool(answer)
