"""What each request to the holder does to an adapter, and what it answers."""

from collections.abc import Callable

from wddmkms.contract import _choose as choose
from wddmkms.contract import _handoff as handoff
from wddmkms.contract import _plan as plan
from wddmkms.contract import _record as records
from wddmkms.contract import _topology as topology
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.contract._types import CommitFlags, DisplayInformation, VideoMode, VidPn, VidPnPath
from wddmkms.seat import _vt as vt
from wddmkms.seat._lease import Lease
from wddmkms.service import _kexec as kexec
from wddmkms.service._holding import Holding
from wddmkms.service._messages import Message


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


def _handoff(holding: Holding, request: Message) -> Message:
    custody = holding.custody
    custody.seat.wanted_vt = number = request["vt"]
    if number and not vt.active():
        raise ContractError(NtStatus.NOT_SUPPORTED, "this machine has no VTs; leave out --vt")
    information = handoff.release(custody, request["target"], keep_image=request["keep_image"])
    if information.width:
        if number:
            holding.go_to_vt(number)
        if request["kexec"]:
            kexec.prepare(handoff.own_record(custody))
        handoff.publish(custody)
        holding.keeps_image = request["keep_image"]
        holding.hold(request["timeout"])
    return {"display": _as_json(information), "handoff": holding.serial}


def _start(holding: Holding, request: Message) -> Message:
    if request["kexec"]:
        information = kexec.resume(holding.custody)
    else:
        information = topology.start(holding.custody, request["target"])
    if information.width:
        holding.keeps_image = False
        holding.hold(request["timeout"], until_prompt=request["kexec"])
    return {"display": _as_json(information)}


def _power(holding: Holding, request: Message) -> Message:
    custody, flags = holding.custody, CommitFlags.PATH_POWER_TRANSITION
    if not request["on"]:
        # Master stays with us: without one, the console would light up at the next hotplug.
        topology.commit(custody, VidPn(), flags | CommitFlags.PATH_POWERED_OFF)
        return {"power": "off"}
    topology.commit(custody, VidPn(), flags)
    if holding.has_picture:
        holding.hand_on()
    elif custody.saved is not None:
        custody.saved = plan.powered(custody.saved, True)
        custody.close()
    return {"power": "on"}


def _mode(holding: Holding, request: Message) -> Message:
    custody, wanted = holding.custody, VideoMode.parse(request["mode"])
    paths = topology.current_vidpn(custody).paths
    state = custody.driver.state
    target = choose.find_target(state, request["target"])
    if target is None or all(path.target_id != target.id for path in paths):
        target = choose.ranked(state, request["target"], custody.seat.lid_closed())[0]
    topology.change_paths(custody, [VidPnPath(target.id, wanted)])
    holding.hold(None)
    mode = custody.outputs[0].route.mode
    size = {"width": mode.width, "height": mode.height, "refresh": mode.refresh}
    return {"target_id": target.id, **size, "power": "on" if custody.powered else "off"}


def _keep(holding: Holding, request: Message) -> Message:
    custody = holding.custody
    with custody.looking() as state:
        if request["vt"] and request["vt"] == vt.active():
            custody.seat.lease = custody.driver.run(lambda: Lease(request["vt"]))
    if custody.driver.device.backend == "fbdev" or request["fb_id"] in state.frame_buffers():
        holding.hold_for_caller()
    return {}


REQUESTS: dict[str, Callable[[Holding, Message], Message]] = {
    "handoff": _handoff,
    "start": _start,
    "power": _power,
    "mode": _mode,
    "keep": _keep,
}
