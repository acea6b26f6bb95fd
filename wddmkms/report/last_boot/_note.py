"""What each boot leaves for the next: which records it found, so that they are old from then on.

There is a copy in /run, which holds for this boot even if /var cannot be written.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from wddmkms import _log as log
from wddmkms.report._report import local_time
from wddmkms.report.kernel._crash import Crash
from wddmkms.seat import _runtime as runtime

VERSION = 1
FOLDER = "/var/lib/wddmkms"
NOTE = "last-crash.json"
SHUTDOWN = "shutdown.json"  # the unit writes it, as a boot ends in order
_COPY = "last-crash.note"

T = TypeVar("T")


class LastCrash(NamedTuple):
    crash: Crash
    last_lines: tuple[str, ...]
    time: float | None
    source: str
    path: str
    shown: bool = False

    @property
    def when(self) -> str | None:
        return None if self.time is None else local_time(self.time)


class Search(NamedTuple):
    boot: str
    time: float
    had_pstore: bool  # if not, its old records may yet turn up


class Note(NamedTuple):
    search: Search
    earlier: Search | None  # the latest one of an earlier boot
    seen: tuple[str, ...]
    found: LastCrash | None


def load() -> Note | None:
    return _load(runtime.path(_COPY), _note) or _load(f"{FOLDER}/{NOTE}", _note)


def last_orderly_boot() -> str | None:
    return _load(f"{FOLDER}/{SHUTDOWN}", lambda stored: str(stored["boot"]))


def save_for_this_boot(note: Note) -> None:
    with log.survive("cannot note the last crash for this boot", OSError):
        runtime.write_atomically(runtime.path(_COPY), _encode(note))


def save_for_next_boot(note: Note) -> bool:
    with log.survive("the next boot will have only the clock to tell an old crash by", OSError):
        # Durable, since the next crash may come before the page cache is written.
        runtime.write_atomically(f"{FOLDER}/{NOTE}", _encode(note), durable=True)
        return True
    return False


def _encode(note: Note) -> bytes:
    def plain(value: Any) -> Any:
        if hasattr(value, "_asdict"):
            return {name: plain(field) for name, field in value._asdict().items()}
        return value

    return json.dumps({"version": VERSION, **plain(note)}).encode()


def _load(path: str, parse: Callable[[Any], T]) -> T | None:
    damaged = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)
    with log.survive(f"passing over {path}", *damaged), suppress(FileNotFoundError):
        with open(path, "rb") as file:
            stored = json.load(file)
        if stored["version"] != VERSION:
            raise ValueError(f"it has version {stored['version']}, and not {VERSION}")
        return parse(stored)
    return None


def _search(stored: Any) -> Search:
    return Search(str(stored["boot"]), float(stored["time"]), bool(stored["had_pstore"]))


def _found(stored: Any) -> LastCrash:
    fields: dict[str, Any] = {
        name: tuple(map(str, value)) if isinstance(value, list) else value
        for name, value in stored["crash"].items()
        if name in Crash._fields
    }
    return LastCrash(
        Crash(**fields),
        tuple(map(str, stored["last_lines"])),
        None if stored["time"] is None else float(stored["time"]),
        str(stored["source"]),
        str(stored["path"]),
        bool(stored["shown"]),
    )


def _note(stored: Any) -> Note:
    return Note(
        _search(stored["search"]),
        _search(stored["earlier"]) if stored["earlier"] else None,
        tuple(map(str, stored["seen"])),
        _found(stored["found"]) if stored["found"] else None,
    )
