"""The handoff record: which picture was left, on which display. docs/handoff.md has the format."""

import json
import os
import stat
from typing import Any, NamedTuple

from wddmkms import _log as log
from wddmkms.contract._status import warn
from wddmkms.display._state import Connector, State
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card, ranked_cards

VERSION = 1
_NAME = "handoff.json"
_LARGEST = 64 * 1024


class Record(NamedTuple):
    boot_id: str
    time: float
    adapter: str
    driver: str
    target_type: str
    target_index: int
    width: int
    height: int
    refresh: float
    pitch: int
    color_format: str
    fb_id: int

    def target(self, state: State) -> Connector | None:
        wanted = self.target_type, self.target_index
        return next((c for c in state.connectors if stable_name(state, c) == wanted), None)


def stable_name(state: State, connector: Connector) -> tuple[str, int]:
    """The kernel numbers connectors across all cards, so count within this one."""
    kind = connector.name.rpartition("-")[0]
    alike = [c.id for c in state.connectors if c.name.rpartition("-")[0] == kind]
    return kind, alike.index(connector.id)


def encode(record: Record) -> bytes:
    return json.dumps({"version": VERSION, **record._asdict()}, indent=1).encode() + b"\n"


def _field(stored: dict[str, Any], name: str, kind: type) -> Any:
    value = stored.get(name)
    if kind is float and type(value) is int and abs(value) < 1 << 53:
        return float(value)
    if type(value) is not kind:
        raise ValueError(f"its {name} is missing or wrong")
    return value


def parse(data: bytes) -> Record:
    """Raises ValueError with the reason. Keys that it does not know are passed over."""
    try:
        stored = json.loads(data)
    except (ValueError, RecursionError):
        raise ValueError("it is cut short or not JSON") from None
    if not isinstance(stored, dict):
        raise ValueError("it is not a JSON object")
    if (version := _field(stored, "version", int)) != VERSION:
        raise ValueError(f"its version is {version}, and this release reads {VERSION}")
    return Record(*[_field(stored, *field) for field in Record.__annotations__.items()])


def store(path: str, record: Record, *, durable: bool = False) -> None:
    try:
        runtime.write_atomically(path, encode(record), durable=durable)
    except OSError as error:
        warn(f"cannot write {path}: {error.strerror}")


def ignore(path: str, reason: object) -> None:
    warn(f"ignoring the record {path}: {reason}")


def _read(path: str) -> Record:
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            raise ValueError("it is not a file")
        return parse(file.read(_LARGEST))


def load(path: str) -> Record | None:
    try:
        return _read(path)
    except FileNotFoundError:
        return None
    except PermissionError as error:
        log.debug("only root can read the record", error)
    except (OSError, ValueError) as error:
        ignore(path, error)
    return None


def path_for(card: Card) -> str:
    """The one documented name, unless another adapter's record has that."""
    usual = runtime.path(_NAME)
    own = runtime.path(f"handoff.{os.path.basename(card.path)}.json")
    if os.path.exists(own):
        return own
    try:
        adapter = _read(usual).adapter
    except (OSError, ValueError):  # nobody's; `load` says what is wrong with it
        return usual
    others = (other.location for other in ranked_cards() if other.path != card.path)
    return own if adapter != card.location and adapter in others else usual
