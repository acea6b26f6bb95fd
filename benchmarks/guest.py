"""In the guest: time to the first frame, the armed service's memory, and the cost to a dump.

python -m benchmarks.guest [frame] [dump] [memory] [wall]

The first two are the default. The others take over ten minutes each.
"""

import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.figures import print_table, ratio, spread
from benchmarks.first_frame import Boot, frame, load_probes
from tests.guest import desktop, disks, kdump
from tests.guest import observe as see
from tests.guest.machines import MACHINES
from tests.guest.qemu import Guest, until

CYCLES = 1000
DUMPS = 3
_DUMP_HEADS = ["without, s", "with wddmkms, s", "ratio", "our CPU, s"]


def memory(boot: Boot) -> None:
    with closing(boot(MACHINES["systemd"])) as guest:
        desktop.install(guest, "on_emergency = true\non_oops = true")
        load_probes(guest)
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


def _dump(boot: Boot, ours: bool, *qemu: str) -> tuple[float, float]:
    """By the crash kernel's clock: the seconds until the dump is saved, and those we used."""
    with closing(boot(MACHINES["kdump"]._replace(qemu_arguments=qemu))) as guest:
        desktop.install(guest)
        kdump.crash(guest, "" if ours else "systemd.mask=wddmkms-kdump.service")
        until(guest.has_spoken, 900, 1)
        guest.await_agent()
        assert see.is_stop_screen(guest.screendump()) == ours
        uptime, _, *usage = guest.read(kdump.SAVED).split()
    return float(uptime), int(usage[1]) / 1e6 if ours else 0


def dump(boot: Boot) -> None:
    """A nanosecond for each instruction, whatever it costs to emulate and however busy the host."""
    (without, _), (ours, cpu) = (_dump(boot, each, "-icount", "shift=0") for each in (False, True))
    row = [without, ours, f"{ours / without:.3f}", f"{cpu:.2f}"]
    print_table("To the saved dump, by counting instructions", _DUMP_HEADS, [row])


def wall(boot: Boot) -> None:
    pairs = [(_dump(boot, False)[0], *_dump(boot, True)) for _ in range(DUMPS)]
    bare, shown, used = zip(*pairs, strict=True)
    row = [spread(bare, 1), spread(shown, 1), ratio(shown, bare), spread(used, 1)]
    print_table("To the saved dump, in real time", _DUMP_HEADS, [row])


def main() -> None:
    parts = {part.__name__: part for part in (frame, dump, memory, wall)}
    with tempfile.TemporaryDirectory() as folder:
        system = disks.system()
        project = disks.project(Path(folder), Path(__file__).with_name("floor.c"))
        for name in sys.argv[1:] or ("frame", "dump"):
            parts[name](lambda machine: Guest(machine, system, project))


if __name__ == "__main__":
    main()
