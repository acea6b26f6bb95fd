"""Makes the manual's pictures again, in a guest: `python -m tests.guest.screendumps`."""

import io
import tempfile
from contextlib import closing
from pathlib import Path

from PIL import Image, ImageDraw

from tests.guest import disks, kiosk, samples
from tests.guest import observe as see
from tests.guest.machines import BOCHS, Machine
from tests.guest.qemu import Guest, until

PORTRAIT = "virtio-gpu-pci,id=portrait,xres=720,yres=1280"
CONFIG = "/etc/wddmkms/wddmkms.toml"
TRACE = "tests/report/program/traces/python-chain.txt"
GERMAN = """
language = "de"
headline = "Außer Betrieb"
contact = "Bitte melden Sie sich am Schalter."
logo = "logo.png"
"""


def logo():
    """A ticket."""
    image = Image.new("RGBA", (1440, 800), (255, 255, 255, 0))
    draw = ImageDraw.Draw(image)
    draw.rounded_rectangle((0, 0, 1439, 799), 80, "white")
    hole = (255, 255, 255, 0)
    for x in (0, 1440):
        draw.ellipse((x - 120, 280, x + 120, 520), hole)
    for y in range(40, 800, 100):
        draw.rectangle((1040, y, 1060, y + 50), hole)
    for y, length in ((220, 620), (370, 620), (520, 380)):
        draw.rounded_rectangle((260, y, 260 + length, y + 60), 30, hole)
    image.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def save(guest, name, **display):
    """With a palette, which changes only the shades at the letters' edges."""
    image = Image.fromarray(guest.screendump(**display))
    small = image.quantize(64, dither=Image.Dither.NONE)
    small.save(disks.CHECKOUT / "docs" / name, optimize=True)


def save_stop_screen(guest, name, arguments, in_code, **display):
    job = guest.spawn(f"wddmkms panic {arguments}")
    see.await_qr(guest, in_code, **display)
    save(guest, name, **display)
    job.end()


def take_all(guest):
    samples.copy(guest, "docs/demo.log", TRACE)
    arguments = f"'Disk failed' --card /dev/dri/card0 --log {samples.FOLDER}/docs/demo.log"
    save_stop_screen(guest, "stop-screen.png", arguments, "read-only")

    samples.save_crash(guest)
    save_stop_screen(guest, "crash.png", "--last-boot --card /dev/dri/card0", "NULL pointer")

    guest.write(CONFIG, GERMAN)
    guest.py(f"import pathlib; pathlib.Path('/etc/wddmkms/logo.png').write_bytes({logo()!r})")
    arguments = f"'kiosk.service failed' --card /dev/dri/card1 --log {samples.FOLDER}/{TRACE}"
    save_stop_screen(guest, "portrait.png", arguments, "no fare", device="portrait")

    guest.write(CONFIG, 'cover = true\nlogo = "logo.png"\non_emergency = false')
    guest.spawn("wddmkms watch")
    kiosk.await_showing(guest, kiosk.COVER, 60)
    until(lambda: see.share(guest.screendump(), (255, 255, 255)) > 0.03)
    guest.sh("until [ -e /run/wddmkms/watch.note ]; do sleep 0.2; done")
    save(guest, "cover.png")


if __name__ == "__main__":
    machine = Machine((BOCHS, PORTRAIT), ("bochs", "virtio_gpu"))
    with (
        tempfile.TemporaryDirectory() as work,
        closing(Guest(machine, disks.system(), disks.project(Path(work)))) as running,
    ):
        take_all(running)
