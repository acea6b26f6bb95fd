"""Against a real compositor under logind."""

import pytest

from tests.guest import desktop
from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until

clause = pytest.mark.clause
LOGIND = "systemd-logind"  # it sets master on the descriptor that it shares with weston


@pytest.fixture
def weston(guest):
    desktop.start_weston(guest)
    yield
    desktop.stop_weston(guest)


def await_desktop(guest):
    until(lambda: desktop.is_desktop(guest.screendump()) and see.master(guest) == LOGIND)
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
        assert modesets == [] and see.terminal(guest) == before
        # Its session could have locked meanwhile, so the frame from before must not be back.
        assert see.is_all(guest.screendump(), see.BLACK) and see.modes(guest) == ["1024x768"]
    guest.sh("pkill -CONT -x weston")
    await_desktop(guest)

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


def assert_weston_lives(guest):
    """Its last frame would be on the screen even if it had lost master and the keyboard."""
    until(lambda: guest.run("pgrep -f '[_]late_switch'").status == 1)
    await_desktop(guest)
    until(lambda: guest.press("ctrl", "alt", "f2") or see.terminal(guest)[0] == "tty2", pause=1)
    guest.sh("chvt 7")
    await_desktop(guest)


@on("systemd")
def test_an_answer_from_logind_that_comes_late_is_harmless(guest, weston):
    guest.sh("pkill -STOP systemd-logind")
    try:
        assert [guest.run("wddmkms panic").status for _ in range(2)] == [4, 4]
    finally:
        guest.sh("pkill -CONT systemd-logind")
    assert_weston_lives(guest)

    guest.sh("pkill -STOP systemd-logind")
    try:
        job = see.panic(guest, "--force 'Disk failed'")
    finally:
        guest.sh("pkill -CONT systemd-logind; sleep 2")
    see.await_qr(guest, "Disk failed")
    guest.press("x")
    assert job.wait().status == 0
    assert_weston_lives(guest)


@on("systemd")
def test_stop_knows_a_card_by_any_name(guest, weston):
    before = see.terminal(guest)
    guest.sh("mknod /dev/same-card c 226 0")
    for name in ("/dev/dri/by-path/*-card", "/dev/same-card", "/dev/fb0"):
        assert guest.sh(f"wddmkms stop --card {name}") == "nothing to stop"
        assert see.terminal(guest) == before
    guest.sh("rm /dev/same-card")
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
