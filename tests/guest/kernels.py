"""What the guest's own kernel lacks: simpledrm, and all that is newer than it."""

from pathlib import Path

from tests.guest import disks


def simpledrm_modules() -> Path:
    """A disk with firmware_screen.ko, simpledrm.ko and simplefb_copy.ko."""
    return disks.cached("simpledrm", disks.HERE / "simpledrm", disks.system()) / "modules.img"


def newest_kernel() -> Path:
    return disks.cached("newest", disks.HERE / "newest", disks.system())


def newest_modules() -> Path:
    return newest_kernel() / "modules.img"


if __name__ == "__main__":
    simpledrm_modules()
