"""Judging a guest by its pixels and by its kernel's own account, never by what wddmkms says."""

import re
import time
from contextlib import contextmanager
from functools import cache

import numpy as np
import zxingcpp

import wddmkms
from tests.guest.qemu import until
from wddmkms.paint._layout import Layout
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import Style

BLUE = (0x12, 0x40, 0x7F)
SCENE = (0xC0, 0x40, 0x80)
BLACK = (0, 0, 0)
GREEN = (0, 0xFF, 0)
WRITTEN = (0xFF, 0x80, 0x00)


def size(image):
    return image.shape[1], image.shape[0]


def is_all(image, colour):
    return bool((image == colour).all())


def share(image, colour):
    return float((image[::4, ::4] == colour).all(axis=2).mean())


def is_stop_screen(image):
    return share(image, BLUE) > 0.3


def is_console(image):
    """Grey text on black. `mark_console` makes sure that there is some."""
    return share(image, BLACK) > 0.8 and bool((image == 0xAA).all(axis=2).any())


def mark_console(guest):
    guest.write("/dev/tty0", "\033[2J\033[HTHE CONSOLE " + "#" * 400 + "\n")
    if guest.machine.devices:
        until(lambda: is_console(guest.screendump()))


def qr_text(image):
    codes = zxingcpp.read_barcodes(np.ascontiguousarray(image), formats=zxingcpp.QRCode)
    return codes[0].text if codes else ""


@cache
def _progress_lines(width, height):
    painter = Painter(Style(), width, height)
    x, y, w, h = Layout(Style(), width, height).progress
    where, lines = np.s_[y : y + h, x : x + w], {}
    with wddmkms.simulated_adapter(width, height) as adapter:
        adapter.system_display_enable()
        painter.backdrop(adapter)
        for number in range(101):
            painter.progress(adapter, number)
            pixels = adapter.framebuffer[where].copy().view(np.uint8).reshape(h, w, 4)
            lines[pixels[..., 2::-1].tobytes()] = number
    return where, lines


def percent(image):
    """What the progress line reads, or None."""
    where, lines = _progress_lines(*size(image))
    return lines.get(image[where].tobytes())


def await_qr(guest, text, seconds=40, **display):
    """All that the code holds, once the screen is complete and its code has `text`."""

    def scanned():
        found = qr_text(guest.screendump(**display))
        assert text in found
        return found

    return until(scanned, seconds)


def await_colour(guest, colour, **display):
    until(lambda: is_all(guest.screendump(**display), colour))


def await_live_console(guest):
    """For after a master has died: the modeset that follows wipes bochs's text."""
    until(lambda: guest.write("/dev/tty0", "alive ") or is_console(guest.screendump()))


def await_console(guest):
    until(lambda: is_console(guest.screendump()))


def scene(guest, words="", card=0):
    return guest.spawn(f"scene /dev/dri/card{card} {words}").expect("ready")


def panic(guest, arguments="'Disk failed'", backend=""):
    job = guest.spawn(f"{backend} wddmkms panic --json {arguments}")
    job.display = job.json()
    return job


def debugfs(guest, name, card=0):
    return guest.read(f"/sys/kernel/debug/dri/{card}/{name}")


def _objects(guest, kind, card):
    blocks = re.split(r"^(?=\w+\[\d+\])", debugfs(guest, "state", card), flags=re.MULTILINE)
    return [block for block in blocks if block.startswith(kind)]


def _value(block, name):
    found = re.search(rf"^\s+{name} ?[=:] ?(.*)", block, re.MULTILINE)
    return found and found[1]


def planes(guest, card=0):
    """Those that show something."""
    fields = ("crtc", "fb", "allocated by", "format", "crtc-pos", "src-pos", "rotation")
    found = [{name: _value(b, name) for name in fields} for b in _objects(guest, "plane", card)]
    return [plane for plane in found if plane["fb"] != "0"]


def modes(guest, card=0):
    """The mode of each CRTC that runs, by its name: "1024x768"."""
    running = [b for b in _objects(guest, "crtc", card) if _value(b, "active") == "1"]
    return [re.search(r'mode: "(\w*)"', block)[1] for block in running]


def master(guest, card=0):
    rows = [line.split() for line in debugfs(guest, "clients", card).splitlines()[1:]]
    return next((row[0] for row in rows if row[3] == "y"), None)


def frame_buffers(guest, card=0):
    return debugfs(guest, "framebuffer", card).count("framebuffer[")


def terminal(guest):
    """The active VT, and its display, keyboard and switching modes."""
    return guest.py(
        """
        import fcntl
        with open("/dev/tty0", "rb", buffering=0) as tty:
            asked = [fcntl.ioctl(tty, request, bytes(8))[0] for request in (0x4B3B, 0x4B44, 0x5601)]
        [read("/sys/class/tty/tty0/active").strip(), *asked]
        """
    )


def holder(guest):
    """Its pid, from the kernel's list of locks."""
    found = guest.py(
        """
        path = "/run/wddmkms/holder.lock"
        inode = os.stat(path).st_ino if os.path.exists(path) else -1
        [row.split()[4] for row in read("/proc/locks").splitlines() if f":{inode} " in row]
        """
    )
    return int(found[0]) if found else None


@contextmanager
def modesets(guest):
    """Gives a list that ends up as the kernel's record: ("enabling" or "disabling", CRTC)."""
    seen = []
    guest.sh("dmesg -C; echo 0x10 >/sys/module/drm/parameters/debug")
    yield seen
    log = guest.sh("echo 0 >/sys/module/drm/parameters/debug; dmesg")
    seen += re.findall(r"(enabling|disabling) \[CRTC:\d+:(\S+)\]", log)


def film(guest, over):
    """Each different picture that the screen shows until `over(picture)`, and the frame count."""
    pictures, count, end = [], 0, time.monotonic() + 90
    while not pictures or not over(pictures[-1]):
        assert time.monotonic() < end, f"the film has no end; it has {len(pictures)} pictures"
        picture, count = guest.screendump(), count + 1
        if not pictures or not np.array_equal(picture, pictures[-1]):
            pictures.append(picture)
    return pictures, count
