"""Filming a kiosk. The console has a colour of its own, so that one frame of it is enough."""

import time
from contextlib import contextmanager
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tests.guest import observe as see
from tests.guest.desktop import DESKTOP
from tests.guest.qemu import until

MAGENTA = (0xF0, 0x00, 0xF0)
PANEL = (0x0D, 0x2D, 0x59)  # the stop screen's footer, which the cover lacks
APP, BLACK, COVER, STOP, CONSOLE, TORN = "app", "black", "cover", "stop screen", "console", "torn"
REDRAW = r"sleep 1; printf '\033[2J' >/dev/tty0"  # the modeset at a last close wipes bochs's text
_PALETTE = """
import fcntl
with open("/dev/tty0", "rb", buffering=0) as tty:
    colours = fcntl.ioctl(tty, 0x4B70, bytes(48))  # GIO_CMAP
    fcntl.ioctl(tty, 0x4B71, bytes({}) + colours[3:])
write("/dev/tty0", "\\033[2J")
"""


class Frame(NamedTuple):
    kind: str
    size: tuple[int, int]


def frame_of(image):
    sample = np.ascontiguousarray(image[::4, ::4]).reshape(-1, 3).astype(np.uint32)
    pixels = sample[:, 0] << 16 | sample[:, 1] << 8 | sample[:, 2]

    def share(*colours):
        return sum(np.mean(pixels == int.from_bytes(bytes(colour))) for colour in colours)

    if share(MAGENTA):
        kind = CONSOLE
    elif share(see.SCENE, DESKTOP) > 0.9:
        kind = APP
    elif share(see.BLACK) > 0.99:  # a compositor's pointer may be on it
        kind = BLACK
    elif share(see.BLUE, PANEL) > 0.7:
        kind = STOP if share(PANEL) > 0.02 else COVER
    else:  # the dump fell in the middle of a copy, or of a modeset
        kind = TORN
    return Frame(kind, see.size(image))


def now_showing(guest, **display):
    return frame_of(guest.screendump(**display))


def await_showing(guest, kind, seconds=40, **display):
    def showing():
        frame = now_showing(guest, **display)
        assert frame.kind == kind, frame
        return frame

    return until(showing, seconds)


@contextmanager
def coloured_console(guest):
    guest.py(_PALETTE.format(list(MAGENTA)))
    await_showing(guest, CONSOLE)
    yield
    if not guest.spoiled:
        guest.py(_PALETTE.format([0, 0, 0]))


class Film(list):
    """Its frames, without repeats."""

    count = 0

    def shoot(self, guest):
        frame = now_showing(guest)
        self.count += 1
        if self[-1:] != [frame]:
            self.append(frame)

    @property
    def kinds(self):
        return [kind for kind, _ in groupby(f.kind for f in self if f.kind != TORN)]

    @property
    def sizes(self):
        """Of the frames that show something."""
        return {frame.size for frame in self if frame.kind not in (BLACK, TORN)}


def film(guest, command, then=None, seconds=60):
    """While the command runs, and after it until a frame of the kind `then`."""
    shot, end, done = Film(), time.monotonic() + seconds, None
    shot.shoot(guest)
    guest.write("/run/filmed.sh", command)
    job = guest.spawn("bash -e /run/filmed.sh")
    while done is None or (then and shot[-1].kind != then):
        assert time.monotonic() < end, f"the film has no end: {shot} {job.poll()}"
        for _ in range(10):
            shot.shoot(guest)
            time.sleep(0.005)
        if done is None and (polled := job.poll()).status is not None:
            done = polled
            assert done.status == 0, done
            shot.shoot(guest)
    return shot
