"""Builds the two C extensions. Everything else is in pyproject.toml."""

import os
from glob import glob

from setuptools import Extension, setup

WARNINGS = ["-Wall", "-Wextra", *(["-Werror"] if os.environ.get("WDDMKMS_WERROR") else [])]

setup(
    cffi_modules=["native/drm/build.py:ffi"],
    ext_modules=[
        Extension(
            "wddmkms.display._blit",
            sorted(glob("native/blit/*.c")),
            depends=sorted(glob("native/blit/*.h")),
            extra_compile_args=["-O3", "-fvisibility=hidden", *WARNINGS],
        )
    ],
)
