"""Times the blitter beside its peers and prints Markdown tables.

The buffer is ordinary cached memory. Real scanout is usually write-combined, and this is not.
"""

import argparse
import os
import platform
import re
import statistics
import time
import timeit
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from ctypes import c_size_t
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from blitter_peers import COLOR, PEERS, PIXEL_SIZE, Call, Job, loops, pointer
from numpy.typing import NDArray

import wddmkms
from wddmkms.display import _blit

FULL_HD, UHD = (1920, 1080), (3840, 2160)
SCALING_SIZES = FULL_HD, (2560, 1440), UHD, (5120, 2880), (7680, 4320)
LOOP = "streaming loop"
LOOP_TARGET = 1 / 1.1
GLYPH_TARGET = 1 / 3


@dataclass(frozen=True)
class Work:
    name: str
    targets: dict[tuple[int, int], float]  # how many times as fast as the best peer, by size
    pixel_format: str = "XRGB8888"
    rotation: int = 0
    fill: bool = False


COPY = Work("copy", {FULL_HD: 1, UHD: 1.15})
WORKS = (
    COPY,
    Work("fill", {UHD: 1.5}, fill=True),
    Work("to RGB565", {FULL_HD: 1.2, UHD: 1.2}, "RGB565"),
    Work("to RGB888", {FULL_HD: 1, UHD: 1}, "RGB888"),
    Work("to XRGB2101010", {FULL_HD: 1, UHD: 1}, "XRGB2101010"),
    Work("rotate 90", {UHD: 2.5}, rotation=90),
    Work("rotate 180", {}, rotation=180),
    Work("rotate 270", {UHD: 2.5}, rotation=270),
)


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


def ratio(theirs: list[float], ours: list[float], target: float | None = None) -> str:
    """The median of each round's own ratio, with its quartiles and the verdict."""
    low, median, high = statistics.quantiles(a / b for a, b in zip(theirs, ours, strict=True))
    text = f"{median:.2f} ({low:.2f}-{high:.2f})"
    if target is None:
        return text
    return f"{text}, {'meets' if median >= target else '**misses**'} {target:.3g}"


def compare(work: Work, size: tuple[int, int], ragged: bool, cold: bool, rounds: int) -> list[str]:
    with stage(work, size, ragged=ragged) as scene:
        peers = {name: call for name, peer in PEERS.items() if (call := peer(scene.job))}
        expected = scene.picture(scene.ours)
        for name, call in peers.items():
            if not np.array_equal(scene.picture(call), expected):
                raise SystemExit(f"{name} and wddmkms disagree on {work.name} at {size}")

        calls = {"ours": scene.ours, **peers}
        if work is COPY or work.fill:
            calls[LOOP] = scene.streaming_loop()
        times: dict[str, list[float]] = {name: [] for name in calls}
        shuffle = np.random.default_rng(0).permutation
        for _ in range(rounds):
            for name in shuffle(list(calls)):
                times[name].append(sample(scene, calls[name], cold=cold))

    median = {name: statistics.median(values) for name, values in times.items()}
    best = min(peers, key=median.__getitem__)
    loop_target = LOOP_TARGET if work is COPY else None
    return [
        f"{work.name}{', ragged' if ragged else ''}",
        f"{size[0]}x{size[1]}",
        *(f"{median[name]:.2f}" if name in median else "" for name in ("ours", *PEERS, LOOP)),
        ratio(times[best], times["ours"], work.targets.get(size)),
        ratio(times[LOOP], times["ours"], loop_target) if LOOP in times else "",
    ]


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
    return [f"16x32 {kind}", *medians, ratio(theirs, ours, GLYPH_TARGET)]


def scaling(work: Work, cold: bool, rounds: int) -> list[str]:
    with ExitStack() as stack:
        scenes = [stack.enter_context(stage(work, size)) for size in SCALING_SIZES]
        times: list[list[float]] = [[] for _ in scenes]
        for _ in range(rounds):
            for scene, (width, height), values in zip(scenes, SCALING_SIZES, times, strict=True):
                values.append(sample(scene, scene.ours, cold=cold) * 1e9 / (width * height))
    medians = (f"{statistics.median(values):.0f}" for values in times)
    return [work.name, *medians, ratio(times[-1], times[0])]


def table(title: str, header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def cpu_name() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return model[1] if model else platform.machine()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=21, help="timings of each contender")
    parser.add_argument("--cache", choices=["warm", "cold"], help="only one; the default is both")
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="only work with this in its name"
    )
    options = parser.parse_args()
    if options.rounds < 2:
        parser.error("a spread needs at least 2 rounds")
    works = [work for work in WORKS if options.only in work.name]
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    print(
        f"{cpu_name()}, one core, path {_blit.current_path()}, medians of {options.rounds} "
        "interleaved rounds. A speedup is the other's time over ours, with its quartiles.\n"
        "Warm repeats a call on the same buffers; cold first evicts both from every cache.\n"
        "Ragged is an odd-sized block at (3, 3), with a pitch that is not whole cache lines.\n"
        "The buffer is cached memory; real scanout is usually write-combined."
    )
    for cache in [options.cache] if options.cache else ["warm", "cold"]:
        cold = cache == "cold"
        table(
            f"Whole screens, {cache}, in ms:",
            ["work", "size", "wddmkms", *PEERS, LOOP, "speedup on best peer", "on the loop"],
            (
                compare(work, size, ragged, cold, options.rounds)
                for work in works
                for size in (FULL_HD, UHD)
                for ragged in (False, True)
            ),
        )
        table(
            f"Time per pixel, {cache}, in ps:",
            ["work", *(f"{w}x{h}" for w, h in SCALING_SIZES), "8K over 1080p"],
            (scaling(work, cold, options.rounds) for work in works),
        )
    header = ["work", "wddmkms", "numpy slice assignment", "speedup"]
    kinds = "uint32 array", "uint8 array", "bytes"
    table("One call, in ns:", header, (glyph(kind, options.rounds) for kind in kinds))


if __name__ == "__main__":
    main()
