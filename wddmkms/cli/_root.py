"""The start of every command that acts on the machine."""

import os

from wddmkms import _log as log
from wddmkms.contract._status import ContractError, NtStatus


def require_root() -> None:
    if os.geteuid() != 0:
        raise ContractError(NtStatus.ACCESS_DENIED, "this command needs root; run it with sudo")
    log.to_journal()  # whatever needs root acts on the machine, and belongs in its log
