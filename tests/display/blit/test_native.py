"""The C code by itself: under sanitizers, on ARM, and with every access watched."""

import copy
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from wddmkms.display import _blit

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
NATIVE = ROOT / "native" / "blit"
GLUE = ROOT / "native" / "blit_cffi"
CORE = sorted(NATIVE.glob("*.c"))
CC = os.environ.get("CC", "gcc")
FIRST_SEED = os.environ.get("WDDMKMS_BLIT_SEED", "1")
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
SANITIZER_OPTIONS = {
    "ASAN_OPTIONS": "abort_on_error=1:detect_leaks=0",
    "UBSAN_OPTIONS": "abort_on_error=1",
}
PACKAGES = {
    "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu and libc6-dev-arm64-cross",
    "arm-linux-gnueabihf-gcc": "gcc-arm-linux-gnueabihf and libc6-dev-armhf-cross",
    "qemu-aarch64": "qemu-user",
    "qemu-arm": "qemu-user",
    "nm": "binutils",
}


def run(*command, **environment):
    command = [str(word) for word in command]
    assert shutil.which(command[0]), f"install {PACKAGES.get(command[0], command[0])}"
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=os.environ | SANITIZER_OPTIONS | environment,
        timeout=600,
    )
    assert done.returncode == 0, f"{' '.join(command)}\n{done.stdout}{done.stderr}"
    return done.stdout


class Build:
    """The core, compiled one way."""

    def __init__(self, directory, compiler, paths, emulator=()):
        self.directory, self.paths, self.emulator = directory, paths, emulator
        self.compiler = [*compiler, "-fPIC", "-Wall", "-Wextra", "-Werror", f"-I{NATIVE}"]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            self.objects = list(pool.map(self.compile, CORE))

    def compile(self, source):
        built = self.directory / f"{source.stem}.o"
        run(*self.compiler, "-c", source, "-o", built)
        return built

    def link(self, name, *inputs):
        run(*self.compiler, *inputs, *self.objects, "-o", self.directory / name)
        return self.directory / name

    def drive(self, name, cases):
        program = self.link(name, HERE / f"{name}.c", HERE / "cases.c")
        lines = map(str.split, run(*self.emulator, program, FIRST_SEED, cases).splitlines())
        return {path: [int(count) for count in counts] for path, *counts in lines}


@pytest.fixture(scope="module")
def optimized(tmp_path_factory):
    return Build(tmp_path_factory.mktemp("optimized"), [CC, "-O3"], _blit.paths())


@pytest.fixture(scope="module")
def sanitized(tmp_path_factory):
    return Build(tmp_path_factory.mktemp("sanitized"), [CC, "-O1", *SANITIZE], _blit.paths())


@pytest.fixture(scope="module")
def aarch64(tmp_path_factory):
    compiler = ["aarch64-linux-gnu-gcc", "-O3", "-static"]
    paths = ("portable", "neon")
    return Build(tmp_path_factory.mktemp("aarch64"), compiler, paths, ["qemu-aarch64"])


def arm32(directory, *flags):
    # 32 bits have no __int128. The references judge alike by a double, which is exact for every
    # number that is anywhere near a buffer.
    compiler = ["arm-linux-gnueabihf-gcc", "-O3", "-static", "-D__int128=double", *flags]
    return Build(directory, compiler, ("portable", "neon"), ["qemu-arm", "-cpu", "cortex-a7"])


@pytest.fixture(scope="module")
def armhf(tmp_path_factory):
    return arm32(tmp_path_factory.mktemp("armhf"))


@pytest.fixture(scope="module")
def armhf_without_neon(armhf):
    """The same program, on a CPU that any NEON instruction would stop."""
    build = copy.copy(armhf)
    build.paths, build.emulator = ("portable",), ["qemu-arm", "-cpu", "cortex-a7,neon=off"]
    return build


@pytest.fixture(scope="module")
def armv6(tmp_path_factory):
    """As Raspberry Pi OS compiles it, on a later model."""
    return arm32(tmp_path_factory.mktemp("armv6"), "-march=armv6+fp", "-marm")


@pytest.fixture
def build(request):
    return request.getfixturevalue(request.param)


@pytest.mark.clause("W2", "W3", "W4")
@pytest.mark.parametrize(
    ("build", "cases"),
    [
        ("optimized", 20_000),
        ("sanitized", 8000),
        ("aarch64", 6000),
        ("armhf", 1500),
        ("armhf_without_neon", 300),
        ("armv6", 300),
    ],
    indirect=["build"],
)
def test_every_path_matches_the_reference_between_guard_pages(build, cases):
    compared = build.drive("compare", cases)
    assert tuple(compared) == build.paths
    assert all(count > cases / 2 for (count,) in compared.values())


@pytest.mark.clause("W4")
@pytest.mark.parametrize(
    ("build", "cases"),
    [("optimized", 40_000), ("sanitized", 20_000), ("aarch64", 6000), ("armhf", 6000)],
    indirect=["build"],
)
def test_a_request_is_refused_exactly_if_it_reaches_outside_a_buffer(build, cases):
    seen = build.drive("bounds", cases)
    assert list(seen) == ["drawn", "nothing-visible", "bad-path", "bad-surface", "bad-source"]
    assert all(count > cases / 100 for (count,) in seen.values()), seen


@pytest.mark.parametrize("build", ["optimized", "aarch64"], indirect=True)
def test_no_instruction_reads_the_destination(build):
    seen = build.drive("watch", 400)
    assert seen.pop("control") == [1, 1]
    assert tuple(seen) == build.paths
    for path, (reads, writes) in seen.items():
        assert reads == 0, path
        assert writes > 5000, path


def test_the_core_calls_nothing_that_could_allocate_or_start_a_thread(optimized):
    core = optimized.link("core.o", "-r", "-nostdlib")
    needed = {line.split()[-1] for line in run("nm", "--undefined-only", core).splitlines()}
    from_libc = {name for name in needed if not name.startswith("_")}
    assert "strcmp" in from_libc
    assert from_libc <= {"memcpy", "memmove", "memset", "strcmp"}


WITH_EXTENSION = """
import importlib.util, sys
spec = importlib.util.spec_from_file_location("wddmkms.display._libblit", sys.argv[1])
sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
import pytest
from wddmkms.display import _blit
assert _blit.lib is module.lib and module.__file__ == sys.argv[1]
sys.exit(pytest.main(["-q", "-s", "-p", "no:cacheprovider", sys.argv[2]]))
"""


@pytest.mark.clause("W4")
def test_hostile_arguments_are_clean_under_the_sanitizers(sanitized, monkeypatch):
    monkeypatch.chdir(ROOT)
    generated = sanitized.directory / "_libblit.c"
    runpy.run_path(str(GLUE / "build.py"))["ffi"].emit_c_code(str(generated))
    flags = f"-I{sysconfig.get_path('include')}", f"-I{GLUE}", "-D_CFFI_NO_LIMITED_API"
    extension = sanitized.link("_libblit.so", "-shared", *flags, generated)
    runtime = run(CC, "-print-file-name=libasan.so").strip()
    command = sys.executable, "-c", WITH_EXTENSION, extension, HERE / "test_arguments.py"
    assert " passed" in run(*command, LD_PRELOAD=runtime, PYTHONMALLOC="malloc")
