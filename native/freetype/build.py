"""The cffi build of `wddmkms.paint._libfreetype`.

It is apart from `wddmkms._native` so that a system with no FreeType still gets a stop screen.
"""

import os
import shlex
import subprocess
from pathlib import Path

from cffi import FFI

DECLARATIONS = Path("native/freetype/declarations.h")


def freetype_flags(which: str) -> list[str]:
    try:
        command = [os.environ.get("PKG_CONFIG", "pkg-config"), which, "freetype2"]
        return shlex.split(subprocess.check_output(command, text=True))
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit(
            "wddmkms needs pkg-config and the headers of FreeType"
            " (Debian: apt install pkg-config libfreetype-dev)"
        ) from None


ffi = FFI()
ffi.cdef(DECLARATIONS.read_text())
ffi.set_source(
    "wddmkms.paint._libfreetype",
    """
    #include <ft2build.h>
    #include FT_FREETYPE_H
    #include FT_GLYPH_H
    #include FT_MULTIPLE_MASTERS_H
    #include "packed.h"
    """,
    sources=["native/freetype/packed.c"],
    include_dirs=["native/freetype"],
    depends=[str(DECLARATIONS), "native/freetype/packed.h"],
    extra_compile_args=[
        *freetype_flags("--cflags"),
        "-Wall",
        "-Wextra",
        *(["-Werror"] if os.environ.get("WDDMKMS_WERROR") else []),
    ],
    extra_link_args=freetype_flags("--libs"),
)
