"""The cffi build of `wddmkms._native`: libdrm, and the few kernel calls that Python lacks."""

import os
import shlex
import subprocess
from pathlib import Path

from cffi import FFI

HERE = Path("native/drm")


def libdrm_flags(which: str) -> list[str]:
    try:
        # 2.4.114 is Debian 12's, and the first with the dumb buffer calls.
        command = [os.environ.get("PKG_CONFIG", "pkg-config"), which, "libdrm >= 2.4.114"]
        return shlex.split(subprocess.check_output(command, text=True))
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit(
            "wddmkms needs pkg-config and the headers of libdrm 2.4.114 or later"
            " (Debian: apt install pkg-config libdrm-dev)"
        ) from None


ffi = FFI()
ffi.cdef((HERE / "declarations.h").read_text())
ffi.set_source(
    "wddmkms._native",
    (HERE / "glue.c").read_text(),
    depends=[str(HERE / "declarations.h"), str(HERE / "glue.c")],
    extra_compile_args=[
        *libdrm_flags("--cflags"),
        "-Wall",
        "-Wextra",
        *(["-Werror"] if os.environ.get("WDDMKMS_WERROR") else []),
    ],
    extra_link_args=libdrm_flags("--libs"),
)
