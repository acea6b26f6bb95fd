"""The build of vkms that acts other drivers out. quirks/quirks.c lists its parameters."""

from pathlib import Path

from tests.guest import disks

MODULE = "--dirname=/mnt vkms"


def disk() -> Path:
    return disks.cached("quirks", disks.HERE / "quirks", disks.system()) / "modules.img"


def set_parameters(guest, **parameters):
    folder = "/sys/module/vkms/parameters"
    guest.py("\n".join(f"write('{folder}/{n}', '{value}')" for n, value in parameters.items()))
