"""Output of other programs, which on a failing machine may never finish."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Sequence

from wddmkms.report._files import chunks, tail_of


def output_tail(command: Sequence[str], seconds: float) -> tuple[str, ...]:
    """The last lines that `command` prints within `seconds`; none if it cannot be run."""
    try:
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
    except (OSError, ValueError):
        return ()
    assert child.stdout
    try:
        return tail_of(chunks(child.stdout.fileno(), seconds))
    finally:
        child.stdout.close()
        with contextlib.suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
        # A process that waits for a dead disk outlives SIGKILL.
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(0.2)
