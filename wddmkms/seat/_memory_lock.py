"""Keeps the process in memory."""

import os

from wddmkms._native import ffi, lib

# Mapped along with Pillow or libsystemd, and of no use once the logo is decoded.
_NEVER_CALLED = (
    *("libavif", "libjpeg", "liblcms", "libopenjp2", "libsharpyuv", "libtiff", "libwebp"),
    *("libxcb", "libXau", "libgcrypt", "libgpg-error", "libcrypto"),
)


def lock_everything() -> None:
    """For a program that we know nothing about: all it has mapped now."""
    if lib.mlockall(lib.MCL_CURRENT):
        raise OSError(ffi.errno, f"locking memory: {os.strerror(ffi.errno)}")


def lock_what_drawing_needs() -> None:
    """For our own service: every page in use, and all of the code that it can reach."""
    if lib.mlockall(lib.MCL_CURRENT | lib.MCL_FUTURE | lib.MCL_ONFAULT):
        raise OSError(ffi.errno, f"locking memory: {os.strerror(ffi.errno)}")
    with open("/proc/self/maps", "rb") as maps:
        rows = [os.fsdecode(line).split(maxsplit=5) for line in maps]
    for span, access, *_, path in (row for row in rows if len(row) == 6):
        name = os.path.basename(path.strip())
        is_data = path.startswith(("[", "/dev/")) or ".journal" in name or "/locale/" in path
        if access.startswith("r") and not is_data and not name.startswith(_NEVER_CALLED):
            start, end = (int(address, 16) for address in span.split("-"))
            lib.lock_range(start, end - start)
