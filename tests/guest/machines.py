"""The kinds of guest."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.guest import quirky_vkms

BOCHS = "VGA,id=screen,xres=1280,yres=800"
VIRTIO = "virtio-gpu-pci,id=screen,max_outputs=3,xres=1280,yres=800"
HEADS = "video=Virtual-2:800x600e video=Virtual-3:640x480e"
SPLASH = "splash plymouth.ignore-serial-consoles plymouth.splash=spinner"
MAGENTA_CONSOLE = "vt.default_red=240 vt.default_blu=240"
RAMOOPS = "ramoops mem_address=0x20000000 mem_size=0x100000 record_size=0x20000"


class Machine(NamedTuple):
    devices: tuple[str, ...] = ()
    modules: tuple[str, ...] = ()
    kernel_arguments: str = ""
    systemd: bool = False
    uefi: bool = False
    megabytes: int = 768
    pluggable_heads: int = 0
    qemu_arguments: tuple[str, ...] = ()
    keeps_variables: bool = False  # with uefi: in flash memory, so that they outlast a reset
    kernel: Callable[[], Path] | None = None  # a folder with another vmlinuz and initrd.img
    disk: Callable[[], Path] | None = None  # a third disk, at /mnt before the modules load


MACHINES = {
    "vkms": Machine(modules=(f"{quirky_vkms.MODULE} enable_overlay=1",), disk=quirky_vkms.disk),
    "bochs": Machine((BOCHS,), ("bochs",)),
    "virtio": Machine((VIRTIO,), ("virtio_gpu",), HEADS),
    "hotplug": Machine((VIRTIO,), ("virtio_gpu",), pluggable_heads=2),
    "qxl": Machine(("qxl-vga,id=screen",), ("qxl",)),
    "cirrus": Machine(("cirrus-vga,id=screen",), ("cirrus cirrus_qemu",)),
    # card0 has no KMS, and the POST adapter comes last.
    "hybrid": Machine(
        (BOCHS, "virtio-gpu-pci,id=second,xres=1024,yres=768"), ("vgem", "virtio_gpu", "bochs")
    ),
    "small-vram": Machine((f"{BOCHS},vgamem_mb=8",), ("bochs",)),
    **{
        side: Machine(
            ("VGA,id=screen,xres=800,yres=1280",),
            ("bochs",),
            f"video=Virtual-1:800x1280,panel_orientation={side}",
        )
        for side in ("normal", "upside_down", "left_side_up", "right_side_up")
    },
    "efifb": Machine((BOCHS,), uefi=True),
    "vga-text": Machine((BOCHS,)),
    "headless": Machine(uefi=True),
    "systemd": Machine((BOCHS,), systemd=True),
    "splash": Machine((BOCHS,), (), "video=Virtual-1:1024x768", systemd=True),
    "kiosk": Machine((BOCHS,), (), f"console=tty0 {SPLASH} {MAGENTA_CONSOLE}", systemd=True),
    "kdump": Machine((BOCHS,), (), "crashkernel=320M", systemd=True, megabytes=1280),
    "kdump-headless": Machine((), (), "crashkernel=320M", systemd=True, megabytes=1280),
    "efi-pstore": Machine((BOCHS,), systemd=True, uefi=True, keeps_variables=True),
    "ramoops": Machine((BOCHS,), (RAMOOPS,), "memmap=1M$0x20000000"),
}


def on(*names):
    """Run a test on each of these guests."""
    marked = [pytest.param(name, marks=pytest.mark.guest) for name in names]
    return pytest.mark.parametrize("guest", marked, indirect=True)


both_backends = pytest.mark.parametrize(
    "backend", ["env WDDMKMS_LEGACY=0", "env WDDMKMS_LEGACY=1"], ids=["atomic", "legacy"]
)
