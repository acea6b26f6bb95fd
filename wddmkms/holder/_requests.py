"""What each request to the holder does to an adapter, and what it answers."""

from collections.abc import Callable

from wddmkms.contract import _choose as choose
from wddmkms.contract import _handoff as handoff
from wddmkms.contract import _plan as plan
from wddmkms.contract import _record as records
from wddmkms.contract import _topology as topology
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.contract._types import CommitFlags, DisplayInformation, VideoMode, VidPn, VidPnPath
from wddmkms.daemon._messages import Message
from wddmkms.display._state import State
from wddmkms.holder import _kexec as kexec
from wddmkms.holder._held_adapter import Content, HeldAdapter
from wddmkms.seat import _vt as vt


def _as_json(information: DisplayInformation) -> Message:
    return {
        "version": records.VERSION,
        "width": information.width,
        "height": information.height,
        "pitch": information.pitch,
        "color_format": information.color_format.name,
        "physical_address": information.physical_address,
        "target_id": information.target_id,
        "acpi_id": information.acpi_id,
        "origin": information.origin,
        "other_displays": information.other_displays,
    }


def _handoff(held: HeldAdapter, request: Message) -> Message:
    ownership = held.ownership
    number = request["vt"]
    if number and not vt.active():
        raise ContractError(NtStatus.NOT_SUPPORTED, "this machine has no VTs; leave out --vt")
    information = handoff.release(ownership, request["target"], keep_image=request["keep_image"])
    if information.width:
        # All this before `publish` drops master: from then on a VT switch brings the console.
        if number:
            held.go_to_vt(number)
        if request["kexec"]:
            kexec.prepare(handoff.own_record(ownership))
        handoff.publish(ownership)
        held.hold(Content.COPIED if request["keep_image"] else Content.BLACK, request["timeout"])
    return {"display": _as_json(information), "handoff": held.serial}


def _start(held: HeldAdapter, request: Message) -> Message:
    if request["kexec"]:
        information = kexec.resume(held.ownership)
    else:
        information = topology.start(held.ownership, request["target"])
    if information.width:
        held.hold(Content.BLACK, request["timeout"], until_prompt=request["kexec"])
    return {"display": _as_json(information)}


def _is_awake(state: State) -> bool:
    return plan.powered(state, True) == state


def _power(held: HeldAdapter, request: Message) -> Message:
    ownership, flags = held.ownership, CommitFlags.PATH_POWER_TRANSITION
    if not request["on"]:
        # Master stays with us: without one, the console would light up at the next hotplug.
        topology.commit(ownership, VidPn(), flags | CommitFlags.PATH_POWERED_OFF)
        return {"power": "off"}
    if not held.has_picture:
        if ownership.saved is not None or not _is_awake(ownership.read()):
            topology.wake_and_restore(ownership)
    elif not ownership.powered or not _is_awake(ownership.read()):
        if held.content is Content.CALLERS:
            topology.wake_as_it_was(ownership)
        else:
            topology.commit(ownership, VidPn(), flags)
        held.hand_on()
    return {"power": "on"}


def _mode(held: HeldAdapter, request: Message) -> Message:
    ownership, wanted = held.ownership, VideoMode.parse(request["mode"])
    paths = topology.current_vidpn(ownership).paths
    state = ownership.state
    target = choose.find_target(state, request["target"])
    if target is None or all(path.target_id != target.id for path in paths):
        target = choose.ranked(state, request["target"], ownership.lid_closed())[0]
    topology.change_paths(ownership, [VidPnPath(target.id, wanted)])
    held.hold(Content.COPIED if held.content is Content.COPIED else Content.BLACK, None)
    mode = ownership.outputs[0].route.mode
    size = {"width": mode.width, "height": mode.height, "refresh": mode.refresh}
    return {"target_id": target.id, **size, "power": "on" if ownership.powered else "off"}


def _keep(held: HeldAdapter, request: Message) -> Message:
    ownership = held.ownership
    with ownership.looking() as state:
        if request["vt"] and request["vt"] == vt.active():
            ownership.own_vt(request["vt"])
    if ownership.backend == "fbdev" or request["fb_id"] in state.frame_buffers():
        held.hold_for_caller()
    return {}


REQUESTS: dict[str, Callable[[HeldAdapter, Message], Message]] = {
    "handoff": _handoff,
    "start": _start,
    "power": _power,
    "mode": _mode,
    "keep": _keep,
}
