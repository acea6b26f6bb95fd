"""What `wddmkms stop` needs to return a borrowed display if the borrower is killed."""

import json
from typing import Any, NamedTuple

from wddmkms.display._state import Backlight, Connector, Crtc, Mode, Plane, State
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card
from wddmkms.seat._master import LOAN_NOTE, Process

VERSION = 1


class Note(NamedTuple):
    card: str
    lender: Process
    state: State


_TYPES: dict[str, Any] = {
    kind.__name__: kind for kind in (Note, Process, State, Connector, Crtc, Plane, Mode, Backlight)
}


def _encode(value: Any) -> Any:
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if not isinstance(value, tuple):
        return value
    items = [_encode(item) for item in value]
    return {type(value).__name__: items} if hasattr(value, "_fields") else items


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    return bytes.fromhex(content) if kind == "bytes" else _TYPES[kind](*_decode(content))


def write_note(card: Card | None, lender: Process, state: State) -> None:
    note = {"version": VERSION, "note": _encode(Note(card.path if card else "", lender, state))}
    runtime.write_atomically(runtime.path(LOAN_NOTE), json.dumps(note).encode())


def read_note() -> Note | None:
    try:
        with open(runtime.path(LOAN_NOTE), "rb") as file:
            stored = json.load(file)
        note = _decode(stored["note"]) if stored["version"] == VERSION else None
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return note if isinstance(note, Note) else None
