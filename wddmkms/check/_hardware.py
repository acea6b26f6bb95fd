"""What kind of machine this is.

People send this to strangers, so each field is picked by name and tells only of a model: nothing
comes from an EDID, a log, or a file that names one machine.
"""

import os
from pathlib import Path
from typing import Any

from wddmkms.contract import _choose as choose
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._resolve import video_mode
from wddmkms.display._state import Connector, Mode, State
from wddmkms.seat._cards import Card
from wddmkms.seat._sysfs import link, read_text

_DEVICE_TREE = "/sys/firmware/devicetree/base"


def describe(ownership: Ownership, state: State, target: Connector) -> dict[str, Any]:
    system, quirks = os.uname(), ownership.device.raw.quirks
    return {
        "kernel": system.release,
        "machine": system.machine,
        "driver": ownership.driver,
        "backend": ownership.backend,
        "device": _ids(ownership.card),
        "target": target.name,
        "connectors": [_connector(state, c) for c in choose.targets(state)],
        "formats": sorted({name for c in state.crtcs for name in state.primary(c.id).formats}),
        "quirks": [name for name, applies in quirks._asdict().items() if applies],
    }


def _compatible(node: str) -> list[str]:
    return [name for name in read_text(f"{node}/compatible").split("\0") if name]


def _pair(folder: Path, *names: str) -> str:
    return ":".join(read_text(f"{folder}/{name}").removeprefix("0x") for name in names)


def _ids(card: Card | None) -> dict[str, Any]:
    """Of the nearest device that has any: a virtio or USB card hangs below its own."""
    ids: dict[str, Any] = dict.fromkeys(("pci", "pci_subsystem", "usb"))
    ids |= {"compatible": [], "board": _compatible(_DEVICE_TREE)}
    device = Path(os.path.realpath(f"{card.sys_path}/device")) if card else None
    for folder in (device, *device.parents) if device else ():
        if os.path.basename(link(f"{folder}/subsystem")) == "pci":
            subsystem = _pair(folder, "subsystem_vendor", "subsystem_device")
            return ids | {"pci": _pair(folder, "vendor", "device"), "pci_subsystem": subsystem}
        if read_text(f"{folder}/idVendor"):
            return ids | {"usb": _pair(folder, "idVendor", "idProduct")}
        if compatible := _compatible(f"{folder}/of_node"):
            return ids | {"compatible": compatible}
    return ids


def _mode_name(mode: Mode | None) -> str | None:
    return str(video_mode(mode)) if mode else None


def _connector(state: State, connector: Connector) -> dict[str, Any]:
    return {
        "name": connector.name,
        "connected": choose.is_connected(state, connector),
        "internal": connector.internal,
        "rotation": connector.rotation,
        "mode": _mode_name(state.mode_of(connector)),
        "preferred_mode": _mode_name(next((m for m in connector.modes if m.preferred), None)),
        "mode_count": len(connector.modes),
    }
