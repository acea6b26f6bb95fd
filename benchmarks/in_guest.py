"""Runs in the guest's agent. The guest kernel's tracer times every contender, by one clock."""

import glob
import os
import re
import signal
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

TRACING = Path("/sys/kernel/tracing")
_EVENT = r" (\d+\.\d+): (?:tracing_mark_write: )?(\w+)"
journal = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
child = 0


def add_probes(in_libraries: dict[str, str]) -> None:
    """`shown` is the return of a commit, and `flushed` that of a program's DirtyFB."""
    kernel = (
        "r:shown drm_kms_helper:drm_atomic_helper_commit_planes\n"
        "r:flushed drm:drm_mode_dirtyfb_ioctl"
    )
    (TRACING / "trace_clock").write_text("mono")
    (TRACING / "kprobe_events").write_text(kernel)
    (TRACING / "uprobe_events").write_text("".join(f"{k} {v}\n" for k, v in in_libraries.items()))
    for switch in glob.glob(f"{TRACING}/events/[ku]probes/enable"):
        Path(switch).write_text("1")


def timed(trigger: Callable[[], object], last: str, wait: float) -> list[tuple[str, float]]:
    """Each event up to `last`, with its time in ms. To look costs CPU, so it waits first."""
    (TRACING / "trace").write_text("")
    with open(TRACING / "trace_marker", "wb", buffering=0) as marker:
        marker.write(b"trigger")
        trigger()
        for _ in range(30):
            time.sleep(wait)
            found = re.findall(_EVENT, (TRACING / "trace").read_text())
            if any(name == last for _, name in found):
                return [(name, 1000 * float(stamp)) for stamp, name in found]
    raise TimeoutError(f"there was no event {last}")


def launch(*command: str) -> None:
    global child
    child = os.posix_spawnp(command[0], command, os.environ)


def finish() -> None:
    os.kill(child, signal.SIGTERM)
    os.waitpid(child, 0)


def drop_caches() -> None:
    os.sync()
    Path("/proc/sys/vm/drop_caches").write_text("3")


def unit_property(unit: str, name: str) -> int:
    return int(subprocess.check_output(["systemctl", "show", "--value", "-p", name, unit]))


def emergency() -> None:
    journal.sendto(b"PRIORITY=0\nMESSAGE=Disk failed\n", "/run/systemd/journal/socket")


def dismiss() -> None:
    with socket.socket(socket.AF_UNIX) as screen:
        while screen.connect_ex("/run/wddmkms/screen.sock"):
            time.sleep(0.05)
        screen.sendall(b'{"version": 1, "op": "stop"}')
        screen.shutdown(socket.SHUT_WR)
        screen.recv(100)
    while os.path.exists("/run/wddmkms/screen.sock"):
        time.sleep(0.02)
