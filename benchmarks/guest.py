"""In the guest: time to the first frame, the armed service's memory, and the cost to a dump.

python -m benchmarks.guest [frame] [memory] [dump]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from benchmarks.figures import print_table, ratio, spread
from tests.guest import desktop, disks, kdump
from tests.guest import observe as see
from tests.guest.machines import MACHINES, Machine
from tests.guest.qemu import Guest, until

ROUNDS = 11
CYCLES = 1000
DUMPS = 3
Boot = Callable[[Machine], Guest]

# The guest kernel's own clock times each run: from a mark written just before the trigger, to
# the return of the commit that puts the new buffer on the plane.
INSIDE = """
import re, socket
TRACING = "/sys/kernel/tracing"
write(f"{TRACING}/kprobe_events", "r:shown drm_kms_helper:drm_atomic_helper_commit_planes")
write(f"{TRACING}/events/kprobes/shown/enable", "1")
journal = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)

def emergency():
    journal.sendto(b"PRIORITY=0\\nMESSAGE=Disk failed\\n", "/run/systemd/journal/socket")

def timed(trigger, wait):
    write(f"{TRACING}/trace", "")
    marker = os.open(f"{TRACING}/trace_marker", os.O_WRONLY)
    os.write(marker, b"trigger")
    trigger()
    time.sleep(wait)
    os.close(marker)
    stamps = re.findall(r" (\\d+\\.\\d+): (?:tracing_mark_write|shown)", read(f"{TRACING}/trace"))
    return 1000 * (float(stamps[1]) - float(stamps[0]))

def launch(*command):
    global child
    child = os.posix_spawnp(command[0], command, os.environ)

def finish():
    os.kill(child, signal.SIGTERM)
    os.waitpid(child, 0)

def dismiss():
    with socket.socket(socket.AF_UNIX) as screen:
        while screen.connect_ex("/run/wddmkms/screen.sock"):
            time.sleep(0.05)
        screen.sendall(b'{"version": 1, "op": "stop"}')
        screen.shutdown(socket.SHUT_WR)
        screen.recv(100)
    while os.path.exists("/run/wddmkms/screen.sock"):
        time.sleep(0.02)
"""


def _shown(guest: Guest, measure: str, end: str) -> float:
    milliseconds: float = guest.py(measure)
    assert see.is_stop_screen(guest.screendump())
    guest.py(f"{end}; time.sleep(1.5)")
    return milliseconds


def _import_click(guest: Guest) -> float:
    milliseconds: float = guest.py(
        """
        start = time.monotonic()
        launch("python", "-c", "import click")
        os.waitpid(child, 0)
        1000 * (time.monotonic() - start)
        """
    )
    return milliseconds


def _plymouth(guest: Guest) -> float:
    """By screendump: its message is no commit of its own."""
    start = time.monotonic()
    guest.spawn(
        "sh -c \"plymouthd --tty=tty1 --kernel-command-line='splash plymouth.splash=spinfinity"
        " plymouth.ignore-serial-consoles'; plymouth show-splash;"
        " plymouth display-message --text='Disk failed'\""
    )

    def has_message() -> bool:
        corner = guest.screendump()[:40, :200]
        return bool(corner[-1, -1].any() and (corner > 240).all(axis=2).any())

    until(has_message, 60, 0.05)
    milliseconds = 1000 * (time.monotonic() - start)
    guest.sh("plymouth quit; while pgrep plymouthd; do sleep 0.2; done; sleep 1")
    return milliseconds


def frame(boot: Boot) -> None:
    with closing(boot(MACHINES["systemd"])) as guest:
        desktop.install(guest, "on_emergency = true")
        guest.sh("systemctl stop getty@tty1")
        guest.py(INSIDE)
        pid = desktop.pid_of(guest, "wddmkms-watch")
        faults = guest.read(f"/proc/{pid}/stat").split()[11]
        waiting = "launch('floor', 'wait'); time.sleep(0.5); timed(lambda: os.kill(child, 10), 1)"
        cold = "timed(lambda: launch('wddmkms', 'panic', 'Disk failed'), 3)"
        cases: dict[str, Callable[[], float]] = {
            "floor, resident": lambda: _shown(guest, waiting, "finish()"),
            "floor, started": lambda: _shown(
                guest, "timed(lambda: launch('floor'), 1)", "finish()"
            ),
            "armed service": lambda: _shown(guest, "timed(emergency, 2)", "dismiss()"),
            "import click": lambda: _import_click(guest),
            "cold panic": lambda: _shown(guest, cold, "finish()"),
            "plymouth": lambda: _plymouth(guest),
        }
        rounds = [{name: case() for name, case in cases.items()} for _ in range(ROUNDS + 1)][1:]
        times = {name: [each[name] for each in rounds] for name in cases}
        faults = int(guest.read(f"/proc/{pid}/stat").split()[11]) - int(faults)
    print_table(
        "Time to the first frame", ["what", "ms"], [[n, spread(t)] for n, t in times.items()]
    )
    pairs = [("armed service", "floor, resident"), ("armed service", "floor, started")]
    pairs += [("cold panic", "import click"), ("cold panic", "plymouth")]
    rows = [[f"{ours} / {theirs}", ratio(times[ours], times[theirs])] for ours, theirs in pairs]
    print_table("Ratios", ["what", "ratio"], [*rows, ["armed service, major faults", faults]])


def memory(boot: Boot) -> None:
    with closing(boot(MACHINES["systemd"])) as guest:
        desktop.install(guest, "on_emergency = true\non_oops = true")
        guest.py(INSIDE)
        pid, rows, done = desktop.pid_of(guest, "wddmkms-watch"), [], 0
        for mark in (0, 10, CYCLES // 2, CYCLES):
            for _ in range(mark - done):
                guest.py("emergency(); dismiss()")
            done = mark
            status = guest.sh(f"sleep 2; cat /proc/{pid}/status").splitlines()
            sizes = {line.split(":")[0]: int(line.split()[1]) for line in status if "kB" in line}
            megabytes = [f"{sizes[key] * 1024 / 1e6:.1f}" for key in ("VmRSS", "RssAnon")]
            counts = guest.sh(f"ls /proc/{pid}/fd | wc -l"), see.frame_buffers(guest)
            rows.append([mark, *megabytes, *counts])
            print(f"{mark} of {CYCLES} cycles", file=sys.stderr)
    heads = ["cycles", "resident MB", "of which heap", "descriptors", "kernel frame buffers"]
    print_table("The armed service's memory", heads, rows)


def _dump(boot: Boot, ours: bool, megabytes: int, *qemu: str) -> tuple[float, float]:
    """By the crash kernel's clock: the seconds until the dump is saved, and those we used."""
    with closing(boot(MACHINES["kdump"]._replace(qemu_arguments=qemu))) as guest:
        desktop.install(guest)
        kdump.crash(guest, "" if ours else "systemd.mask=wddmkms-kdump.service", megabytes)
        until(guest.has_spoken, 900, 1)
        guest.await_agent()
        assert see.is_stop_screen(guest.screendump()) == ours
        uptime, _, *usage = guest.read(kdump.SAVED).split()
    return float(uptime), int(usage[1]) / 1e6 if ours else 0


def dump(boot: Boot) -> None:
    heads = ["clock", "added MB", "without, s", "with wddmkms, s", "ratio", "our CPU, s"]
    rows: list[list[object]] = []
    for megabytes in (80, 320):
        # A nanosecond for each instruction, whatever it costs to emulate and however busy the host.
        (without, _), (ours, cpu) = (
            _dump(boot, each, megabytes, "-icount", "shift=0") for each in (False, True)
        )
        rows.append(
            ["instructions", megabytes, without, ours, f"{ours / without:.3f}", f"{cpu:.2f}"]
        )
    pairs = [(_dump(boot, False, 80)[0], *_dump(boot, True, 80)) for _ in range(DUMPS)]
    bare, shown, used = zip(*pairs, strict=True)
    rows.append(
        ["wall", 80, spread(bare, 1), spread(shown, 1), ratio(shown, bare), spread(used, 1)]
    )
    print_table("From the crash kernel's start to the saved dump", heads, rows)


def main() -> None:
    parts = {part.__name__: part for part in (frame, memory, dump)}
    with tempfile.TemporaryDirectory() as folder:
        system = disks.system()
        project = disks.project(Path(folder), Path(__file__).with_name("floor.c"))
        for name in sys.argv[1:] or parts:
            parts[name](lambda machine: Guest(machine, system, project))


if __name__ == "__main__":
    main()
