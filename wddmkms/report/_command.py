"""Output of other programs, which on a failing machine may never finish."""

import contextlib
import os
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wddmkms import _log as log
from wddmkms.report._files import chunks, tail_of


def output_tail(
    command: Sequence[str], seconds: float, how: Mapping[str, Any] | None = None
) -> tuple[str, ...]:
    """The last lines that `command` prints within `seconds`; none if it cannot be run."""
    return tail_of(output(command, seconds, how))


def output(
    command: Sequence[str], seconds: float, how: Mapping[str, Any] | None = None
) -> Iterator[bytes]:
    """What `command` prints within `seconds`, as it comes. `how` is from an `Account`."""
    deadline = time.monotonic() + seconds
    try:
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            **(how or {"process_group": 0}),  # so that its children can be killed with it
        )
    except (OSError, ValueError) as error:
        log.warning(f"cannot run {command[0]}", error)
        return
    assert child.stdout
    try:
        yield from chunks(child.stdout.fileno(), seconds)
        if time.monotonic() >= deadline:
            log.warning(f"{command[0]} did not finish within {seconds:g} s")
    finally:
        child.stdout.close()
        end_group(child, command[0])


def end_group(child: "subprocess.Popen[bytes]", name: str) -> None:
    """Kill a child that leads a process group and has not been waited for, and all in the group."""
    with log.survive(f"cannot end {name}", OSError), contextlib.suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)
    # A process that waits for a dead disk outlives SIGKILL.
    with log.survive(f"{name} does not end", subprocess.TimeoutExpired):
        child.wait(0.2)
