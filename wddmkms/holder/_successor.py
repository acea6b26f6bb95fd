"""Runs the program that a handoff is for."""

import os
import signal
from collections.abc import Sequence

from wddmkms import _log as log
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._channel import ask
from wddmkms.seat import _runtime as runtime

_PASSED_ON = {signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT}
_FROM_KERNEL = 0x80  # SI_KERNEL: the terminal sent it, to the successor as well


def run_successor(command: Sequence[str], handoff: int) -> int:
    """Its exit status, as a shell would give it. If the holder is still there then, it leaves."""
    awaited = _PASSED_ON | {signal.SIGCHLD}
    # Ignored, it would leave no exit status. Blocked before the start, it cannot be missed.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    try:
        defaults = (signal.SIGPIPE, signal.SIGXFSZ)  # Python ignores these
        pid = os.posix_spawnp(
            command[0], list(command), os.environ, setsigmask=before, setsigdef=defaults
        )
        while not (ended := os.waitpid(pid, os.WNOHANG))[0]:
            info = signal.sigwaitinfo(awaited)
            if info.si_signo in _PASSED_ON and info.si_code != _FROM_KERNEL:
                os.kill(pid, info.si_signo)
    except OSError as error:
        message = f"cannot run {command[0]!r}: {error.strerror}"
        raise ContractError(NtStatus.UNSUCCESSFUL, message) from None
    finally:
        with log.survive("the holder may still have the display", ContractError):
            ask(runtime.HOLDER, {"op": "withdraw", "handoff": handoff})
    status = os.waitstatus_to_exitcode(ended[1])
    return status if status >= 0 else 128 - status
