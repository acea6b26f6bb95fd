"""A firmware's frame buffer in each format, under simpledrm or simplefb, and a native driver."""

import json
from typing import NamedTuple

import numpy as np
import pytest

from tests.guest import kiosk
from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until
from tests.paint.canvas import paint
from wddmkms.paint._layout import Layout
from wddmkms.paint._style import Style
from wddmkms.report._report import Report

long = pytest.mark.long
WIDTH, HEIGHT = SIZE = (1024, 768)
ROW_PIXELS = WIDTH + 40  # every pitch here is padded
NATIVE = (1280, 800)
# simpledrm offers XRGB8888 beside the screen's own format, and converts it.
WITHOUT_XRGB8888 = """
from wddmkms.cli._main import main
from wddmkms.display._drm import FORMAT_NAMES
del FORMAT_NAMES[int.from_bytes(b"XR24", "little")]
main()
"""


class Format(NamedTuple):
    name: str  # as in a device tree
    fourcc: str
    bits: int
    rounding: int = 0  # how far from its 8-bit value a channel may be


XRGB8888 = Format("x8r8g8b8", "XR24", 32)
RGB565 = Format("r5g6b5", "RG16", 16, rounding=7)
RGB888 = Format("r8g8b8", "RG24", 24)
XRGB2101010 = Format("x2r10g10b10", "XR30", 32)


def boot_screen(guest, pixel_format, driver="simpledrm"):
    """In the place of whatever the test before had."""
    for module in ("virtio_gpu", "bochs", "firmware_screen", "simpledrm", "simplefb_copy"):
        guest.sh(f"! test -e /sys/module/{module} || rmmod {module}")
    name, _, bits, _ = pixel_format
    mode = f"format={name} bits={bits} width={WIDTH} height={HEIGHT} pitch={ROW_PIXELS * bits // 8}"
    guest.sh(f"insmod /mnt/{driver}.ko && insmod /mnt/firmware_screen.ko {mode}")
    guest.write("/dev/tty0", "\033[2J\033[H" + "#" * 400)


def ten_bit_screen(guest, path):
    """From video memory, since QEMU's VGA cannot show it."""
    (bus,) = guest.qmp("query-pci")
    (vga,) = (device for device in bus["devices"] if device["qdev_id"] == "screen")
    start, size = vga["regions"][0]["address"], 4 * ROW_PIXELS * HEIGHT
    guest.qmp("pmemsave", val=start, size=size, filename=str(path))
    pixels = np.fromfile(path, "<u4").reshape(HEIGHT, ROW_PIXELS)[:, :WIDTH]
    return np.dstack([pixels >> shift & 0xFF for shift in (22, 12, 2)]).astype(np.uint8)


def await_stop_screen(look, size=SIZE, rounding=0):
    """Its headline and its last pixels are the painter's, and its code scans."""
    layout, painted = Layout(Style(), *size), np.asarray(paint(Report(""), size).image(), int)

    def is_there():
        image = look()
        assert see.size(image) == size
        for part in (np.s_[: layout.logo.y + layout.title.height], np.s_[-2:, -2:]):
            assert np.abs(image[part] - painted[part]).max() <= rounding
        return "Disk failed" in see.qr_text(image)

    until(is_there, pause=0.3)


@on("simpledrm")
def test_check_fails_no_clause(guest):
    boot_screen(guest, XRGB8888)
    done = guest.run("wddmkms check --yes --json", 300)
    report = json.loads(done.out)
    assert [row for row in report["clauses"] if row["verdict"] == "failed"] == []
    assert (done.status, report["driver"]) == (0, "simpledrm")


@on("simpledrm")
def test_a_stop_screen_moves_to_the_native_driver(guest):
    boot_screen(guest, RGB565)
    job = see.panic(guest)
    await_stop_screen(guest.screendump, rounding=RGB565.rounding)
    guest.sh("modprobe bochs")
    await_stop_screen(guest.screendump, NATIVE)
    guest.press("x")
    assert job.wait()[::2] == (0, "") and see.terminal(guest) == ["tty1", 0, 3, 0]
    see.await_live_console(guest)


@long
@pytest.mark.parametrize("pixel_format", [RGB565, RGB888, XRGB2101010], ids=lambda f: f.name)
@pytest.mark.parametrize("way", ["converted by simpledrm", "in a buffer of its own", "by simplefb"])
@on("simpledrm")
def test_a_stop_screen_in_each_format(guest, way, pixel_format, tmp_path):
    def look():
        is_ten_bit = pixel_format == XRGB2101010
        return ten_bit_screen(guest, tmp_path / "memory") if is_ten_bit else guest.screendump()

    boot_screen(guest, pixel_format, "simplefb_copy" if way == "by simplefb" else "simpledrm")
    until(lambda: look().any())
    console = look()
    command, fourcc = "wddmkms", XRGB8888.fourcc
    if way == "in a buffer of its own":
        guest.write("/tmp/own_format.py", WITHOUT_XRGB8888)
        command, fourcc = "python /tmp/own_format.py", pixel_format.fourcc
    job = guest.spawn(f"{command} panic 'Disk failed'")
    await_stop_screen(look, rounding=pixel_format.rounding)
    if way != "by simplefb":
        assert [plane["format"][:4] for plane in see.planes(guest)] == [fourcc]
    assert job.end()[::2] == (0, "")
    until(lambda: np.array_equal(look()[:32], console[:32]) and not look()[HEIGHT // 2 :].any())


@long
@on("simpledrm")
def test_a_handoff_moves_to_the_native_driver(guest):
    boot_screen(guest, RGB565)
    magenta = (0xFF, 0, 0xFF)
    splash = see.scene(guest, "rgb565 colour=ff00ff")
    before = guest.screendump()
    assert np.abs(before - np.array(magenta)).max() <= RGB565.rounding
    assert guest.run("wddmkms handoff --force --keep-image")[::2] == (0, "")
    splash.end()
    assert [plane["allocated by"] for plane in see.planes(guest)] == ["wddmkms"]
    assert np.array_equal(guest.screendump(), before)

    holder, centred = see.holder(guest), np.zeros((*NATIVE[::-1], 3), np.uint8)
    x, y = (NATIVE[0] - WIDTH) // 2, (NATIVE[1] - HEIGHT) // 2
    centred[y : y + HEIGHT, x : x + WIDTH] = magenta
    guest.sh("sleep 1; modprobe bochs")  # the holder copies the picture after it has answered
    until(lambda: np.array_equal(guest.screendump(), centred))
    assert see.holder(guest) == holder
    guest.spawn("scene /dev/dri/card?").expect("ready")
    see.await_colour(guest, see.SCENE)
    until(lambda: see.holder(guest) is None)


@long
@on("simpledrm")
def test_the_cover_moves_to_the_native_driver(guest):
    def assert_covered_after_a_run(size):
        run = "timeout 1 scene /dev/dri/card? | grep ready"
        shot = kiosk.film(guest, run, then=kiosk.COVER)
        assert set(shot.kinds) - {kiosk.BLACK} == {kiosk.APP, kiosk.COVER} and shot.sizes == {size}

    boot_screen(guest, RGB888)
    guest.write("/run/cover.toml", "cover = true\non_emergency = false")
    with kiosk.coloured_console(guest):
        service = guest.spawn("wddmkms watch --config /run/cover.toml")
        until(lambda: guest.run("test -e /run/wddmkms/watch.note").status == 0, 90, pause=0.5)
        kiosk.await_showing(guest, kiosk.COVER)
        assert_covered_after_a_run(SIZE)
        guest.sh("modprobe bochs; sleep 4")  # it leaves a new card to others for 3 s
        assert kiosk.await_showing(guest, kiosk.COVER).size == NATIVE
        assert_covered_after_a_run(NATIVE)
        assert service.end()[::2] == (0, "")
        kiosk.await_showing(guest, kiosk.CONSOLE)


@long
@on("simpledrm")
def test_beside_a_native_driver_a_stop_screen_and_a_handoff_go_to_that(guest):
    boot_screen(guest, XRGB8888)
    guest.sh("modprobe virtio_gpu")  # another adapter's, so simpledrm stays
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed", device="second")
    assert not see.is_stop_screen(guest.screendump())
    assert job.end()[::2] == (0, "")
    guest.sh("wddmkms handoff")
    shown = [plane["allocated by"] for card in (0, 1) for plane in see.planes(guest, card)]
    assert shown == ["[fbcon]", "wddmkms"]
