"""Turns every failure into a line and an exit status."""

import os

from wddmkms import _log as log
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._output import complain, lost_output
from wddmkms.report._report import InputError

USAGE = 2
_EXIT_STATUS = {
    NtStatus.INVALID_PARAMETER: USAGE,
    NtStatus.NOT_SUPPORTED: 3,
    NtStatus.GRAPHICS_MODE_NOT_IN_MODESET: 3,
    NtStatus.DEVICE_BUSY: 4,
    NtStatus.NO_SUCH_DEVICE: 5,
    NtStatus.DEVICE_REMOVED: 5,
    NtStatus.GRAPHICS_INVALID_VIDEO_PRESENT_TARGET: 5,
    NtStatus.ACCESS_DENIED: 6,
    NtStatus.GRAPHICS_STALE_MODESET: 7,
}


def of_failure(error: BaseException) -> int:
    if isinstance(error, InputError):
        complain(error)
        return USAGE
    if isinstance(error, ContractError):
        complain(error)
        return _EXIT_STATUS.get(error.status, 1)
    if isinstance(error, PermissionError):
        complain(f"{error.filename or 'access'}: {error.strerror}; run as root")
        return _EXIT_STATUS[NtStatus.ACCESS_DENIED]
    if isinstance(error, KeyboardInterrupt):
        complain("cancelled")
    elif os.environ.get("WDDMKMS_DEBUG"):
        raise error
    else:
        complain(error if isinstance(error, OSError) else f"{error!r}; WDDMKMS_DEBUG=1 shows where")
    return 1


def after_output(status: int) -> int:
    if (error := lost_output()) is not None:
        complain(f"cannot write to standard output: {error.strerror}")
        status = status or 1
    log.flush()
    return status
