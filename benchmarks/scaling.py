"""How a whole stop screen's time and memory grow with the screen and the log, and `explain`'s."""

import json
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

from benchmarks.figures import print_table, ratio, spread

ROUNDS = 7
SIZES = {"1080p": (1920, 1080), "4K": (3840, 2160), "8K": (7680, 4320)}
ONE_SCREEN = """
import json, re, sys, time
from wddmkms.contract._open import simulated_ownership
from wddmkms.report._files import open_log
from wddmkms.report._report import new_report
from wddmkms.paint._style import Style
from wddmkms.stopscreen._screen_on_adapter import ScreenOnAdapter
from wddmkms.stopscreen._logs import with_file
scanout = ScreenOnAdapter(simulated_ownership(int(sys.argv[1]), int(sys.argv[2])), Style())
start = time.perf_counter()
scanout.first(new_report("Disk failed"), None)
scanout.rest(with_file(open_log(sys.argv[3]), new_report("Disk failed")), "Press any key.")
seconds = time.perf_counter() - start
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps([1000 * seconds, peak / 1024]))
"""


CRASH = Path(__file__).parents[1] / "tests/report/kernel/logs/null-deep-chain.log"
ONE_LOG = """
import json, re, sys
from wddmkms.cli._explain import explain
from wddmkms.report._files import open_log
from wddmkms.report._report import Report
from wddmkms.stopscreen._logs import with_file
if sys.argv[1] == "explain":
    explain([sys.argv[2]], standalone_mode=False)
else:
    print(with_file(open_log(sys.argv[2]), Report("")).culprit)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def long_logs() -> None:
    """A crash, and then a long boot. The times include Python's start."""
    lines = "".join(f"[{n:8}.000000] usb 1-1: new device number {n:5}\n" for n in range(20000))
    megabyte = lines[: 10**6 - 1] + "\n"
    rows = []
    with tempfile.NamedTemporaryFile("w") as log:
        for size, command in product((1, 10, 100), ("explain", "panic --log")):
            log.seek(0)
            log.writelines([CRASH.read_text(), *[megabyte] * size])
            log.flush()
            times, peaks, found = [], [], 0
            for _ in range(ROUNDS):
                start = time.perf_counter()
                output = subprocess.check_output([sys.executable, "-c", ONE_LOG, command, log.name])
                times.append(time.perf_counter() - start)
                peaks.append(int(output.split()[-1]) / 1024)
                found += b"acme_fill_descriptor (acme_cam)" in output
            rows.append([command, size, spread(times, 2), spread(peaks), f"{found} of {ROUNDS}"])
    print_table("A crash at the start of a long log", ["by", "MB", "s", "peak MB", "found"], rows)


def screens() -> None:
    lines = "".join(f"[{n:8}.000000] I/O error, dev sdb, sector {n * 8}\n" for n in range(20000))
    with tempfile.TemporaryDirectory() as folder:
        for name, size in (("1 MB", 0), ("10 GB", 10 * 10**9)):
            with open(Path(folder, name), "wb") as log:
                log.seek(size)
                log.write(lines.encode())
        cases = [(screen, "1 MB") for screen in SIZES] + [("1080p", "10 GB")]
        runs: dict[tuple[str, str], list[list[float]]] = {case: [] for case in cases}
        for _ in range(ROUNDS):
            for screen, name in cases:
                arguments = [*map(str, SIZES[screen]), f"{folder}/{name}"]
                output = subprocess.check_output([sys.executable, "-c", ONE_SCREEN, *arguments])
                runs[screen, name].append(json.loads(output))
    base_time, base_memory = zip(*runs[cases[0]], strict=True)
    rows = []
    for (screen, name), results in runs.items():
        times, memory = zip(*results, strict=True)
        pixels = f"{SIZES[screen][0] * SIZES[screen][1] / (1920 * 1080):.0f}"
        figures = spread(times), ratio(times, base_time), spread(memory), ratio(memory, base_memory)
        rows.append([screen, name, pixels, *figures])
    heads = ["screen", "log", "x pixels", "ms", "x time", "peak MB", "x memory"]
    print_table("A whole stop screen on the in-memory device", heads, rows)


if __name__ == "__main__":
    screens()
    long_logs()
