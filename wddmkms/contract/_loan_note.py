"""What `wddmkms stop` needs to return a borrowed display if the borrower is killed."""

import json
from typing import Any, NamedTuple

from wddmkms import _log as log
from wddmkms.display._state import Backlight, Connector, Crtc, Mode, Plane, State
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card
from wddmkms.seat._master import Process, note_path
from wddmkms.seat._sysfs import entries

VERSION = 1


class Note(NamedTuple):
    card: str
    lender: Process
    state: State


# The stored names. They are the format's, and stay as they are when a class is renamed.
_TYPES: dict[str, Any] = {
    "Note": Note,
    "Process": Process,
    "State": State,
    "Connector": Connector,
    "Crtc": Crtc,
    "Plane": Plane,
    "Mode": Mode,
    "Backlight": Backlight,
}
_NAMES = {kind: name for name, kind in _TYPES.items()}


def _encode(value: Any) -> Any:
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if not isinstance(value, tuple):
        return value
    items = [_encode(item) for item in value]
    return {_NAMES[type(value)]: items} if hasattr(value, "_fields") else items


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    return bytes.fromhex(content) if kind == "bytes" else _TYPES[kind](*_decode(content))


def write_note(card: Card, lender: Process, state: State) -> None:
    note = {"version": VERSION, "note": _encode(Note(card.path, lender, state))}
    runtime.write_atomically(note_path(card), json.dumps(note).encode())


def read_notes() -> dict[str, Note]:
    """By path. Each card has its own; release 0.1.0 wrote `loan.json` for any."""
    notes = {}
    for name in entries(runtime.FOLDER):
        if name.startswith("loan.") and name.endswith(".json"):
            failures = OSError, ValueError, LookupError, TypeError
            with log.survive(f"ignoring {runtime.path(name)}", *failures):
                notes[runtime.path(name)] = _read(runtime.path(name))
    return notes


def _read(path: str) -> Note:
    with open(path, "rb") as file:
        stored = json.load(file)
    if stored["version"] != VERSION or not isinstance(note := _decode(stored["note"]), Note):
        raise ValueError("it is no note of this version")
    return note
