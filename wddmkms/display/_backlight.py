"""The backlight of a connector, in sysfs."""

import errno
import os

from wddmkms import _log as log
from wddmkms.display._state import Backlight
from wddmkms.seat._sysfs import entries, read_number, read_text, write_text

_CLASS = "/sys/class/backlight"
_PREFERENCE = {"firmware": 0, "platform": 1, "raw": 2}  # the order that the kernel's ABI advises
_ON, _OFF = 0, 4  # of bl_power, which takes fbdev's blanking levels


def find_backlight(connector_name: str, internal: bool) -> Backlight | None:
    """The one that hangs under the connector. For a built-in panel, the machine's best."""
    paths = [f"{_CLASS}/{name}" for name in entries(_CLASS)]
    own = [p for p in paths if f"-{connector_name}/" in os.path.realpath(p)]
    candidates = own + paths if internal else own
    if not candidates:
        return None
    return _read(min(candidates, key=lambda p: _PREFERENCE.get(read_text(f"{p}/type"), 3)))


def _read(path: str) -> Backlight:
    return Backlight(
        path,
        read_number(f"{path}/brightness"),
        read_number(f"{path}/max_brightness"),
        read_number(f"{path}/bl_power") == _ON,
    )


def _shines(light: Backlight) -> bool:
    return light.powered and light.brightness > 0


def set_backlight(old: Backlight | None, new: Backlight | None) -> None:
    """After the commit, which may have lit it already. Raises only if it has to shine and can't."""
    if old is None or new is None or old == new:
        return
    now = _read(new.path)
    try:
        if old.brightness != new.brightness != now.brightness:
            write_text(f"{new.path}/brightness", str(new.brightness))
        if old.powered != new.powered != now.powered:
            write_text(f"{new.path}/bl_power", str(_ON if new.powered else _OFF))
    except OSError as error:
        if _shines(new) and not _shines(_read(new.path)):
            raise OSError(errno.EIO, f"lighting {new.path}: {error.strerror}") from error
        log.warning(f"cannot set the backlight {new.path}", error)
