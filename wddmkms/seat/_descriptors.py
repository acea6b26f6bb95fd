"""Descriptors of a process, and of a file in memory.

`os` has both calls only in a Python that was built on a recent system. The portable builds, such
as conda-forge's, were not.
"""

import os

from wddmkms._native import ffi, lib


def _checked(fd: int, doing: str) -> int:
    if fd < 0:
        number = ffi.errno
        raise OSError(number, f"{doing}: {os.strerror(number)}")
    return fd


def open_process(pid: int) -> int:
    """It becomes readable when the process ends."""
    return _checked(lib.open_process(pid), f"opening process {pid}")


def memory_file(name: str) -> int:
    return _checked(lib.memory_file(name.encode()), "making a file in memory")
