"""Carries the display's target and mode across a kexec. The drivers drop the picture itself."""

import re
import time

from wddmkms import _log as log
from wddmkms._native import lib
from wddmkms.contract import _choose as choose
from wddmkms.contract import _record as records
from wddmkms.contract import _topology as topology
from wddmkms.contract._handoff import own_information
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._record import Record
from wddmkms.contract._status import ContractError
from wddmkms.contract._types import DisplayInformation, Origin, VideoMode, VidPnPath
from wddmkms.display._state import State
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._prompt import prompt_is_waiting
from wddmkms.seat._sysfs import boot_id

RECORD = "/var/lib/wddmkms/kexec.json"
_FRESH_SECONDS = 15 * 60  # longer than any shutdown and boot; older, it is from a kexec that failed
_OPTIONS = ("margin_", "reflect_", "rotate=", "tv_mode=")
_ORIENTATION = {90: "left_side_up", 180: "upside_down", 270: "right_side_up"}


def prepare(record: Record) -> None:
    records.store(RECORD, record, durable=True)
    lib.outlive_shutdown()


def _take_record(ownership: Ownership) -> Record | None:
    """A record is used once. One for another adapter stays for that adapter's turn."""
    record, card = records.load(RECORD), ownership.card
    if record is not None and not abs(time.time() - record.time) < _FRESH_SECONDS:
        records.ignore(RECORD, "it is too old")
        record = None
    if record is not None and (
        card is None or record.adapter != card.location or record.boot_id == boot_id()
    ):
        return None
    runtime.remove(RECORD)
    return record


def resume(ownership: Ownership) -> DisplayInformation:
    """Start on the recorded target and mode. Nothing, if the screen already has a use."""
    record = _take_record(ownership)
    if record is None:
        return DisplayInformation()
    if prompt_is_waiting() or not ownership.try_take():
        log.notice("not resuming after the kexec: a prompt or a program has the screen")
        return DisplayInformation()
    target = record.target(ownership.read())
    information = topology.start(ownership, target.id if target else None)
    if target is None:
        records.ignore(RECORD, "its target has gone")
        return information
    path = VidPnPath(target.id, VideoMode(record.width, record.height, record.refresh))
    try:
        topology.change_paths(ownership, [path])
    except ContractError as error:
        records.ignore(RECORD, error)
        return information
    return own_information(ownership, Origin.HANDOFF)


def _given(name: str, command_line: str) -> tuple[str, list[str]]:
    """The flag that forces a connector on in today's `video=`, and the options after it."""
    found = re.search(rf"(?<!\S)video={re.escape(name)}:([\w@=,.-]*)", command_line)
    parts = found[1].split(",") if found else [""]
    is_forced = parts[0].endswith(("e", "D")) and "=" not in parts[0]
    return parts[0][-1] if is_forced else "", [p for p in parts if p.startswith(_OPTIONS)]


def video_arguments(state: State, command_line: str) -> list[str]:
    """A `video=` argument for each display in use, which keeps today's forcing and options."""
    arguments = []
    for target in choose.targets(state):
        if mode := state.mode_of(target):
            forced, options = _given(target.name, command_line)
            if target.rotation:
                options.append(f"panel_orientation={_ORIENTATION[target.rotation]}")
            timing = f"{mode.width}x{mode.height}@{round(mode.refresh)}{'i' * mode.interlaced}"
            arguments.append(",".join([f"video={target.name}:{timing}{forced}", *options]))
    return arguments
