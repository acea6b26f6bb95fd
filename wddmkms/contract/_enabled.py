"""What enable gives. Apart from the other values, so that a stop screen need not load those."""

from collections.abc import Mapping
from enum import IntEnum, StrEnum
from typing import NamedTuple

D3DDDI_ID_UNINITIALIZED = 0xFFFF_FFFF


class ColorFormat(IntEnum):
    """`D3DDDIFORMAT`."""

    UNKNOWN = 0
    R8G8B8 = 20
    A8R8G8B8 = 21
    X8R8G8B8 = 22
    R5G6B5 = 23
    X1R5G5B5 = 24
    A2B10G10R10 = 31
    A8B8G8R8 = 32
    X8B8G8R8 = 33
    A2R10G10B10 = 35


_BY_DRM_NAME = {
    "RGB888": ColorFormat.R8G8B8,
    "ARGB8888": ColorFormat.A8R8G8B8,
    "XRGB8888": ColorFormat.X8R8G8B8,
    "RGB565": ColorFormat.R5G6B5,
    "XRGB1555": ColorFormat.X1R5G5B5,
    "ABGR2101010": ColorFormat.A2B10G10R10,
    "ABGR8888": ColorFormat.A8B8G8R8,
    "XBGR8888": ColorFormat.X8B8G8R8,
    "ARGB2101010": ColorFormat.A2R10G10B10,
    "XRGB2101010": ColorFormat.A2R10G10B10,  # Direct3D has no name for it without alpha
}


def color_format(drm_name: str) -> ColorFormat:
    return _BY_DRM_NAME.get(drm_name, ColorFormat.UNKNOWN)


class Fate(StrEnum):
    """What became of a display other than the target."""

    OFF = "off"
    BLACK = "black"
    KEPT = "kept"  # still shows its last picture
    MIRRORED = "mirrored"  # a clone that could not be parted from the target


class LitDisplay(NamedTuple):
    """The public `SystemDisplay` without `dataclasses`, which is slow to import."""

    width: int
    height: int
    color_format: ColorFormat
    target_id: int
    other_displays: Mapping[int, Fate]
