"""Keeps the process in memory."""

import os

from wddmkms import _log as log
from wddmkms._native import ffi, lib
from wddmkms.seat._sysfs import read_text

# Mapped along with libsystemd, and never used to show a screen.
_NEVER_CALLED = ("libssl", "libcrypto", "libgcrypt", "libgpg-error")


def resident_file_bytes() -> int:
    """How much of the files that this process has mapped is in its memory; 0 without /proc."""
    pages = read_text("/proc/self/statm").split()
    return int(pages[2]) * os.sysconf("SC_PAGE_SIZE") if pages else 0


def lock_everything() -> None:
    """For a program that we know nothing about: all it has mapped now."""
    if lib.mlockall(lib.MCL_CURRENT):
        raise OSError(ffi.errno, f"locking memory: {os.strerror(ffi.errno)}")


def lock_what_drawing_needs() -> None:
    """For our own service: every page in use, and all of the code that it can reach."""
    # Without MCL_ONFAULT, each thread's stack and each 8 MB window on the journal would be read in.
    if lib.mlockall(lib.MCL_CURRENT | lib.MCL_FUTURE | lib.MCL_ONFAULT):
        raise OSError(ffi.errno, f"locking memory: {os.strerror(ffi.errno)}")
    with open("/proc/self/maps", "rb") as maps:
        rows = [os.fsdecode(line).split(maxsplit=5) for line in maps]
    for span, access, *_, path in (row for row in rows if len(row) == 6):
        name = os.path.basename(path.strip())
        is_data = path.startswith(("[", "/dev/")) or ".journal" in name or "/locale/" in path
        if access.startswith("r") and not is_data and not name.startswith(_NEVER_CALLED):
            start, end = (int(address, 16) for address in span.split("-"))
            if lib.lock_range(start, end - start):  # this reads in what was never touched
                log.warning(f"cannot lock {name}", OSError(ffi.errno, os.strerror(ffi.errno)))
