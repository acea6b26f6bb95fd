"""Builds the cffi modules. Everything else is in pyproject.toml."""

from setuptools import setup

setup(
    cffi_modules=[
        "native/drm/build.py:ffi",
        "native/blit_cffi/build.py:ffi",
        "native/freetype/build.py:ffi",
    ]
)
