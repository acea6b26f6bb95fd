"""Choosing and forcing a path."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from wddmkms.display import _blit


def python(code, forced=None):
    environment = {key: os.environ[key] for key in os.environ.keys() - {"WDDMKMS_BLIT"}}
    if forced is not None:
        environment["WDDMKMS_BLIT"] = forced
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip()


def path_at_import(value):
    return python("from wddmkms.display import _blit; print(_blit.current_path())", value)


def test_the_paths_are_those_that_the_kernel_says_the_cpu_has():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {
        "x86_64": {
            "sse2": {"sse2"},
            "avx2": {"avx2"},
            "avx512": {"avx512f", "avx512bw", "avx512vbmi"},
        },
        "aarch64": {"neon": set()},
    }.get(platform.machine(), {})
    assert _blit.paths() == ("portable", *(path for path in needs if needs[path] <= flags))


@pytest.mark.parametrize("path", _blit.paths())
def test_the_environment_forces_a_path(path):
    assert path_at_import(path) == path


@pytest.mark.parametrize("value", [None, "", "mmx", "sse2" if "neon" in _blit.paths() else "neon"])
def test_anything_else_gets_the_best_path(value):
    assert path_at_import(value) == _blit.paths()[-1]


def test_a_wrong_name_in_the_environment_is_logged():
    code = "from wddmkms import _log; _log.outputs[:] = [print]; import wddmkms.display._blit"
    assert "WDDMKMS_BLIT is ignored" in python(code, "mmx")
    assert python(code, "portable") == python(code, "") == ""


def test_drawing_loads_neither_numpy_nor_a_c_parser():
    code = """
import sys
from wddmkms.display._blit import Surface
surface = Surface(bytearray(16), 2, 2, 8, "XRGB8888", 0)
print(surface.write(memoryview(bytes(16)).cast("I", (2, 2))[::-1], 0, 0, None, None, None))
print({"numpy", "cffi", "pycparser", "ctypes"} & sys.modules.keys())
"""
    assert python(code).splitlines() == ["(0, 0, 2, 2)", "set()"]


def test_use_path_switches_and_a_wrong_name_changes_nothing():
    chosen = _blit.current_path()
    try:
        _blit.use_path("portable")
        with pytest.raises(ValueError, match=r"no path 'mmx'.*portable"):
            _blit.use_path("mmx")
        assert _blit.current_path() == "portable"
    finally:
        _blit.use_path(chosen)
