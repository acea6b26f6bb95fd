"""Small files in /sys and /proc, any of which may vanish at any time.

That a file is missing is an answer here (no lid, no such process), so it is not logged.
"""

import os


def read_text(path: str) -> str:
    """Empty if it cannot be read."""
    try:
        fd = os.open(path, os.O_RDONLY | os.O_CLOEXEC)
    except OSError:
        return ""
    try:
        return os.read(fd, 4096).decode(errors="replace").strip()
    except OSError:
        return ""
    finally:
        os.close(fd)


def read_number(path: str, base: int = 10) -> int:
    try:
        return int(read_text(path), base)
    except ValueError:
        return 0


def write_text(path: str, text: str) -> None:
    fd = os.open(path, os.O_WRONLY | os.O_TRUNC | os.O_CLOEXEC)
    try:
        os.write(fd, text.encode())
    finally:
        os.close(fd)


def entries(path: str) -> list[str]:
    """In natural order, so card2 comes before card10."""
    try:
        return sorted(os.listdir(path), key=lambda name: (len(name), name))
    except OSError:
        return []


def link(path: str) -> str:
    try:
        return os.readlink(path)
    except OSError:
        return ""


def boot_id() -> str:
    return read_text("/proc/sys/kernel/random/boot_id")
