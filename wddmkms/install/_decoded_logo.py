"""The logo as a file of pixels, for an initramfs, which has no room for Pillow."""

import os

from wddmkms import _log as log
from wddmkms.daemon._config import DEFAULT_PATH, load_config
from wddmkms.paint._style import Style

NAME = "logo.pixels"  # its width in four bytes, then X8R8G8B8


def decode_logo(style: Style) -> bytes:
    """Raises InputError or OSError."""
    from wddmkms.paint._held_logo import decode_in_child

    logo = decode_in_child(style.logo, style.background)
    return logo.width.to_bytes(4) + logo.pixels


def use_decoded_logo(folder: str, config: str = DEFAULT_PATH) -> None:
    if not os.path.exists(path := os.path.join(folder, NAME)):
        return
    with log.survive("leaving the logo out", Exception), open(path, "rb") as file:
        from wddmkms.paint._held_logo import HeldLogo
        from wddmkms.paint._painter import use_logo

        width = int.from_bytes(file.read(4))
        use_logo(load_config(config).style, HeldLogo(file.read(), width))
