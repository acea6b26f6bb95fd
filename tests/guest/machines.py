"""The kinds of guest."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.guest import disks, kernels, quirky_vkms

BOCHS = "VGA,id=screen,xres=1280,yres=800"
VIRTIO = "virtio-gpu-pci,id=screen,max_outputs=3,xres=1280,yres=800"
SECOND = "virtio-gpu-pci,id=second,xres=1024,yres=768"
HEADS = "video=Virtual-2:800x600e video=Virtual-3:640x480e"
SPLASH = "splash plymouth.ignore-serial-consoles plymouth.splash=spinner"
MAGENTA_CONSOLE = "vt.default_red=240 vt.default_blu=240"
RAMOOPS = "ramoops mem_address=0x20000000 mem_size=0x100000 record_size=0x20000"


class Board(NamedTuple):
    qemu: str
    serial_port: str


PC = Board("qemu-system-x86_64 -cpu qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt", "ttyS0")
# All devices lie below 4 GB, as on a 32-bit board, and virtio-gpu has no legacy interface.
_VIRT = "-machine virt,highmem=off -global virtio-mmio.force-legacy=false"
ARMV7 = Board(f"qemu-system-arm -cpu cortex-a7 {_VIRT}", "ttyAMA0")
ARMV8 = Board(f"qemu-system-aarch64 -cpu cortex-a53 {_VIRT}", "ttyAMA0")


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
    board: Board = PC
    architecture: str = disks.HOST  # of its programs


# As on a small board, the display is not on a PCI bus.
_ARM = Machine(
    (
        "virtio-gpu-device,id=screen,xres=1024,yres=600",
        "virtio-keyboard-device",
        "virtio-tablet-device",
    ),
    kernel_arguments="init_on_alloc=0",
    systemd=True,
)

MACHINES = {
    "vkms": Machine(modules=(f"{quirky_vkms.MODULE} enable_overlay=1",), disk=quirky_vkms.disk),
    "bochs": Machine((BOCHS,), ("bochs",)),
    "virtio": Machine((VIRTIO,), ("virtio_gpu",), HEADS),
    "hotplug": Machine((VIRTIO,), ("virtio_gpu",), pluggable_heads=2),
    "qxl": Machine(("qxl-vga,id=screen",), ("qxl",)),
    "cirrus": Machine(("cirrus-vga,id=screen",), ("cirrus cirrus_qemu",)),
    # card0 has no KMS, and the POST adapter comes last.
    "hybrid": Machine((BOCHS, SECOND), ("vgem", "virtio_gpu", "bochs")),
    "small-vram": Machine((f"{BOCHS},vgamem_mb=8",), ("bochs",)),
    **{
        side: Machine(
            ("VGA,id=screen,xres=800,yres=1280",),
            ("bochs",),
            f"video=Virtual-1:800x1280,panel_orientation={side}",
        )
        for side in ("normal", "upside_down", "left_side_up", "right_side_up")
    },
    "simpledrm": Machine(
        (BOCHS, SECOND),
        ("drm_kms_helper", "drm_shmem_helper"),
        "initcall_blacklist=simplefb_driver_init",  # it has the same name on the bus as simpledrm
        disk=kernels.simpledrm_modules,
    ),
    "newest": Machine((BOCHS, SECOND), kernel=kernels.newest_kernel, disk=kernels.newest_modules),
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
    "armhf": _ARM._replace(board=ARMV7, architecture="armhf"),
    "arm64": _ARM._replace(board=ARMV8, architecture="arm64"),
    # As 32-bit Raspberry Pi OS runs on the later models.
    "armhf-on-arm64": _ARM._replace(
        board=ARMV8, architecture="armhf", kernel=partial(disks.system, "arm64")
    ),
}


def on(*names, long=()):
    """Run a test on each of these guests; on the `long` ones only in `make test-all`."""
    marked = [pytest.param(name, marks=pytest.mark.guest) for name in names]
    marked += [pytest.param(name, marks=[pytest.mark.guest, pytest.mark.long]) for name in long]
    return pytest.mark.parametrize("guest", marked, indirect=True)


both_backends = pytest.mark.parametrize(
    "backend", ["env WDDMKMS_LEGACY=0", "env WDDMKMS_LEGACY=1"], ids=["atomic", "legacy"]
)
