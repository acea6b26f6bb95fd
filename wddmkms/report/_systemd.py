"""Whether systemd runs this system."""

import os


def has_systemd() -> bool:
    """As sd_booted(3) tells. Not in a chroot, as when an image is built."""
    return os.path.isdir("/run/systemd/system")
