"""The backlight of a connector, in sysfs."""

import os

from wddmkms.display._state import Backlight
from wddmkms.seat._sysfs import entries, read_number, read_text, write_text

_CLASS = "/sys/class/backlight"
_PREFERENCE = {"firmware": 0, "platform": 1, "raw": 2}  # the order that the kernel's ABI advises
_ON, _OFF = 0, 4


def find_backlight(connector_name: str, internal: bool) -> Backlight | None:
    """The one that hangs under the connector, else the machine's for a built-in panel."""
    paths = [f"{_CLASS}/{name}" for name in entries(_CLASS)]
    own = [p for p in paths if f"-{connector_name}/" in os.path.realpath(p)]
    candidates = own or (paths if internal else [])
    if not candidates:
        return None
    path = min(candidates, key=lambda p: _PREFERENCE.get(read_text(f"{p}/type"), 3))
    return Backlight(
        path,
        read_number(f"{path}/brightness"),
        read_number(f"{path}/max_brightness"),
        read_number(f"{path}/bl_power") == _ON,
    )


def set_backlight(old: Backlight | None, new: Backlight | None) -> None:
    if old is None or new is None:
        return
    if new.brightness != old.brightness:
        write_text(f"{new.path}/brightness", str(new.brightness))
    if new.powered != old.powered:
        write_text(f"{new.path}/bl_power", str(_ON if new.powered else _OFF))
