"""Time to the first frame, beside plymouth and the least that a C program can take."""

import subprocess
from collections.abc import Callable
from contextlib import closing
from itertools import count
from pathlib import Path

from benchmarks.figures import print_table, ratio, spread
from tests.guest import desktop, disks
from tests.guest import observe as see
from tests.guest.machines import MACHINES, Machine
from tests.guest.qemu import Guest, until

ROUNDS = 7
Boot = Callable[[Machine], Guest]
Times = dict[str, float]  # milliseconds, by what was timed

_LIBRARIES = "/usr/lib/x86_64-linux-gnu"
_PROBES = {
    "r:message": ("libply-splash-core.so.5", "ply_boot_splash_display_message"),
    "p:reading": ("libsystemd.so.0", "sd_journal_process"),
}
_CRASH = disks.CHECKOUT / "tests/report/kernel/logs/null-deep-chain.log"
_PLYMOUTH = (
    "plymouthd --tty=tty1 --kernel-command-line='splash plymouth.splash=spinfinity"
    " plymouth.ignore-serial-consoles'; plymouth show-splash;"
    " plymouth display-message --text='Disk failed'"
)
# The agent is a Python too, and no drop of the caches would take its pages.
_OTHER_PYTHON = f"{disks.PREFIX}/bin/python-copy"
# A cold start, with a mark in the trace after each of its parts.
_IN_PARTS = """
import os
marks = os.open("/sys/kernel/tracing/trace_marker", os.O_WRONLY)
os.write(marks, b"python")
import gc; gc.disable()
import contextlib, enum, functools, signal, struct, threading, typing, warnings, weakref
os.write(marks, b"library")
import wddmkms.cli._exit_status, wddmkms.cli.panic._run, wddmkms.display._atomic
from wddmkms.cli._main import main
os.write(marks, b"package")
main()
"""
_RATIOS = (
    ("cold `panic`", "plymouth", "0.9"),
    ("cold `panic`, caches dropped", "plymouth, caches dropped", ""),
    ("`panic` through the armed service", "plymouth, beside the service", "0.6"),
    ("armed, from reading the entry", "floor, resident", "1.5"),
    ("armed, from a datagram to journald", "floor, resident", ""),
    ("armed, from a unit's failure", "floor, resident", "4"),
    ("cold `panic --log`, whole screen", "cold `panic --log`, first frame", "2"),
)


def load_probes(guest: Guest) -> None:
    guest.py(Path(__file__).with_name("in_guest.py").read_text())


def _place(library: str, function: str) -> str:
    """As a uprobe takes it. In these libraries a function's address is its offset in the file."""
    path = f"{_LIBRARIES}/{library}"
    rows = subprocess.check_output(["nm", "-D", f"{disks.system()}/root{path}"], text=True)
    symbols = (row.replace("@", " ").split() for row in rows.splitlines())
    return next(f"{path}:0x{row[0]}" for row in symbols if row[2:3] == [function])


class Contenders:
    def __init__(self, guest: Guest) -> None:
        self.guest, self._runs = guest, count()
        load_probes(guest)
        guest.py(f"add_probes({ {name: _place(*where) for name, where in _PROBES.items()} })")
        guest.write("/tmp/crash.log", _CRASH.read_text())
        guest.write("/run/systemd/system/app@.service", "[Service]\nExecStart=sleep infinity\n")
        guest.sh(f"systemctl stop getty@tty1; cp -L /usr/bin/python3 {_OTHER_PYTHON}")

    def _events(self, trigger: str, wait: float, last: str = "shown") -> Times:
        """The first of each, but for the reading: that is the last before the commit."""
        times: Times = {}
        for name, when in self.guest.py(f"timed(lambda: {trigger}, {last!r}, {wait})"):
            if name not in times or (name == "reading" and "shown" not in times):
                times[name] = when
        return times

    def _end(self, how: str) -> None:
        assert see.is_stop_screen(self.guest.screendump())
        self.guest.py(f"{how}; time.sleep(1)")

    def floor(self) -> Times:
        """The better of two, since the first after plymouth can be slow."""
        times = []
        for _ in range(2):
            self.guest.py("launch('floor'); time.sleep(0.3)")
            at = self._events("os.kill(child, signal.SIGUSR1)", 0.3)
            self._end("finish()")
            times.append(at["shown"] - at["trigger"])
        return {"floor, resident": min(times)}

    def panic(self, name: str, *python: str, wait: float = 1.5) -> Times:
        command = (*python, f"{disks.PREFIX}/bin/wddmkms", "panic", "Disk failed")
        at = self._events(f"launch{command}", wait)
        self._end("finish()")
        return {name: at["shown"] - at["trigger"]}

    def parts(self) -> Times:
        at = self._events(f"launch('python', '-c', {_IN_PARTS!r}, 'panic', 'Disk failed')", 1.5)
        self._end("finish()")
        return {
            "of a cold `panic`, Python's start": at["python"] - at["trigger"],
            "of a cold `panic`, importing the standard library": at["library"] - at["python"],
            "of a cold `panic`, importing wddmkms": at["package"] - at["library"],
            "of a cold `panic`, opening, painting and committing": at["shown"] - at["package"],
        }

    def whole_screen(self) -> Times:
        command = "wddmkms", "panic", "Disk failed", "--log", "/tmp/crash.log"
        at = self._events(f"launch{command}", 2.2, "flushed")
        assert "NULL pointer" in see.qr_text(self.guest.screendump())
        self._end("finish()")
        return {
            "cold `panic --log`, first frame": at["shown"] - at["trigger"],
            "cold `panic --log`, whole screen": at["flushed"] - at["trigger"],
        }

    def plymouth(self, name: str, wait: float = 1.2) -> Times:
        """Its message is no commit of its own, so it counts as shown once it has been drawn."""

        def has_message() -> bool:
            corner = self.guest.screendump()[:40, :200]
            return bool(corner[-1, -1].any() and (corner > 240).all(axis=2).any())

        at = self._events(f"launch('sh', '-c', {_PLYMOUTH!r})", wait, "message")
        until(has_message)
        self.guest.py("os.waitpid(child, 0)")
        self.guest.sh("plymouth quit; while pgrep plymouthd; do sleep 0.2; done; sleep 0.5")
        return {name: max(at["message"], at["shown"]) - at["trigger"]}

    def emergency(self) -> Times:
        at = self._events("emergency()", 1)
        self._end("dismiss()")
        return {
            "armed, from a datagram to journald": at["shown"] - at["trigger"],
            "armed, from reading the entry": at["shown"] - at["reading"],
        }

    def unit(self) -> Times:
        unit = f"app@{next(self._runs)}"  # a third failure of one would be a crash loop
        self.guest.sh(f"systemctl start {unit}; sleep 0.7")
        pid = desktop.pid_of(self.guest, unit)
        at = self._events(f"os.kill({pid}, signal.SIGKILL)", 1)
        failed = self.guest.py(f"unit_property({unit!r}, 'InactiveEnterTimestampMonotonic')")
        self._end("dismiss()")
        return {
            "armed, from a unit's failure": at["shown"] - failed / 1000,
            "armed, from the kill of its process": at["shown"] - at["trigger"],
        }

    def with_nothing_resident(self) -> Times:
        times = self.panic("cold `panic`") | self.plymouth("plymouth")
        return times | self.parts() | self.whole_screen()

    def with_caches_dropped(self) -> Times:
        self.guest.py("drop_caches()")
        ours = self.panic("cold `panic`, caches dropped", _OTHER_PYTHON, wait=3)
        self.guest.py("drop_caches()")
        return ours | self.plymouth("plymouth, caches dropped", 3)

    def with_the_service(self) -> Times:
        times = self.floor() | self.emergency() | self.unit()
        times |= self.panic("`panic` through the armed service", wait=1)
        return times | self.plymouth("plymouth, beside the service")


def _rounds(one: Callable[[], Times], *, warm_up: bool = True) -> dict[str, list[float]]:
    rounds = [one() for _ in range(ROUNDS + warm_up)][warm_up:]
    return {name: [each[name] for each in rounds] for name in rounds[0]}


def frame(boot: Boot) -> None:
    with closing(boot(MACHINES["systemd"])) as guest:
        desktop.install(guest)
        contenders = Contenders(guest)
        times = _rounds(contenders.with_nothing_resident)
        times |= _rounds(contenders.with_caches_dropped, warm_up=False)
        desktop.install(guest, 'units = ["app@*"]')
        service = f"/proc/{desktop.pid_of(guest, 'wddmkms-watch')}"
        stat = f"{service}/stat"
        faults = int(guest.read(stat).split()[11])
        times |= _rounds(contenders.with_the_service)
        faults = int(guest.read(stat).split()[11]) - faults
        kibibytes = int(guest.sh(f"sleep 3; grep VmRSS {service}/status").split()[1])
    rows: list[list[object]] = [[name, spread(each)] for name, each in times.items()]
    print_table("Time to the first frame", ["what", "ms"], rows)
    rows = [[ours, peer, ratio(times[ours], times[peer]), most] for ours, peer, most in _RATIOS]
    print_table("Ratios", ["what", "to", "ratio", "at most"], rows)
    print(f"\nThe armed service: {faults} major faults, {kibibytes * 1024 / 1e6:.1f} MB resident.")
