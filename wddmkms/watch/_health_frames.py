"""The health check by frames: a new one is a change of frame buffer on any plane.

A program that flips between two buffers shows the same one at every second frame, so looks at a
steady pace could all find the same. They come at random times while frames are seen. Once none
has been for a while, they come faster than the display's refresh, and only that time counts.
"""

import random
import time

from wddmkms import _log as log
from wddmkms.report.units._verdict import NO_NEW_FRAME
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._sysfs import read_text
from wddmkms.watch import _scanout as scanout
from wddmkms.watch._scanout import Master
from wddmkms.watch._unit_run import Run

_STEP_SECONDS = 0.5
_CLOSE_LOOKS = (0.004, 0.012)  # seconds between them
_MOST_RELAXED_SECONDS = 5.0
_START_SECONDS = 60.0  # at most this much more for a run's first frames, and at most the timeout
_SEAT_MANAGERS = ("systemd-logind", "seatd")  # master in the name of every compositor
_ACTIVE_VT = "/sys/class/tty/tty0/active"

_Frames = list[list[tuple[str, str]]]


class _Display:
    """Tells on which cards the run could be showing frames just now."""

    def __init__(self, vt: str) -> None:
        self._vt, self._is_named = vt, bool(vt)
        self._masters: list[Master] = []  # those of the first picture

    def cards(self) -> list[str]:
        ours = set(map(runtime.owner, (runtime.SCREEN, runtime.HOLDER, runtime.WATCH)))
        masters = {
            card: master
            for card in scanout.readable_cards()
            if (master := scanout.master_of(card))
            and master.pid not in ours
            and scanout.is_awake(card)
        }
        if self._masters and not any(read_text(f"/proc/{pid}/comm") for _, pid in self._masters):
            self._vt, self._masters = "", []  # that picture was not the run's, but a splash's
        front = read_text(_ACTIVE_VT)
        if not self._vt and not all(map(scanout.shows_console, masters)):
            self._vt, self._masters = front, list(masters.values())
        return list(masters) if self._vt in ("", front) else []

    def follow(self) -> None:
        """A program that ignores VTs goes on drawing on whichever is in front."""
        if self._is_named or (front := read_text(_ACTIVE_VT)) == self._vt:
            return
        own = [master for master in self._masters if master.name not in _SEAT_MANAGERS]
        cards = [card for card in scanout.readable_cards() if scanout.master_of(card) in own]
        if cards and _changes(cards, _frames(cards), closely=False):
            self._vt = front if not any(map(scanout.shows_console, cards)) else self._vt


def _frames(cards: list[str]) -> _Frames:
    return [scanout.frames_of(card) for card in cards]


def _changes(cards: list[str], frames: _Frames, *, closely: bool) -> bool:
    """Looks for about a step."""
    end = time.monotonic() + _STEP_SECONDS * random.uniform(0.5, 1)
    while (left := end - time.monotonic()) > 0:
        time.sleep(random.uniform(*_CLOSE_LOOKS) if closely else left)
        if _frames(cards) != frames:
            return True
    return False


def judge_frames(timeout: float, run: Run) -> str:
    if not scanout.readable_cards():
        log.warning(f"the frames of {run.title} cannot be seen yet; `wddmkms status` says why")
    display = _Display(run.vt)
    relaxed = min(timeout / 4, _MOST_RELAXED_SECONDS)
    since = time.monotonic()  # when the last frame was seen, or none was to be expected
    earliest = since + relaxed + timeout + min(timeout, _START_SECONDS)
    frames: _Frames = []
    while run.seems_to_go_on():
        cards, now = display.cards(), time.monotonic()
        before, frames = frames, _frames(cards)
        if not any(frames):
            display.follow()
            time.sleep(_STEP_SECONDS)
            since = time.monotonic()
            continue
        if frames != before:
            since = now
        elif now >= max(since + relaxed + timeout, earliest):
            return NO_NEW_FRAME.format(seconds=int(timeout))
        if _changes(cards, frames, closely=now >= since + relaxed):
            since = time.monotonic()
    return ""
