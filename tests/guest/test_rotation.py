"""Which way up the stop screen is."""

import numpy as np
import pytest

from tests.guest import observe as see
from tests.guest.machines import both_backends, on
from tests.guest.painted import await_turns, turns_of
from tests.guest.qemu import until

long = pytest.mark.long
TURNED_SPLASH = """
import signal, wddmkms
with wddmkms.open_adapter() as adapter:
    adapter.system_display_enable()
    adapter.system_display_fill(0xC04080, 0, 0, 100, 50)
    device = adapter._ownership.device
    (plane,) = [plane for plane in device.state.planes if plane.fb_id]
    device.apply(device.state.put(plane._replace(look=(("rotation", 4),))))
    print("ready", flush=True)
    signal.pause()
"""


@pytest.fixture
def turned_console(guest):
    """A quarter turn clockwise, as the console's own first character shows."""
    guest.write("/sys/class/graphics/fbcon/rotate_all", "1")
    guest.write("/dev/tty0", "\033[2J\033[H\033[47m    \033[m")
    until(lambda: guest.screendump()[2, -2].any())
    yield
    guest.write("/sys/class/graphics/fbcon/rotate_all", "0")


@on("bochs")
def test_it_is_turned_like_the_console(guest, turned_console):
    job = see.panic(guest)
    assert (job.display["width"], job.display["height"]) == (800, 1280)
    await_turns(guest, 3)
    assert job.end()[::2] == (0, "")


@long
@pytest.mark.parametrize(
    ("backend", "rotate", "turns"),
    [("", "left", 1), ("", "normal", 0), ("env WDDMKMS_LEGACY=1", "inverted", 2)],
)
@on("bochs", "efifb")
def test_rotate_comes_before_the_console(guest, turned_console, backend, rotate, turns):
    job = see.panic(guest, f"--rotate {rotate} 'Disk failed'", backend)
    see.await_qr(guest, "Disk failed")
    guest.sh("wddmkms progress 42")
    assert turns_of(guest.screendump()) == turns
    until(lambda: see.percent(np.rot90(guest.screendump(), -turns)) == 42)
    assert job.end()[::2] == (0, "")


@long
@on("bochs")
def test_with_fbcon_unbound_the_command_line_tells(guest):
    guest.spoiled = True  # after a BIOS boot, a 1 in `bind` does not bring fbcon back
    name = guest.sh("grep -l 'frame buffer' /sys/class/vtconsole/*/name")
    guest.write("/tmp/cmdline", "quiet fbcon=font:VGA8x16,rotate:3\n")
    booted = "unshare -m sh -c 'mount --bind /tmp/cmdline /proc/cmdline; exec \"$@\"' -"
    for turns in (0, 1):
        job = see.panic(guest, backend=booted)
        await_turns(guest, turns)
        assert job.end()[::2] == (0, "")
        guest.write(name.replace("name", "bind"), "0")


@long
@both_backends
@on("vkms")
def test_it_is_turned_like_the_previous_owners_plane_also_when_drawn_again(guest, backend):
    see.scene(guest, "mode=800x600 rotate")
    before = see.planes(guest)
    job = see.panic(guest, "--force 'Disk failed'", backend)
    until(lambda: turns_of(guest.writeback(job)) == 2)
    first = see.planes(guest)
    guest.sh("wddmkms panic --unit kiosk")
    until(lambda: see.planes(guest) != first)  # a legacy commit would cut a writeback off
    until(lambda: "2 failures" in see.qr_text(guest.writeback(job)))
    assert turns_of(guest.writeback(job)) == 2
    assert job.end().status == 0 and see.planes(guest) == before


@long
@on("vkms")
def test_a_splash_on_a_turned_plane_is_kept_as_it_looked(guest):
    guest.write("/tmp/splash.py", TURNED_SPLASH)
    guest.spawn("python /tmp/splash.py").expect("ready")
    assert guest.run("wddmkms handoff --force --keep-image")[::2] == (0, "")
    assert see.planes(guest)[0]["allocated by"] == "wddmkms"
    # There is no picture from before to compare with: vkms's writeback undoes a plane's flip.
    kept = guest.writeback()
    assert see.is_all(kept[-50:, -100:], see.SCENE) and kept.any(axis=2).sum() == 50 * 100
