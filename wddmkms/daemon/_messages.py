"""What commands say to the holder and to the stop screen, and what they answer."""

import json
from collections.abc import Callable
from typing import Any

from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.report._report import Report, new_report

VERSION = 1
Message = dict[str, Any]

_NONE = type(None)
_SEAT: dict[str, tuple[type, ...]] = {"card": (str, _NONE), "force": (bool,), "legacy": (bool,)}
_HOLD = {**_SEAT, "target": (str, _NONE), "timeout": (float, int, _NONE), "kexec": (bool,)}
FIELDS: dict[str, dict[str, tuple[type, ...]]] = {
    "handoff": {**_HOLD, "keep_image": (bool,), "vt": (int, _NONE)},
    "start": _HOLD,
    "power": {**_SEAT, "on": (bool,)},
    "mode": {**_SEAT, "target": (str, _NONE), "mode": (str,)},
    "keep": {"vt": (int,), "fb_id": (int,)},
    "stop": {},
    "status": {},
    "import": {},
    "withdraw": {"handoff": (int,)},
    "progress": {"percent": (float, int)},
    "add": {"message": (str,), "log": (str,), "unit": (str,), "invocation": (str,)},
}


# Added after release 0.1.0, which passes over them, so a request may lack them.
_OPTIONAL: dict[str, tuple[type, ...]] = {"card": (str, _NONE), "verbose": (bool,)}
# The same for "add": fields of a report, and for a list the type of its items.
_ADDED_TEXTS = ("sentence", "culprit", "summary")
_ADDED_LISTS = {"key_lines": int, "quoted": str}


def encode(message: Message) -> bytes:
    return json.dumps({"version": VERSION, **message}).encode()


def _load(data: bytes) -> Message:
    try:
        message = json.loads(data)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict) or message.get("version") != VERSION:
        raise ContractError(
            NtStatus.INVALID_PARAMETER,
            "the message is damaged or from another release; run `wddmkms stop` and try again",
        )
    return message


def parse_request(data: bytes) -> Message:
    request = _load(data)
    op = request.get("op")
    if not isinstance(op, str) or op not in FIELDS:
        raise ContractError(NtStatus.INVALID_PARAMETER, f"{op!r} is not a known request")
    optional = {name: kinds for name, kinds in _OPTIONAL.items() if name in request}
    for name, kinds in (optional | FIELDS[op]).items():
        if name not in request or type(request[name]) not in kinds:
            raise ContractError(NtStatus.INVALID_PARAMETER, f"{op} needs a proper {name}")
    return request


def add_request(report: Report, unit: str, invocation: str) -> Message:
    request = {"op": "add", "message": report.message, "log": "\n".join(report.log)}
    added = {name: getattr(report, name) for name in (*_ADDED_TEXTS, *_ADDED_LISTS)}
    return request | {"unit": unit, "invocation": invocation} | added


def added_report(request: Message) -> Report:
    fields = {name: request.get(name, "") for name in _ADDED_TEXTS}
    wrong = [name for name, text in fields.items() if type(text) is not str]
    for name, kind in _ADDED_LISTS.items():
        items = request.get(name, [])
        if type(items) is list and all(type(item) is kind for item in items):
            fields[name] = tuple(items)
        else:
            wrong.append(name)
    if wrong:
        raise ContractError(NtStatus.INVALID_PARAMETER, f"add needs a proper {wrong[0]}")
    return new_report(request["message"], log=tuple(request["log"].splitlines()), **fields)


def failure(error: ContractError) -> Message:
    return {"status": int(error.status), "error": str(error)}


def parse_reply(data: bytes, on_entry: Callable[[Any], object] = bool) -> Message:
    """Raises the other side's error. `on_entry` gets its log, if a verbose request asked for it."""
    reply = _load(data)
    for entry in reply.pop("log", ()) if isinstance(reply.get("log"), list) else ():
        on_entry(entry)
    if "error" in reply:
        status = next((s for s in NtStatus if s == reply.get("status")), NtStatus.UNSUCCESSFUL)
        raise ContractError(status, str(reply["error"]))
    return reply
