"""What the adapters scan out and who is their master, from debugfs.

No card is opened. Opening one that has no master makes us master, and a copy of the master's
descriptor would outlive it; either could cost a starting program the display.
"""

import re
from pathlib import Path
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.display._backlight import find_backlight
from wddmkms.seat._cards import is_internal
from wddmkms.seat._sysfs import entries

DEBUGFS = "/sys/kernel/debug/dri"
_LARGEST_CURSOR = 256
# command, tgid, dev, master, authenticated, uid
_MASTER = re.compile(r"^ *(.*?) +(\d+) +\d+ +y +[yn] +\d+ ", re.MULTILINE)
_PLANE = re.compile(
    r"^plane\[(\d+)\].*\n\tcrtc=(.*)\n\tfb=([1-9]\d*)\n(?:\t.*\n)*?\tcrtc-pos=(\d+)x(\d+)",
    re.MULTILINE,
)
# A panel that refreshes itself is lit while its CRTC rests.
_LIT_CRTC = re.compile(
    r"^crtc\[\d+\]: (.*)\n(?:\t.*\n)*?\t(?:self_refresh_)?active=1$", re.MULTILINE
)
_CONNECTOR = re.compile(r"^connector\[\d+\]: (.*)\n\tcrtc=(.*)", re.MULTILINE)


class Master(NamedTuple):
    name: str
    pid: int


def readable_cards() -> list[str]:
    """Their minor numbers. A driver without atomic KMS has no `state`."""
    minors = [name for name in entries(DEBUGFS) if name.isdecimal() and int(name) < 64]
    return [minor for minor in minors if "state" in entries(f"{DEBUGFS}/{minor}")]


def _read(card: str, name: str) -> str:
    with log.survive("cannot look at the frames", OSError):
        return Path(DEBUGFS, card, name).read_text(errors="replace")
    return ""


def master_of(card: str) -> Master | None:
    found = _MASTER.search(_read(card, "clients"))
    return Master(found[1], int(found[2])) if found else None


def frames_of(card: str) -> list[tuple[str, str]]:
    """Each plane that has a picture, with its frame buffer's id. A cursor is no picture."""
    return [
        (plane, frame)
        for plane, _, frame, width, height in _PLANE.findall(_read(card, "state"))
        if max(int(width), int(height)) > _LARGEST_CURSOR
    ]


def shows_console(card: str) -> bool:
    return "allocated by = [fbcon]" in _read(card, "state")


def is_awake(card: str) -> bool:
    state = _read(card, "state")
    lit = _LIT_CRTC.findall(state)
    return any(crtc in lit and not _is_dark(name) for name, crtc in _CONNECTOR.findall(state))


def _is_dark(connector: str) -> bool:
    light = find_backlight(connector, is_internal(connector))
    return light is not None and not (light.powered and light.brightness)
