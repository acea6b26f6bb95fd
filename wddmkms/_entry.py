"""The two ways to get an `Adapter`."""

import os

from wddmkms.contract._adapter import Adapter
from wddmkms.contract._open import HasFd, open_ownership, simulated_ownership
from wddmkms.contract._ownership import Ownership


def open_adapter(
    card: str | os.PathLike[str] | int | HasFd | None = None,
    *,
    force: bool = False,
    legacy: bool | None = None,
) -> Adapter:
    """Open an adapter. Nothing on the screen changes until a call asks for it.

    `card` is a path, an open descriptor or an object with `.fd`, which stays the caller's to
    close. The default is the adapter that a person is most likely looking at. With `force`,
    the display is borrowed from a DRM master that will not let go. With `legacy`, or
    `WDDMKMS_LEGACY=1`, changes go through legacy KMS even where the driver has atomic.
    """
    return Adapter(open_ownership(card, force=force, legacy=legacy), _keep)


def _keep(ownership: Ownership) -> None:
    from wddmkms.holder._client import keep

    keep(ownership)


def simulated_adapter(
    width: int,
    height: int,
    *,
    pixel_format: str = "XRGB8888",
    rotation: int = 0,
    pitch: int | None = None,
) -> Adapter:
    """An adapter with one lit panel in memory, for previews and tests.

    The size is the panel's own, before rotation. Formats go by their DRM names.
    """
    return Adapter(simulated_ownership(width, height, pixel_format, rotation, pitch))
