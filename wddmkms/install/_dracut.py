"""Our dracut module's files, and the kdump set-ups that use it."""

import hashlib
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wddmkms import __version__
from wddmkms import _log as log
from wddmkms.daemon._config import DEFAULT_PATH, changed_at, load_config
from wddmkms.report._command import output_tail

MODULES = "usr/lib/dracut/modules.d"
FOLDER = f"{MODULES}/99wddmkms"
# Where lsinitrd can read it even if the rest of the initramfs is a squashfs.
STAMP = "usr/lib/dracut/wddmkms.txt"
LEAST_RESERVED = 256  # MiB for the crash kernel
_LSINITRD_SECONDS = 20.0


class Kdump(NamedTuple):
    """One family's kdump."""

    module: str  # its own dracut module
    images: tuple[str, ...]  # {} is the kernel's release
    rebuild: str
    start: str


_KDUMPS = (
    Kdump(
        "kdumpbase",
        ("boot/initramfs-{}kdump.img", "var/lib/kdump/initramfs-{}kdump.img"),
        "run `kdumpctl rebuild && systemctl restart kdump`",
        "run `kdumpctl reset-crashkernel` and `systemctl enable kdump`, and reboot",
    ),
    Kdump(
        "kdump",
        ("var/lib/kdump/initrd", "boot/initrd-{}-kdump"),
        "run `mkdumprd -f && systemctl restart kdump`",
        "run `systemctl enable kdump`, and reboot with crashkernel=320M",
    ),
)


def module_files(command: Sequence[str]) -> dict[str, str]:
    """Each one's text, by its path under the root."""
    values = {"WDDMKMS": shlex.join(command), "STAMP": STAMP, "LEAST_RESERVED": str(LEAST_RESERVED)}
    return {
        f"{FOLDER}/{path.name}": re.sub("@([A-Z_]+)@", lambda at: values[at[1]], path.read_text())
        for path in sorted(Path(__file__).parent.glob("dracut/*.*"))
    }


def installed_kdump(root: Path) -> Kdump | None:
    """None on Debian, whose crash kernel boots into the real root."""
    return next((each for each in _KDUMPS if any(root.glob(f"{MODULES}/??{each.module}"))), None)


def stamp(config: str = DEFAULT_PATH) -> str:
    """Changes with what an initramfs keeps a copy of: the release, the settings and the logo."""
    settings = load_config(config)
    kept = repr((settings, changed_at(settings.style.logo)))
    return f"wddmkms {__version__} {hashlib.sha256(kept.encode()).hexdigest()}"


def image_of(kdump: Kdump, root: Path) -> Path | None:
    images = (root / pattern.format(os.uname().release) for pattern in kdump.images)
    return next((image for image in images if os.access(image, os.R_OK)), None)


def stamp_in(image: Path) -> str | None:
    """Empty if the image has no stop screen, and None if there is no telling."""
    command = ["lsinitrd", "-f", "usr/lib/dracut/modules.txt", "-f", STAMP, str(image)]
    lines = output_tail(command, _LSINITRD_SECONDS)
    if "base" not in lines:  # a module that every image has
        log.info(f"lsinitrd cannot read {image}")
        return None
    return next((line for line in lines if line.startswith("wddmkms ")), "")
