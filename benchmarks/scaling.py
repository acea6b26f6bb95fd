"""How a whole stop screen's time and memory grow with the screen and with the log file."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.figures import print_table, ratio, spread

ROUNDS = 7
SIZES = {"1080p": (1920, 1080), "4K": (3840, 2160), "8K": (7680, 4320)}
ONE_SCREEN = """
import json, re, sys, time
from wddmkms.contract._open import simulated_ownership
from wddmkms.report._files import open_log, read_log
from wddmkms.report._report import new_report
from wddmkms.paint._style import Style
from wddmkms.stopscreen._screen_on_adapter import ScreenOnAdapter
scanout = ScreenOnAdapter(simulated_ownership(int(sys.argv[1]), int(sys.argv[2])), Style())
start = time.perf_counter()
scanout.first(new_report("Disk failed"), None)
scanout.rest(new_report("Disk failed", log=read_log(open_log(sys.argv[3]))), "Press any key.")
seconds = time.perf_counter() - start
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps([1000 * seconds, peak / 1024]))
"""


def main() -> None:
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
    main()
