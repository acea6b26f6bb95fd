"""Why a health check killed a run: written before the kill, for whoever tells of the failure."""

from wddmkms import _log as log
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._sysfs import read_text

COMMAND_FAILED = "Its health command failed {count} times in a row."
NO_NEW_FRAME = "It showed no new frame for {seconds} seconds."


def _path(key: str) -> str:
    # A unit's name can be as long as a file's. The key inside settles a collision.
    return runtime.path(f"health.{key.replace('/', '+')[:200]}")


def write_verdict(key: str, run: str, verdict: str) -> None:
    with log.survive("the stop screen will not say which check failed", OSError):
        runtime.write_atomically(_path(key), f"{key}\n{run}\n{verdict}".encode())


def with_verdict(message: str, key: str, run: str) -> str:
    """With a second line, if a check killed that run."""
    subject, _, verdict = read_text(_path(key)).rpartition("\n") if run else ("", "", "")
    return f"{message}\n{verdict}" if subject == f"{key}\n{run}" else message
