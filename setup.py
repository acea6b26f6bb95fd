"""Builds the cffi modules. Everything else is in pyproject.toml."""

from setuptools import setup

setup(
    # pyproject.toml has no form for it that both Debian 12's setuptools and the newest accept.
    license="MIT",
    cffi_modules=[
        "native/drm/build.py:ffi",
        "native/blit_cffi/build.py:ffi",
        "native/freetype/build.py:ffi",
    ],
)
