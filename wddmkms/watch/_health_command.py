"""The health check by a command."""

import os
import select
import subprocess
import time
from collections.abc import Sequence

from wddmkms import _log as log
from wddmkms.report._command import end_group
from wddmkms.report._text import decode, one_line
from wddmkms.report.units._account import Account
from wddmkms.report.units._verdict import COMMAND_FAILED
from wddmkms.seat._descriptors import open_process
from wddmkms.watch._unit_run import Run

_FAILURES = 3
_FREE_TRIES = 6  # for a run that has not passed yet: with the default interval, its first minute
_LEAST_TIME_LIMIT, _MOST_TIME_LIMIT = 5.0, 60.0
_SAID_BYTES = 300


def judge_command(command: Sequence[str], interval: float, run: Run) -> str:
    limit = min(max(interval, _LEAST_TIME_LIMIT), _MOST_TIME_LIMIT)
    failures, began = -_FREE_TRIES, time.monotonic()
    while failures < _FAILURES:
        time.sleep(max(0.0, began + interval - time.monotonic()))
        began = time.monotonic()
        if not run.goes_on():
            return ""
        # A misspelt command says nothing of the unit.
        with log.survive(f"cannot run the health command of {run.title}", OSError):
            fault = try_command(command, run.account(), limit)
            failures = failures + 1 if fault else 0
            if failures > 0:
                log.warning(f"the health command of {run.title} {fault}")
    return COMMAND_FAILED.format(count=_FAILURES)


def try_command(command: Sequence[str], account: Account, seconds: float) -> str:
    """How it failed; empty if it passed. Raises OSError if it cannot be started."""
    child = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        **account.popen_arguments(),
    )
    assert child.stderr
    try:
        has_ended, said = _await_end(child.pid, child.stderr.fileno(), seconds)
    finally:
        end_group(child, command[0])
        child.stderr.close()
    if has_ended and child.returncode == 0:
        return ""
    fault = f"ended with status {child.returncode}" if has_ended else f"took over {seconds:g} s"
    return ": ".join(filter(None, [fault, one_line(decode(said, "utf-8"))]))


def _await_end(pid: int, errors: int, seconds: float) -> tuple[bool, bytes]:
    """Of the process, and not of its pipe, which a child of it may keep open."""
    deadline, said = time.monotonic() + seconds, b""
    pidfd = open_process(pid)
    try:
        fds = [pidfd, errors]
        while (left := deadline - time.monotonic()) > 0:
            ready = select.select(fds, [], [], left)[0]
            if errors in ready and (chunk := os.read(errors, 65536)):
                said = (said + chunk)[-_SAID_BYTES:]
            elif errors in ready:
                fds.remove(errors)
            if pidfd in ready:
                return True, said
        return False, said
    finally:
        os.close(pidfd)
