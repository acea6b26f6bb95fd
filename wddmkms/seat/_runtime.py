"""The folder under /run: private, atomic files and the locks that tell who is alive."""

import fcntl
import os
import struct
from contextlib import suppress

from wddmkms import _log as log

FOLDER = "/run/wddmkms"
# The roles that one process at a time can have.
HOLDER, SCREEN, WATCH, COVER = "holder", "screen", "watch", "cover"

_FLOCK = struct.Struct("hhqqi4x")  # struct flock: type, whence, start, length, pid


def path(name: str) -> str:
    return f"{FOLDER}/{name}"


def write_atomically(target: str, data: bytes, *, durable: bool = False) -> None:
    os.makedirs(os.path.dirname(target), 0o700, exist_ok=True)
    draft = f"{target}.new"
    try:
        fd = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_NOFOLLOW, 0o600)
        with open(fd, "wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(fd)
        os.replace(draft, target)
    except OSError:
        remove(draft)
        raise


def remove(target: str) -> None:
    with log.survive(f"cannot remove {target}", OSError), suppress(FileNotFoundError):
        os.unlink(target)


# POSIX locks, because the kernel names their owner and frees them when it dies. Closing any
# descriptor of the file drops the lock, so an owner must never open it a second time.
_held: dict[str, int] = {}
os.register_at_fork(after_in_child=_held.clear)


def lock(role: str) -> bool:
    """False if another process has the role. Raises if the folder is unusable."""
    if role not in _held:
        with suppress(FileExistsError):
            os.mkdir(FOLDER, 0o700)
        fd = os.open(path(f"{role}.lock"), os.O_WRONLY | os.O_CREAT, 0o600)
        try:
            fcntl.lockf(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):  # POSIX allows either for a lock that is taken
            os.close(fd)
            return False
        except OSError:
            os.close(fd)
            raise
        _held[role] = fd
    return True


def unlock(role: str) -> None:
    if role in _held:
        os.close(_held.pop(role))


def owner(role: str) -> int:
    """The pid that has the role, or 0."""
    if role in _held:
        return os.getpid()
    try:
        fd = os.open(path(f"{role}.lock"), os.O_WRONLY)
    except FileNotFoundError:
        return 0
    except OSError as error:
        log.debug(f"cannot tell whether a {role} is running", error)
        return 0
    try:
        answer = fcntl.fcntl(fd, fcntl.F_GETLK, _FLOCK.pack(fcntl.F_WRLCK, 0, 0, 0, 0))
    finally:
        os.close(fd)
    kind, _, _, _, pid = _FLOCK.unpack(answer)
    return 0 if kind == fcntl.F_UNLCK else int(pid)


def is_anything_running() -> bool:
    """If so, a VT of ours may be in use: an abandoned one looks just the same."""
    return bool(owner(SCREEN) or owner(HOLDER))
