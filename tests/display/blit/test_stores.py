"""Which kind of store a block gets. The pixels are the same, so no other test can tell."""

import os
import platform
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
NATIVE = HERE.parents[2] / "native" / "blit"
MIB = 1 << 20


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    program = tmp_path_factory.mktemp("stores") / "stores"
    core = [NATIVE / f"{name}.c" for name in ("blit", "formats", "rows", "tiles", "tuning")]
    compiler = os.environ.get("CC", "gcc"), "-Wall", "-Werror", f"-I{NATIVE}"
    subprocess.run([*compiler, HERE / "stores.c", *core, "-o", program], check=True)

    def run(*arguments):
        printed = subprocess.check_output([program, *map(str, arguments)])
        return [int(word) for word in printed.split()]

    return run


@pytest.mark.parametrize("padding", [0, 20])
@pytest.mark.parametrize(
    ("cache", "work", "width", "height", "thirds"),
    [
        (32 * MIB, "fill", 1920, 1080, [2, 1, 0]),
        (32 * MIB, "fill", 3840, 2160, [1, 2, 0]),
        (16 * MIB, "fill", 3840, 2160, [0, 3, 0]),
        (32 * MIB, "write", 3840, 2160, [0, 3, 0]),
        (32 * MIB, "write", 1920, 1080, [1, 2, 0]),
        (16 * MIB, "write", 1920, 1080, [0, 3, 0]),
        (0, "fill", 1920, 1080, [0, 3, 0]),
        (32 * MIB, "fill", 500, 500, [0, 0, 3]),
    ],
)
def test_a_big_block_streams_unless_the_cache_has_room(
    stores, cache, work, width, height, thirds, padding
):
    counts = stores(cache, work, width, height, 4 * width + padding)
    assert sum(counts) == 4 * width * height
    assert [3 * count / sum(counts) for count in counts] == pytest.approx(thirds, abs=0.1)


def test_the_cache_is_the_largest_that_the_kernel_lists(stores):
    sizes = {}
    for size in Path("/sys/devices/system/cpu").glob("cpu[0-9]*/cache/index*/size"):
        sizes.setdefault(size.parents[1], []).append(int(size.read_text().strip("K\n")) << 10)
    # Cores can differ, and only x86-64 asks.
    largest = {max(of_one) for of_one in sizes.values()} if platform.machine() == "x86_64" else {0}
    assert stores()[0] in largest
