"""Monitors, drivers and VTs that change under a stop screen or a handoff's picture."""

import pytest

from tests.guest import observe as see
from tests.guest.machines import both_backends, on
from tests.guest.qemu import until

BOCHS = "/sys/bus/pci/drivers/bochs-drm"


def plug(guest, head, size):
    guest.plug(head, size)
    status = f"/sys/class/drm/card0-Virtual-{head + 1}/status"
    until(lambda: guest.read(status) == ("connected\n" if size else "disconnected\n"))
    guest.sh("sleep 0.5")  # the driver loses an event that comes while it handles the last


@pytest.fixture
def one_monitor(guest):
    plug(guest, 0, (1280, 800))
    plug(guest, 1, None)


def hand_off_a_splash(guest, backend="", options=""):
    splash = see.scene(guest, "mode=1024x768")
    guest.sh(f"{backend} wddmkms handoff --force --keep-image {options}")
    splash.end()


def await_splash(guest, head=0, size=(1024, 768)):
    def is_back():
        assert [plane["allocated by"] for plane in see.planes(guest)] == ["wddmkms"]
        image = guest.screendump(head)
        assert see.size(image) == size and see.master(guest) is None
        x, y = (size[0] - 1024) // 2, (size[1] - 768) // 2
        assert see.is_all(image[y : y + 768, x : x + 1024], see.SCENE)
        return image.any(axis=2).sum() == 1024 * 768

    until(is_back)


@both_backends
@on("hotplug")
def test_a_handoff_follows_its_monitor(guest, one_monitor, backend):
    hand_off_a_splash(guest, backend)
    holder = see.holder(guest)
    for size in ((1024, 768), (1280, 800)):  # the second changes no connector's status
        with see.modesets(guest) as modesets:
            plug(guest, 1, size)
            until(lambda: "disabling" in guest.sh("dmesg"))
            await_splash(guest)
        assert modesets  # the console did take the screen
    plug(guest, 0, None)
    await_splash(guest, 1, (1280, 800))
    plug(guest, 1, None)
    guest.sh("sleep 1")
    plug(guest, 0, (1280, 800))
    await_splash(guest)
    assert see.holder(guest) == holder
    assert '"origin": "handoff"' in guest.sh("wddmkms start --json")

    see.scene(guest, "mode=1024x768 colour=00ff00")
    until(lambda: see.holder(guest) is None)
    see.await_colour(guest, see.GREEN)


@on("hotplug")
def test_what_a_program_drew_after_its_release_comes_back(guest, one_monitor):
    guest.write(
        "/tmp/release.py",
        """
        import wddmkms
        with wddmkms.open_adapter() as adapter:
            adapter.stop_device_and_release_post_display_ownership()
            adapter.system_display_fill(0xC04080, 128, 16, 1024, 768)
        """,
    )
    guest.sh("python /tmp/release.py; sleep 2")
    plug(guest, 1, (1280, 800))
    plug(guest, 0, None)
    until(lambda: [plane["crtc"] for plane in see.planes(guest)] == ["crtc-1"])
    until(lambda: see.planes(guest)[0]["allocated by"] != "[fbcon]")
    until(lambda: see.share(guest.screendump(1), see.SCENE) > 0.7)


@on("hotplug")
def test_start_keeps_every_display_black_and_at_its_mode(guest, one_monitor):
    plug(guest, 1, (1152, 864))
    until(lambda: len(see.modes(guest)) == 2)
    guest.sh("wddmkms start; wddmkms mode --target Virtual-2 800x600")
    with see.modesets(guest):
        plug(guest, 1, (1024, 768))
        until(lambda: guest.sh("dmesg").count("enabling [CRTC") >= 2)
    until(lambda: [plane["allocated by"] for plane in see.planes(guest)] == ["wddmkms"] * 2)
    assert see.modes(guest) == ["1280x800", "800x600"]
    for head in (0, 1):
        see.await_colour(guest, see.BLACK, head=head)


@on("hotplug")
def test_a_stop_screen_follows_real_hotplug_events(guest, one_monitor):
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    plug(guest, 0, None)
    plug(guest, 1, (1152, 864))
    see.await_qr(guest, "Disk failed", head=1)
    assert see.modes(guest) == ["1152x864"]
    assert job.end()[::2] == (0, "")


@on("hotplug")
def test_with_no_console_a_handoff_follows_too(guest, one_monitor):
    guest.sh("echo 0 >/sys/class/vtconsole/vtcon1/bind; echo 1 >/sys/class/graphics/fb0/state")
    guest.spoiled = True
    hand_off_a_splash(guest)
    guest.write("/sys/class/drm/card0-Virtual-2/status", "on")
    guest.write("/sys/class/drm/card0-Virtual-1/status", "off")
    until(lambda: see.planes(guest)[0]["crtc"] == "crtc-1")
    until(lambda: see.share(guest.screendump(1), see.SCENE) > 0.5)


@on("virtio")
def test_the_picture_follows_monitors_as_they_come_and_go(guest):
    guest.spoiled = True

    def force(head, word):
        guest.write(f"/sys/class/drm/card0-Virtual-{head + 1}/status", word)

    for head in range(3):
        force(head, "off")
    job = guest.spawn("wddmkms panic --json 'Disk failed'").expect("no monitor")
    force(1, "on")
    see.await_qr(guest, "Disk failed", head=1)
    force(0, "detect")
    force(1, "off")
    see.await_qr(guest, "Disk failed", head=0)
    assert see.modes(guest) == ["1280x800"]
    force(0, "off")
    force(0, "detect")
    see.await_qr(guest, "Disk failed", head=0)
    guest.press("x")
    assert job.wait().status == 0 and "Traceback" not in job.poll().err


@on("bochs")
def test_a_handoff_is_back_after_a_visit_to_another_vt(guest):
    hand_off_a_splash(guest)
    # A kiosk's start script, which is no prompt.
    guest.write("/tmp/kiosk", "sleep 1000\nexit\n")
    guest.spawn("setsid -wc sh /tmp/kiosk </dev/tty1")
    for _ in range(2):
        guest.sh("chvt 2; sleep 1")
        see.await_live_console(guest)
        guest.press("alt", "f1")
        await_splash(guest)
    guest.press("alt", "f2")
    see.await_live_console(guest)
    guest.sh("sleep 0.5; wddmkms stop")
    assert see.terminal(guest) == ["tty2", 0, 3, 0] and see.holder(guest) is None
    guest.sh("pkill -x sleep")


@pytest.mark.parametrize("why", ["a prompt", "a shell", "the VT is reset"])
@on("bochs")
def test_a_handoff_gives_way_to_a_console_that_is_wanted(guest, why):
    hand_off_a_splash(guest)
    if why == "a prompt":
        guest.spawn("setsid -w agetty --noclear tty1")
        until(lambda: "login:" in guest.read("/dev/vcs1"))
        guest.sh("chvt 2; sleep 0.5; chvt 1")
    elif why == "a shell":
        guest.spawn("setsid -wc sh </dev/tty1 >/dev/tty1 2>&1")
        guest.sh("sleep 0.5; chvt 2; sleep 0.5; chvt 1")
    else:
        guest.py(
            """
            import fcntl
            with open("/dev/tty1", "wb") as tty:
                for mode in (1, 0):
                    fcntl.ioctl(tty, 0x4B3A, mode)
            """
        )
    until(lambda: see.holder(guest) is None)
    see.await_live_console(guest)
    guest.run("pkill -KILL -t tty1")


@on("bochs")
def test_the_driver_is_unbound_and_bound_again(guest):
    guest.spoiled = True
    device = guest.sh(f"cd {BOCHS}; ls -d 0000:*")

    def rebind(pid):
        guest.write(f"{BOCHS}/unbind", device)
        until(lambda: "/dev/dri" not in guest.sh(f"ls -l /proc/{pid}/fd"))
        guest.write(f"{BOCHS}/bind", device)
        until(lambda: "wddmkms" in guest.sh("cat /sys/kernel/debug/dri/[0-9]/state"))

    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    rebind(job.pid)
    see.await_qr(guest, "Disk failed")
    assert job.end()[::2] == (0, "")

    guest.sh("wddmkms handoff; sleep 1")
    rebind(see.holder(guest))
    see.await_colour(guest, see.BLACK)
    guest.write(f"{BOCHS}/unbind", device)
    until(lambda: see.holder(guest) is None)


@on("efifb")
def test_a_handoff_crosses_from_the_firmware_frame_buffer_to_a_late_driver(guest):
    guest.spoiled = True
    guest.py("open('/dev/fb0', 'wb').write(bytes([0x80, 0x40, 0xC0, 0]) * 1280 * 800)")
    guest.sh("wddmkms handoff --keep-image")
    see.await_colour(guest, see.SCENE)
    guest.press("alt", "f1")
    see.await_live_console(guest)
    guest.press("alt", "f12")
    see.await_colour(guest, see.SCENE)
    guest.sh("modprobe bochs")
    until(lambda: [plane["allocated by"] for plane in see.planes(guest)] == ["wddmkms"])
    see.await_colour(guest, see.SCENE)
    guest.sh("wddmkms stop")
    see.await_live_console(guest)
    assert see.terminal(guest) == ["tty1", 0, 3, 0]
