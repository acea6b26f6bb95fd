"""Finds the adapters and ranks them, from sysfs alone: opening a card can make us its master."""

import errno
import os
import stat
from functools import cache
from typing import Any, NamedTuple

from wddmkms import _log as log
from wddmkms.seat._sysfs import entries, link, read_number, read_text

SYS = "/sys"
_DRM_MAJOR, _FB_MAJOR = 226, 29  # fixed by the kernel's devices.txt
_INTERNAL = ("eDP", "LVDS", "DSI", "DPI", "SPI")
_FIRMWARE = ("simple-framebuffer", "efi-framebuffer", "vesa-framebuffer", "of-display")


def is_internal(connector_name: str) -> bool:
    return connector_name.startswith(_INTERNAL)


class Card(NamedTuple):
    """`path` is made from the device number, so it is the same under whatever name it was given."""

    path: str
    sys_path: str

    @property
    def number(self) -> int:
        """Its device number; 0 once it has gone."""
        major, _, minor = read_text(f"{self.sys_path}/dev").partition(":")
        return os.makedev(int(major), int(minor)) if minor else 0

    @property
    def is_fbdev(self) -> bool:
        return os.path.basename(self.path).startswith("fb")

    @property
    def location(self) -> str:
        """Where the device sits on its bus. Unlike cardN, the next boot finds it the same."""
        return os.path.realpath(f"{self.sys_path}/device").removeprefix(f"{SYS}/devices/")

    @property
    def is_firmware(self) -> bool:
        return os.path.basename(link(f"{self.sys_path}/device/driver")).startswith(_FIRMWARE)

    @property
    def is_post(self) -> bool:
        # A virtio card's own device is a child of the PCI function that has boot_vga.
        marks = ("device/boot_vga", "device/../boot_vga", "boot_display")
        values = (read_text(f"{self.sys_path}/{mark}") for mark in marks)
        return self.is_firmware or next(filter(None, values), "") == "1"

    def connectors(self) -> dict[str, str]:
        """Name to sysfs folder."""
        prefix = f"{os.path.basename(self.path)}-"
        names = [name for name in entries(self.sys_path) if name.startswith(prefix)]
        return {
            name.removeprefix(prefix): f"{self.sys_path}/{name}"
            for name in names
            if "-Writeback-" not in name
        }

    def displays(self, lid_closed: bool = False) -> tuple[bool, bool]:
        """Whether a person could see one of its monitors, and whether such a one is in use."""
        visible = in_use = False
        for name, folder in self.connectors().items():
            status = read_text(f"{folder}/status")
            enabled = read_text(f"{folder}/enabled") == "enabled"
            plausible = status == "unknown" and (enabled or read_text(f"{folder}/modes"))
            if (status == "connected" or plausible) and not (lid_closed and is_internal(name)):
                visible, in_use = True, in_use or enabled
        return visible, in_use

    def acpi_id(self, connector_name: str) -> int:
        folder = self.connectors().get(connector_name)
        return read_number(f"{folder}/firmware_node/adr", 16) & 0xFFFF_FFFF if folder else 0


def card_of(status: os.stat_result, given: str) -> Card:
    major, minor = os.major(status.st_rdev), os.minor(status.st_rdev)
    if not stat.S_ISCHR(status.st_mode) or major not in (_DRM_MAJOR, _FB_MAJOR):
        raise OSError(errno.ENXIO, f"{given} is not a display device")
    sys_path = f"{SYS}/dev/char/{major}:{minor}"
    if major == _FB_MAJOR:
        return Card(f"/dev/fb{minor}", sys_path)
    return Card(f"/dev/dri/{os.path.basename(link(sys_path)) or f'card{minor}'}", sys_path)


def card_at(path: str) -> Card | None:
    """The card behind a link or a second device node. Opening `path` tells why there is none."""
    try:
        return card_of(os.stat(path), path)
    except (OSError, ValueError) as error:
        log.debug(f"{path} is no card", error)
        return None


def is_same_card(card: Card | None, path: str) -> bool:
    found = card_at(path)
    return card is not None and found is not None and card.path == found.path


@cache
def udev() -> Any:
    """Made once: loading libudev runs ldconfig, which an armed service must not do again."""
    import pyudev

    return pyudev.Context()


def _card_names() -> list[str]:
    names = [n for n in entries(f"{SYS}/class/drm") if n.startswith("card") and n[4:].isdigit()]
    # Loading pyudev costs as much as the rest of a first frame; one card leaves nothing to find.
    if len(names) < 2 or SYS != "/sys":
        return names
    try:
        found = udev().list_devices(subsystem="drm", sys_name="card*")
        return [device.sys_name for device in found if device.device_node]
    except (ImportError, OSError) as error:
        log.info("listing the cards without libudev", error)
        return names


def kms_cards() -> list[Card]:
    cards = [Card(f"/dev/dri/{name}", f"{SYS}/class/drm/{name}") for name in _card_names()]
    return [card for card in cards if card.connectors()]


def frame_buffers() -> list[Card]:
    names = [name for name in entries(f"{SYS}/class/graphics") if name[2:].isdigit()]
    return [Card(f"/dev/{name}", f"{SYS}/class/graphics/{name}") for name in names]


def ranked_cards() -> list[Card]:
    """Every adapter, the one that a person is most likely looking at first."""
    cards = kms_cards()
    if not cards:
        return frame_buffers()
    if len(cards) > 1:
        closed = lid_closed()

        def rank(card: Card) -> tuple[bool, ...]:
            visible, in_use = card.displays(closed)
            # A firmware frame buffer beside a native driver is probably no longer scanned out.
            return not visible, card.is_firmware, not in_use, not card.is_post

        cards.sort(key=rank)
    return cards


def lid_closed() -> bool:
    lids = "/proc/acpi/button/lid"
    return any(read_text(f"{lids}/{name}/state").endswith("closed") for name in entries(lids))
