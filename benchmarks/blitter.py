"""Times the blitter beside its peers and prints Markdown tables.

The buffer is ordinary cached memory. Real scanout is usually write-combined, and this is not.
"""

import argparse
import math
import os
import platform
import re
import statistics
import time
import timeit
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ctypes import c_size_t
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from blitter_peers import COLOR, PEERS, PIXEL_SIZE, Call, Job, loops, pointer
from figures import print_table, ratio
from numpy.typing import NDArray

import wddmkms
from wddmkms.display import _blit

FULL_HD, UHD = (1920, 1080), (3840, 2160)
SCALING_SIZES = FULL_HD, (2560, 1440), UHD, (5120, 2880), (7680, 4320)
OURS, LOOP = "wddmkms", "streaming loop"
GLYPH_TARGET = 1 / 3
HOPELESS = 3  # times the best peer's time; to go on timing those would take most of the run
CHEAP_MS = 15  # a peer as quick as this stays in, so that a busy moment cannot put it out


@dataclass(frozen=True)
class Work:
    name: str
    pixel_format: str = "XRGB8888"
    rotation: int = 0
    fill: bool = False
    target_at_4k: float = 1  # how many times as fast as the best peer; at any other size, 1


@dataclass(frozen=True)
class Setting:
    name: str
    size: tuple[int, int]
    ragged: bool = False
    cold: bool = False


COPY = Work("copy")
WORKS = (
    COPY,
    Work("fill", fill=True),
    Work("to RGB565", "RGB565", target_at_4k=1.4),
    Work("to RGB888", "RGB888", target_at_4k=1.2),
    Work("to XRGB2101010", "XRGB2101010"),
    Work("rotate 90", rotation=90, target_at_4k=3),
    Work("rotate 180", rotation=180),  # every library walks it in order, as it does a copy
    Work("rotate 270", rotation=270, target_at_4k=3),
)
SETTINGS = (
    Setting("1080p", FULL_HD),
    Setting("1080p ragged", FULL_HD, ragged=True),
    Setting("1080p cold", FULL_HD, cold=True),
    Setting("4K", UHD),
    Setting("4K ragged", UHD, ragged=True),
    Setting("4K cold", UHD, cold=True),
)


@dataclass(frozen=True)
class Cell:
    times: dict[str, list[float]]  # each contender's milliseconds, round by round
    moved: int  # bytes read and written

    def median(self, name: str) -> float:
        return statistics.median(self.times[name])

    @property
    def best_peer(self) -> str:
        return min(self.times.keys() & PEERS.keys(), key=self.median)


@dataclass(frozen=True)
class Scene:
    ours: Call
    job: Job
    memory: NDArray[np.uint8]  # (height, width, bytes per pixel): the whole frame buffer

    @property
    def span(self) -> int:
        height, width, size = self.memory.shape
        return int(self.memory.strides[0] * (height - 1) + width * size)

    def evict(self) -> None:
        loops().evict(pointer(self.memory), c_size_t(self.span))
        if self.job.source is not None:
            loops().evict(pointer(self.job.source), c_size_t(self.job.source.nbytes))

    def streaming_loop(self) -> Call:
        dst, count = pointer(self.memory), c_size_t(self.job.block.size)
        if self.job.source is None:
            return partial(loops().stream_fill, dst, count)
        return partial(loops().stream_copy, dst, pointer(self.job.source), count)

    def picture(self, draw: Call) -> NDArray[np.uint8]:
        """What `draw` leaves in a cleared buffer, less the bits that a display ignores."""
        self.memory[...] = 0
        draw()
        picture = self.memory.copy()
        if picture.shape[2] == 4:
            picture[..., 3] &= 0x3F if self.job.pixel_format == "XRGB2101010" else 0
        return picture


@contextmanager
def stage(work: Work, size: tuple[int, int], *, ragged: bool = False) -> Iterator[Scene]:
    """A ragged block is 3 pixels in, odd in width and height, in rows padded by 20 bytes."""
    (width, height), pixel_size = size, PIXEL_SIZE[work.pixel_format]
    pitch = width * pixel_size + (20 if ragged else 0)
    with wddmkms.simulated_adapter(
        width, height, pixel_format=work.pixel_format, rotation=work.rotation, pitch=pitch
    ) as adapter:
        mode = adapter.system_display_enable()
        at, margin = (3, 7) if ragged else (0, 0)
        w, h = mode.width - margin, mode.height - margin
        memory = adapter.framebuffer.view(np.uint8).reshape(height, width, pixel_size)
        turns = work.rotation // 90
        block = np.rot90(np.rot90(memory, -turns)[at : at + h, at : at + w], turns)
        if work.fill:
            source, ours = None, partial(adapter.system_display_fill, COLOR, at, at, w, h)
        else:
            source = np.random.default_rng(0).integers(1 << 32, size=(h, w), dtype=np.uint32)
            ours = partial(adapter.system_display_write, source, at, at)
        yield Scene(ours, Job(source, block, work.pixel_format, work.rotation), memory)


def nanoseconds(call: Call) -> int:
    start = time.perf_counter_ns()
    call()
    return time.perf_counter_ns() - start


def sample(scene: Scene, call: Call, *, cold: bool) -> float:
    """Milliseconds for one call, which must not inherit the cache from another contender."""
    if cold:
        scene.evict()
    else:
        call()
        call()
    return nanoseconds(call) / 1e6


def speedup(theirs: list[float], ours: list[float], target: float) -> str:
    """In bold if it misses the target."""
    median = statistics.median(a / b for a, b in zip(theirs, ours, strict=True))
    return ratio(theirs, ours) if median >= target else f"**{ratio(theirs, ours)}**"


def rivals(scene: Scene, work: Work, setting: Setting) -> dict[str, Call]:
    """The peers that might be the best. Every peer has to draw our pixels first."""
    peers = {name: call for name, peer in PEERS.items() if (call := peer(scene.job))}
    expected = scene.picture(scene.ours)
    for name, call in peers.items():
        if not np.array_equal(scene.picture(call), expected):
            raise SystemExit(f"{name} and wddmkms disagree on {work.name}, {setting.name}")
    quickest = dict.fromkeys(peers, math.inf)
    for name in list(peers) * 3:
        quickest[name] = min(quickest[name], sample(scene, peers[name], cold=setting.cold))
    limit = max(HOPELESS * min(quickest.values()), CHEAP_MS)
    return {name: call for name, call in peers.items() if quickest[name] <= limit}


def measure(work: Work, setting: Setting, rounds: int) -> Cell:
    with stage(work, setting.size, ragged=setting.ragged) as scene:
        calls = {OURS: scene.ours, **rivals(scene, work, setting)}
        if work is COPY or work.fill:
            calls[LOOP] = scene.streaming_loop()
        times: dict[str, list[float]] = {name: [] for name in calls}
        shuffle = np.random.default_rng(0).permutation
        for _ in range(rounds):
            for name in shuffle(list(calls)):
                times[name].append(sample(scene, calls[name], cold=setting.cold))
        source = scene.job.source
        return Cell(times, scene.job.block.size + (0 if source is None else source.nbytes))


def print_speedups(cells: dict[tuple[Work, Setting], Cell]) -> None:
    def entry(work: Work, setting: Setting) -> str:
        if not (cell := cells.get((work, setting))):
            return ""
        target = work.target_at_4k if setting.size == UHD else 1
        return speedup(cell.times[cell.best_peer], cell.times[OURS], target)

    works = [work for work in WORKS if any(work is its for its, _ in cells)]
    settings = [setting for setting in SETTINGS if any(setting is its for _, its in cells)]
    print_table(
        "The best peer's time over ours",
        ["work", *(setting.name for setting in settings), "target at 4K"],
        [[w.name, *(entry(w, s) for s in settings), w.target_at_4k] for w in works],
    )
    print("\nAt 1080p the target is 1. A figure in bold misses its target.")


def print_times(cells: dict[tuple[Work, Setting], Cell]) -> None:
    rows = [
        [
            f"{work.name}, {setting.name}",
            f"{cell.median(OURS):.2f}",
            f"{cell.median(cell.best_peer):.2f} ({cell.best_peer})",
            f"{cell.median(LOOP):.2f}" if LOOP in cell.times else "",
            f"{cell.moved / cell.median(OURS) / 1e6:.0f}",
        ]
        for (work, setting), cell in cells.items()
    ]
    heads = ["cell", OURS, "best peer", LOOP, "our GB/s, read and written"]
    print_table("Whole screens, in ms", heads, rows)


def glyph(kind: str, rounds: int) -> list[str]:
    calls = 1000
    block = np.random.default_rng(0).integers(1 << 32, size=(32, 16), dtype=np.uint32)
    source, geometry = {
        "uint32 array": (block, ""),
        "uint8 array": (block.view(np.uint8).reshape(32, 16, 4), ""),
        "bytes": (block.tobytes(), ", width=16"),
    }[kind]
    with wddmkms.simulated_adapter(*FULL_HD) as adapter:
        adapter.system_display_enable()
        screen = adapter.framebuffer
        names = {"adapter": adapter, "source": source, "block": block, "screen": screen}
        call = f"adapter.system_display_write(source, 101, 200{geometry})"
        write = timeit.Timer(call, globals=names)
        assign = timeit.Timer("screen[200:232, 101:117] = block", globals=names)
        write.timeit(1)
        if not np.array_equal(screen[200:232, 101:117], block):
            raise SystemExit("numpy and wddmkms disagree on the 16x32 block")
        ours, theirs = [], []
        for _ in range(5 * rounds):
            ours.append(write.timeit(calls) / calls * 1e9)
            theirs.append(assign.timeit(calls) / calls * 1e9)
    medians = (f"{statistics.median(times):.0f}" for times in (ours, theirs))
    return [f"16x32 {kind}", *medians, speedup(theirs, ours, GLYPH_TARGET)]


def scaling(work: Work, rounds: int) -> list[str]:
    """Cold, since warm it would show only which sizes fit in the cache."""
    with ExitStack() as stack:
        scenes = [stack.enter_context(stage(work, size)) for size in SCALING_SIZES]
        for scene in scenes:
            scene.ours()  # the first call takes the page faults
        times: list[list[float]] = [[] for _ in scenes]
        for _ in range(rounds):
            for scene, (width, height), values in zip(scenes, SCALING_SIZES, times, strict=True):
                values.append(sample(scene, scene.ours, cold=True) * 1e9 / (width * height))
    medians = (f"{statistics.median(values):.0f}" for values in times)
    return [work.name, *medians, ratio(times[-1], times[0])]


def cpu_name() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return model[1] if model else platform.machine()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=21, help="timings of each contender")
    parser.add_argument("--cache", choices=["warm", "cold"], help="only one; the default is both")
    parser.add_argument(
        "--only",
        default="",
        metavar="PATTERN",
        help="a regular expression for the cells to measure, whose names are like 'fill, 4K', "
        "'to RGB565, 1080p ragged', 'copy, per pixel' and '16x32 bytes'",
    )
    options = parser.parse_args()
    if options.rounds < 2:
        parser.error("a spread needs at least 2 rounds")
    try:
        wanted = re.compile(options.only).search
    except re.error as error:
        parser.error(f"--only is no regular expression: {error}")
    warm, cold = options.cache != "cold", options.cache != "warm"
    screens = [
        (work, setting)
        for work in WORKS
        for setting in SETTINGS
        if wanted(f"{work.name}, {setting.name}") and (cold if setting.cold else warm)
    ]
    scaled = [work for work in WORKS if cold and wanted(f"{work.name}, per pixel")]
    kinds = [kind for kind in ("uint32 array", "uint8 array", "bytes") if wanted(f"16x32 {kind}")]
    if not (screens or scaled or kinds):
        parser.error(f"no cell matches {options.only!r}")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    print(
        f"{cpu_name()}, path {_blit.current_path()}. Every contender has one thread, the same core "
        f"and the same buffers.\nA figure is the median of {options.rounds} interleaved rounds, "
        "with its quartiles.\n*Cold* first evicts both buffers from every cache; otherwise the "
        "call has just run twice.\n*Ragged* is an odd-sized block at (3, 3), with a pitch that is "
        "not whole cache lines.\nThe buffer is cached memory, and nobody is charged for lines that "
        "are still in the cache on return.\nReal scanout is usually write-combined."
    )
    if cells := {screen: measure(*screen, options.rounds) for screen in screens}:
        print_speedups(cells)
        print_times(cells)
    if scaled:
        heads = ["work", *(f"{w}x{h}" for w, h in SCALING_SIZES), "8K over 1080p"]
        rows = [scaling(work, options.rounds) for work in scaled]
        print_table("Time per pixel, cold, in ps", heads, rows)
    if kinds:
        heads = ["work", OURS, "numpy slice assignment", f"speedup; target {GLYPH_TARGET:.2f}"]
        print_table("One call, in ns", heads, [glyph(kind, options.rounds) for kind in kinds])


if __name__ == "__main__":
    main()
