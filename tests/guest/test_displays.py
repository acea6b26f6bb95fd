"""The displays that users really have: several cards, none, portrait panels."""

import json

import numpy as np
import pytest

from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until

clause = pytest.mark.clause


@on("hybrid")
def test_the_post_adapter_is_the_default_and_a_card_without_kms_is_passed_over(guest):
    adapters = json.loads(guest.sh("wddmkms probe --json"))["adapters"]
    assert [(a["path"], a["is_post"]) for a in adapters] == [
        ("/dev/dri/card2", True),
        ("/dev/dri/card1", False),
    ]
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    assert not see.is_stop_screen(guest.screendump(device="second"))
    job.end()
    done = guest.run("wddmkms panic --card /dev/dri/card0")
    assert done.status == 5 and "no KMS" in done.err


@clause("R14")
@on("hybrid")
def test_a_post_adapter_with_no_monitor(guest):
    status = "/sys/class/drm/card2-Virtual-2/status"
    guest.write(status, "off")
    assert json.loads(guest.sh("wddmkms handoff --json --card /dev/dri/card2"))["width"] == 0
    assert json.loads(guest.sh("wddmkms handoff --json"))["width"] == 1024
    see.await_colour(guest, see.BLACK, device="second")
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed", device="second")
    guest.write("/sys/class/drm/card1-Virtual-1/status", "off")
    guest.write(status, "detect")
    see.await_qr(guest, "Disk failed")
    assert job.end()[::2] == (0, "")
    guest.write("/sys/class/drm/card1-Virtual-1/status", "detect")


def assert_upright_like_the_console(guest):
    """The kernel's own console is the witness for which way is up."""
    guest.write("/dev/tty0", "\033[2J\033[H\033[47m    \033[m")
    until(lambda: guest.screendump().any())
    console = guest.screendump()
    (turns,) = [k for k in range(4) if np.rot90(console, k)[2, 2].any()]
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    upright = np.rot90(guest.screendump(), turns)
    assert see.size(upright) == (job.display["width"], job.display["height"])
    assert tuple(upright[2, 2]) == tuple(upright[2, -2]) == see.BLUE
    assert tuple(upright[-2, 2]) == tuple(upright[-2, -2]) != see.BLUE  # the footer
    job.end()


@clause("E9", "W3")
@on("normal", "upside_down", "left_side_up", "right_side_up")
def test_a_portrait_panel_reads_upright(guest, request):
    assert_upright_like_the_console(guest)
    assert json.loads(guest.sh("wddmkms handoff --json"))["width"] == 800
    side = request.node.callspec.params["guest"]
    assert (f"panel_orientation={side}" in guest.sh("wddmkms kexec-args")) == (side != "normal")


@clause("A1")
@on("efifb")
def test_the_firmware_frame_buffer_and_then_a_late_driver(guest):
    guest.spoiled = True
    assert guest.run("ls /dev/dri").status != 0
    see.mark_console(guest)
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    guest.sh("wddmkms progress 42")
    until(lambda: see.percent(guest.screendump()) == 42)
    guest.press("x")
    assert job.wait()[::2] == (0, "")
    see.await_console(guest)

    found = guest.py(
        """
        import wddmkms
        with wddmkms.open_adapter() as adapter:
            found = adapter.acquire_post_display_ownership()
        found.origin, found.width, f"{found.physical_address:x}"
        """
    )
    assert found[:2] == ["firmware", 1280] and f"{found[2]}-" in guest.sh(
        "grep -iE 'bootfb|efifb' /proc/iomem"
    )
    guest.sh("wddmkms handoff")
    see.await_colour(guest, see.BLACK)
    guest.sh("wddmkms stop")
    see.await_console(guest)

    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    guest.sh("modprobe bochs")
    until(lambda: see.master(guest) == "wddmkms")
    see.await_qr(guest, "Disk failed")
    assert job.end()[::2] == (0, "")
    see.await_console(guest)


@clause("E9")
@pytest.mark.parametrize("clockwise", [1, 2, 3])
@on("efifb")
def test_the_firmware_frame_buffer_is_turned_like_its_console(guest, clockwise):
    guest.write("/sys/class/graphics/fbcon/rotate_all", str(clockwise))
    try:
        assert_upright_like_the_console(guest)
    finally:
        guest.write("/sys/class/graphics/fbcon/rotate_all", "0")


@on("vga-text")
def test_the_text_console_and_then_a_late_driver(guest):
    guest.spoiled = True
    job = guest.spawn("wddmkms panic \"$(printf 'Disk \\033]0;title\\007failed')\"")
    until(lambda: "Disk failed" in guest.read("/dev/vcs"))
    until(lambda: see.share(guest.screendump(), (0, 0, 0xA8)) > 0.5)
    until(lambda: "any key" in guest.read("/dev/vcs"))
    guest.press("x")
    assert job.wait().status == 0 and see.terminal(guest) == ["tty1", 0, 3, 0]

    job = guest.spawn("wddmkms panic 'Disk failed'").expect("text console")
    guest.sh("modprobe bochs")
    see.await_qr(guest, "Disk failed")
    assert job.end().status == 0 and see.terminal(guest) == ["tty1", 0, 3, 0]


@on("headless")
def test_with_nothing_at_all_it_goes_to_standard_error(guest):
    done = guest.run("wddmkms panic 'Disk failed'")
    assert done.status == 5 and "Disk failed" in done.err and "no display adapter" in done.err
    assert guest.run("wddmkms handoff").status == 5
    assert guest.run("wddmkms probe").status == 5
    assert guest.run("wddmkms stop").status == 0
