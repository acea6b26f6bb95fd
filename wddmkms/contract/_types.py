"""The values that the calls take and give."""

import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag, StrEnum
from typing import Self

from wddmkms.contract._enabled import D3DDDI_ID_UNINITIALIZED, ColorFormat, Fate
from wddmkms.contract._status import ContractError, NtStatus


class Origin(StrEnum):
    """Who left a frame buffer."""

    NONE = "none"
    FIRMWARE = "firmware"
    PREVIOUS_OWNER = "previous-owner"
    HANDOFF = "handoff"


class CommitFlags(IntFlag):
    PATH_POWER_TRANSITION = 1
    PATH_POWERED_OFF = 2


class PowerState(IntEnum):
    """`DEVICE_POWER_STATE`. Everything below D0 has the monitors off."""

    D0 = 1
    D1 = 2
    D2 = 3
    D3 = 4


@dataclass(frozen=True)
class SystemDisplay:
    """What `system_display_enable` gives. The size is that of the upright picture."""

    width: int
    height: int
    color_format: ColorFormat
    target_id: int
    other_displays: Mapping[int, Fate] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class DisplayInformation:
    """A frame buffer, at its own size. `bytes()` gives `DXGK_DISPLAY_INFORMATION`."""

    width: int = 0
    height: int = 0
    pitch: int = 0
    color_format: ColorFormat = ColorFormat.UNKNOWN
    physical_address: int = 0
    target_id: int = D3DDDI_ID_UNINITIALIZED
    acpi_id: int = 0
    origin: Origin = Origin.NONE
    other_displays: Mapping[int, Fate] = field(default_factory=dict, compare=False)

    def __bytes__(self) -> bytes:
        return struct.pack(
            "<4IQ2I",
            self.width,
            self.height,
            self.pitch,
            self.color_format,
            self.physical_address,
            self.target_id,
            self.acpi_id,
        )


@dataclass(frozen=True)
class VideoMode:
    """In a request, no refresh rate means the current one, else the monitor's first choice."""

    width: int
    height: int
    refresh: float | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        """From text such as `1920x1080` or `1920×1080@59.94`."""
        pattern = (
            r"\s*(\d{1,5})\s*[x×]\s*(\d{1,5})\s*(?:@\s*(\d{1,4}(?:[.,]\d{1,6})?)\s*(?:hz)?)?\s*"
        )
        if not (match := re.fullmatch(pattern, text, re.IGNORECASE)):
            raise ContractError(
                NtStatus.INVALID_PARAMETER,
                f"{text!r} is not a mode; write it like 1920x1080 or 1920x1080@59.94",
            )
        width, height, refresh = match.groups()
        return cls(int(width), int(height), float(refresh.replace(",", ".")) if refresh else None)

    def __str__(self) -> str:
        rate = "" if self.refresh is None else f"@{round(self.refresh, 2):g}"
        return f"{self.width}x{self.height}{rate}"


@dataclass(frozen=True)
class Target:
    """A connector that can feed a monitor."""

    id: int
    name: str
    connected: bool
    powered: bool
    internal: bool
    rotation: int
    mode: VideoMode | None  # None outside the active topology
    modes: tuple[VideoMode, ...]


@dataclass(frozen=True)
class VidPnPath:
    """`rotation` turns the picture counter-clockwise; None stands for the panel's own."""

    target_id: int
    mode: VideoMode
    rotation: int | None = None


@dataclass(frozen=True)
class VidPn:
    paths: tuple[VidPnPath, ...] = ()


@dataclass(frozen=True)
class AdapterInfo:
    path: str
    driver: str
    backend: str  # "atomic", "legacy", "fbdev" or "memory"
    is_post: bool
    support_non_vga: bool
