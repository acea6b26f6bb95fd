"""What the guest's own kernel lacks: simpledrm, and all that is newer than it.

`python -m tests.guest.kernels simpledrm newest` builds them ahead.
"""

import sys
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
    for name in sys.argv[1:]:
        {"simpledrm": simpledrm_modules, "newest": newest_kernel}[name]()
