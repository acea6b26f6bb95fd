"""Opens a card, or makes an in-memory one."""

import os
from typing import Protocol

from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus, translate
from wddmkms.display._deadline import Deadline
from wddmkms.display._device import FORMATS, Device
from wddmkms.display._open import open_device
from wddmkms.seat._access import CardAccess, DisplayAccess
from wddmkms.seat._cards import card_of, ranked_cards


class HasFd(Protocol):
    @property
    def fd(self) -> int: ...


def legacy_is_forced() -> bool:
    return os.environ.get("WDDMKMS_LEGACY", "0") not in ("", "0")


def default_path() -> str:
    for card in ranked_cards():
        return card.path
    raise ContractError(
        NtStatus.NO_SUCH_DEVICE,
        "there is no display adapter in /dev/dri and no /dev/fb0; is the GPU's driver loaded?",
    )


def _open(
    source: str | int, force: bool, legacy: bool, shared: bool
) -> tuple[Device, DisplayAccess]:
    # Looked at before it is opened: opening some devices is itself an action.
    card = card_of(os.stat(source), source if isinstance(source, str) else f"descriptor {source}")
    fd = os.dup(source) if isinstance(source, int) else os.open(source, os.O_RDWR)
    try:
        access = CardAccess(fd, card, force=force, shared=shared)
        return open_device(fd, card, legacy, shared=shared), access
    except BaseException:
        os.close(fd)
        raise


def open_ownership(
    card: "str | os.PathLike[str] | int | HasFd | None" = None,
    *,
    force: bool = False,
    legacy: bool | None = None,
    private: bool = False,
) -> Ownership:
    """A descriptor is taken to be the caller's too, unless it is `private`."""
    source = default_path() if card is None else getattr(card, "fd", card)
    if isinstance(source, os.PathLike):
        source = os.fspath(source)
    if not isinstance(source, str | int) or (isinstance(source, int) and source < 0):
        raise ContractError(
            NtStatus.INVALID_PARAMETER,
            f"{card!r} is not a path, a descriptor or an object with .fd",
        )
    legacy = legacy_is_forced() if legacy is None else legacy
    shared = isinstance(source, int) and not private
    deadline = Deadline()
    try:
        opened = deadline.run(
            lambda: _open(source, force, legacy, shared), lambda late: late[0].close()
        )
    except (OSError, ValueError) as error:
        deadline.close()
        if isinstance(error, OSError) and not isinstance(
            error, FileNotFoundError | NotADirectoryError
        ):
            raise translate(error) from error
        raise ContractError(
            NtStatus.NO_SUCH_DEVICE, f"there is no card {source!r}; `wddmkms probe` lists them"
        ) from None
    return Ownership(*opened, deadline)


def simulated_ownership(
    width: int,
    height: int,
    pixel_format: str = "XRGB8888",
    rotation: int = 0,
    pitch: int | None = None,
) -> Ownership:
    from wddmkms.display._memory import LARGEST, simulated_panel

    problem = ""
    if pixel_format not in FORMATS:
        problem = f"the pixel format {pixel_format!r} is not one of {', '.join(FORMATS)}"
    elif rotation not in (0, 90, 180, 270):
        problem = f"rotation {rotation!r} is not 0, 90, 180 or 270"
    elif not all(isinstance(side, int) and 0 < side <= LARGEST for side in (width, height)):
        problem = f"the size {width}x{height} is not from 1x1 to {LARGEST}x{LARGEST}"
    elif pitch is not None and not width * FORMATS[pixel_format][1] <= pitch <= 8 * LARGEST:
        problem = f"a pitch of {pitch} bytes does not suit {width} pixels of {pixel_format}"
    if problem:
        raise ContractError(NtStatus.INVALID_PARAMETER, problem)
    return Ownership(simulated_panel(width, height, pixel_format, rotation, pitch), DisplayAccess())
