"""How fast a stop screen is on this display, at the mode that it was found in."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from wddmkms import _log as log
from wddmkms.check._pixels import bits_per_pixel
from wddmkms.check._test_rig import Rig
from wddmkms.check._verdicts import NotTestable
from wddmkms.contract._picture import Picture
from wddmkms.contract._status import ContractError
from wddmkms.display._blit import current_path
from wddmkms.paint._style import Style
from wddmkms.report._report import Report
from wddmkms.stopscreen._screen_on_adapter import ScreenOnAdapter

_ROUNDS = 5
_MESSAGE = "wddmkms check"  # the same in every language


def measure(rig: Rig) -> dict[str, Any]:
    """What cannot be measured is None."""
    figures: dict[str, Any] = {"first_frame_ms": None, "blitter": None}
    with log.survive("cannot time a stop screen", OSError, ContractError, NotTestable):
        rig.set_up(mode=rig.usual_mode)
        start = time.perf_counter()
        with closing(rig.open_subject()) as ownership:
            screen = ScreenOnAdapter(ownership, Style())
            screen.first(Report(_MESSAGE), rig.target.name)
            figures["first_frame_ms"] = round(1000 * (time.perf_counter() - start), 1)
            figures["blitter"] = _race(ownership.outputs[0].picture)
    return figures


def _seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _race(picture: Picture) -> dict[str, Any]:
    """Both write as many bytes to the frame buffer on the screen, turn about. The best counts."""
    surface, memory, layout = picture.surface, picture.buffer.memory, picture.buffer.layout
    source = memoryview(b"\x30" * (4 * layout.width * layout.height))
    size = layout.width * layout.height * bits_per_pixel(layout.format) // 8

    def blit() -> None:
        surface.write(source, 0, 0, surface.width, surface.height, None)

    def memcpy() -> None:
        memory[:size] = source[:size]

    rounds = [(_seconds(blit), _seconds(memcpy)) for _ in range(_ROUNDS)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    return {
        "path": current_path(),
        "width": layout.width,
        "height": layout.height,
        "format": layout.format,
        "rotation": picture.rotation,
        "mb_per_s": round(size / ours / 1e6),
        "memcpy_mb_per_s": round(size / theirs / 1e6),
    }
