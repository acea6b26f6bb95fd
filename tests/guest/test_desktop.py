"""Against a real compositor under logind."""

import pytest

from tests.guest import desktop
from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until

clause = pytest.mark.clause


@pytest.fixture
def weston(guest):
    desktop.start_weston(guest)
    yield
    desktop.stop_weston(guest)


def await_desktop(guest):
    until(lambda: desktop.is_desktop(guest.screendump()) and see.master(guest) != "wddmkms")
    assert see.terminal(guest)[0] == "tty7"


@clause("E1", "E5")
@on("systemd")
def test_the_stop_screen_over_a_weston_that_is_frozen_killed_or_left(guest, weston):
    before = see.terminal(guest)
    guest.sh("wddmkms probe; wddmkms stop; pkill -STOP -x weston")
    for backend in ("", "env WDDMKMS_LEGACY=1"):
        with see.modesets(guest) as modesets:
            job = see.panic(guest, backend=backend)
            see.await_qr(guest, "Disk failed")
            assert see.size(guest.screendump()) == (1024, 768)
            guest.press("x")
            assert job.wait()[::2] == (0, "")
        assert modesets == []
        await_desktop(guest)  # with weston still stopped
        assert see.terminal(guest) == before
    guest.sh("pkill -CONT -x weston")

    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    guest.press("ctrl", "alt", "f7")
    await_desktop(guest)
    guest.sh("chvt 12")
    see.await_qr(guest, "Disk failed")
    job.signal("KILL")
    job.wait()
    guest.sh("wddmkms stop")
    await_desktop(guest)


@on("systemd")
def test_bad_input_does_not_even_switch_vts(guest, weston):
    tracer = "strace -f --seccomp-bpf -e trace=ioctl -o /tmp/calls"
    assert guest.run(f"{tracer} wddmkms panic --target DP-9", 120).status == 5
    assert "DRM_IOCTL_MODE_GETRESOURCES" in guest.read("/tmp/calls")
    assert "VT_ACTIVATE" not in guest.read("/tmp/calls")


@on("systemd")
def test_holders_give_the_desktop_back(guest, weston):
    guest.sh("wddmkms power off")
    assert see.modes(guest) == []
    guest.sh("wddmkms power on")
    await_desktop(guest)

    guest.sh("wddmkms handoff")
    see.await_colour(guest, see.BLACK)
    guest.sh("wddmkms stop")
    await_desktop(guest)

    guest.sh(
        "python -c 'import wddmkms;"
        " wddmkms.open_adapter().stop_device_and_release_post_display_ownership()'"
    )
    see.await_colour(guest, see.BLACK)
    successor = see.scene(guest, "mode=1024x768")
    guest.sh("sleep 1")
    see.await_colour(guest, see.SCENE)
    successor.end()
    await_desktop(guest)


@clause("R11", "R15")
@on("systemd")
def test_no_stray_frame_from_splash_to_weston(guest):
    see.mark_console(guest)
    guest.write("/etc/weston.ini", desktop.WESTON_INI)
    splash = see.scene(guest, "mode=1024x768")
    guest.write(
        "/tmp/boot",
        f"wddmkms handoff --force --keep-image --vt 7; kill {splash.pid}; {desktop.WESTON}",
    )
    with see.modesets(guest) as modesets:
        guest.spawn("sh /tmp/boot")
        pictures, _ = see.film(guest, desktop.is_desktop)
    assert see.is_all(pictures[0], see.SCENE) and modesets == []
    # weston's own first frame is black, until its shell has drawn.
    assert all(see.share(picture, see.BLACK) == 1 for picture in pictures[1:-1])
    until(lambda: see.holder(guest) is None)
    desktop.stop_weston(guest)
