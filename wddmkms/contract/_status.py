"""Statuses, the error that carries one, and the one place where errno becomes a status."""

import errno
import warnings
from enum import IntEnum

from wddmkms import _log as log


class NtStatus(IntEnum):
    SUCCESS = 0
    DEVICE_BUSY = 0x80000011
    UNSUCCESSFUL = 0xC0000001
    INVALID_PARAMETER = 0xC000000D
    NO_SUCH_DEVICE = 0xC000000E
    NO_MEMORY = 0xC0000017
    ACCESS_DENIED = 0xC0000022
    IO_TIMEOUT = 0xC00000B5
    NOT_SUPPORTED = 0xC00000BB
    INVALID_DEVICE_STATE = 0xC0000184
    DEVICE_REMOVED = 0xC00002B6
    GRAPHICS_INVALID_VIDPN_TOPOLOGY = 0xC01E0300
    GRAPHICS_INVALID_VIDEO_PRESENT_TARGET = 0xC01E0305
    GRAPHICS_VIDPN_MODALITY_NOT_SUPPORTED = 0xC01E0306
    GRAPHICS_STALE_MODESET = 0xC01E0320
    GRAPHICS_MODE_NOT_IN_MODESET = 0xC01E034A


class ContractError(Exception):
    """A call failed. The message gives the cause and what to do."""

    def __init__(self, status: NtStatus, message: str) -> None:
        super().__init__(status, message)
        self.status = status

    def __str__(self) -> str:
        return str(self.args[1])


class ContractWarning(UserWarning):
    """A call worked, but something that it came across did not."""


_DENIED = NtStatus.ACCESS_DENIED, "run as root"
_FULL = NtStatus.NO_MEMORY, "free some memory or use a smaller mode"
_REFUSED = NtStatus.GRAPHICS_VIDPN_MODALITY_NOT_SUPPORTED, "try another mode or target"
_BY_ERRNO = {
    errno.EACCES: _DENIED,
    errno.EPERM: _DENIED,
    errno.ENOMEM: _FULL,
    errno.ENOSPC: _FULL,
    errno.EINVAL: _REFUSED,
    errno.ERANGE: _REFUSED,
    errno.EBUSY: (NtStatus.DEVICE_BUSY, "stop that program, or borrow the display with --force"),
    errno.ENODEV: (NtStatus.DEVICE_REMOVED, "the adapter has gone; open it again when it is back"),
    errno.ENXIO: (NtStatus.NO_SUCH_DEVICE, "`wddmkms probe` lists the adapters"),
    errno.ETIMEDOUT: (NtStatus.IO_TIMEOUT, "the GPU may be hung; see the kernel log"),
    errno.EOPNOTSUPP: (NtStatus.NOT_SUPPORTED, "the driver cannot do this"),
}


def translate(error: OSError) -> ContractError:
    status, advice = _BY_ERRNO.get(error.errno or 0, (NtStatus.UNSUCCESSFUL, "see the kernel log"))
    subject = f"{error.filename}: " if error.filename else ""
    return ContractError(status, f"{subject}{error.strerror or error}; {advice}")


def leaves_alternatives(error: OSError) -> bool:
    """Whether a different request might still work."""
    return error.errno not in (errno.EACCES, errno.EPERM, errno.ENODEV, errno.ETIMEDOUT)


def warn(message: str) -> None:
    log.warning(message)
    warnings.warn(message, ContractWarning, stacklevel=2)
