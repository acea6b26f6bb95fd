"""Touch screens, touchpads and mice under a stop screen, and `dismiss`."""

import pytest

from tests.guest import observe as see
from tests.guest import uinput
from tests.guest.machines import on
from tests.guest.painted import await_hint
from tests.guest.qemu import until
from tests.guest.uinput import ABSOLUTE, KEY, RELATIVE, SLOT, SLOT_X, TOUCH, TRACKING_ID, X

long = pytest.mark.long
KEYBOARD = "/sys/bus/serio/drivers/atkbd"


@pytest.fixture
def plug(guest):
    devices = []

    def plug(kind):
        devices.append(uinput.Device(guest, kind))
        return devices[-1]

    yield plug
    for device in devices:
        device.unplug()


def panic(guest, hint, config="", options=""):
    """Once its first second is over."""
    guest.write("/tmp/touch.toml", f"qr = false\n{config}")
    job = see.panic(guest, f"--config /tmp/touch.toml {options}")
    await_hint(guest, hint)
    guest.py("time.sleep(1)")
    return job


def assert_stays(guest, job):
    guest.py("time.sleep(0.4)")
    assert job.poll().status is None and see.is_stop_screen(guest.screendump())


@on("bochs")
def test_a_tap_ends_it_and_the_program_underneath_is_none_the_wiser(guest, plug):
    screen, button, lid = plug("multi-touch"), plug("power button"), plug("lid")
    screen.send(screen.down(7, 7), screen.down(9, 9, 1), screen.up(), screen.up(1))
    screen.heard()
    job = panic(guest, "Press any key or touch the screen to continue.")
    mouse = plug("mouse")
    await_hint(guest, "Press any key, click or touch the screen to continue.")
    mouse.send(mouse.frame((RELATIVE, X, 50)))
    button.press(uinput.POWER)
    lid.send(lid.frame((uinput.SWITCH, 0, 1)))
    screen.send(screen.down(100, 200), screen.down(300, 300, 1), screen.up(1))
    assert_stays(guest, job)
    assert len(button.heard()) == 2 and len(lid.heard()) == 1
    screen.send(screen.up())
    assert job.wait()[::2] == (0, "")
    assert screen.heard() == mouse.heard() == []
    screen.tap(100, 200)  # the kernel would leave out a slot and a place that it thought known
    assert {(ABSOLUTE, SLOT, 0), (ABSOLUTE, SLOT_X, 100), (ABSOLUTE, X, 100)} <= {*screen.heard()}


@long
@pytest.mark.parametrize("kind", ["single touch", "multi-touch", "slots alone"])
@on("bochs")
def test_a_finger_that_was_down_is_lifted_and_does_not_count(guest, plug, kind):
    screen = plug(kind)
    screen.send(screen.down(5, 5))
    job = panic(guest, "Press any key or touch the screen to continue.")
    until(lambda: any(event[1:] in ((TOUCH, 0), (TRACKING_ID, -1)) for event in screen.heard()))
    guest.py("time.sleep(1.2)")
    screen.send(screen.frame(*screen.at(50, 50)), screen.up())
    assert_stays(guest, job)
    screen.tap()
    assert job.wait()[::2] == (0, "") and screen.heard() == []


@long
@on("bochs")
def test_a_tap_in_the_first_second_does_not_count_however_late_it_is_read(guest, plug):
    screen = plug("single touch")
    guest.sh("mkfifo /tmp/slow.log")  # which is read for two seconds, after the grab
    job = guest.spawn("wddmkms panic --log /tmp/slow.log 'Disk failed' 3<>/tmp/slow.log")
    guest.py('while "tty12" not in read("/sys/class/tty/tty0/active"): time.sleep(0.01)')
    screen.tap(1, 1)
    see.await_qr(guest, "Disk failed")
    assert_stays(guest, job)
    screen.tap()
    assert job.wait().status == 0 and screen.heard() == []
    guest.sh("rm /tmp/slow.log")


@long
@pytest.mark.parametrize("how", ["tap", "click"])
@on("bochs")
def test_on_a_touchpad_motion_does_not_count(guest, plug, how):
    pad = plug("touchpad")
    job = panic(guest, "Press any key or click to continue.")
    pad.send(pad.down(100, 100), pad.frame(*pad.at(900, 100)), pad.up())
    assert_stays(guest, job)
    pad.tap() if how == "tap" else pad.press()
    assert job.wait().status == 0 and pad.heard() == []


@long
@on("bochs")
def test_a_touch_screen_that_its_program_has_grabbed(guest, plug):
    screen = plug("multi-touch")
    screen.grab_underneath()
    job = panic(guest, "Press any key or touch the screen to continue.")
    screen.tap()
    assert job.wait().status == 0 and screen.heard() == []
    screen.tap()
    assert (KEY, TOUCH, 1) in screen.heard() and screen.is_grabbed()


@long
@on("bochs")
def test_with_dismiss_key_a_click_is_held_back_and_ends_nothing(guest, plug):
    both, screen = plug("keyboard with a mouse"), plug("single touch")
    job = panic(guest, "Press any key to continue.", 'dismiss = "key"')
    both.press()
    screen.tap()
    assert_stays(guest, job)
    both.press(uinput.ESCAPE)
    assert job.wait().status == 0 and both.heard() == screen.heard() == []


@long
@on("bochs")
def test_with_dismiss_never_only_the_administrator_gets_past(guest, plug):
    screen = plug("single touch")
    see.mark_console(guest)
    job = panic(guest, "", 'dismiss = "never"')
    guest.press("x")
    screen.tap()
    assert_stays(guest, job)
    assert screen.heard() == []
    guest.press("alt", "f1")
    see.await_console(guest)
    until(lambda: not screen.is_grabbed())
    guest.press("alt", "f12")
    await_hint(guest, "")
    guest.sh("wddmkms stop")
    assert job.wait().status == 0

    job = panic(guest, "", 'dismiss = "never"', "--unit kiosk")  # which has no VT of its own
    guest.press("x")
    assert_stays(guest, job)
    guest.press("alt", "f2")
    assert job.wait().status == 0 and see.terminal(guest)[0] == "tty2"
    guest.sh("chvt 1")


@long
@on("bochs")
def test_the_hint_on_a_machine_with_no_keyboard(guest, plug):
    port = guest.sh(f"cd {KEYBOARD}; ls -d serio*")
    guest.write(f"{KEYBOARD}/unbind", port)
    try:
        job = panic(guest, "")
        screen = plug("single touch")
        await_hint(guest, "Touch the screen to continue.")
        mouse = plug("mouse")
        await_hint(guest, "Click or touch the screen to continue.")
        screen.unplug()
        await_hint(guest, "Click to continue.")
        mouse.press()
        assert job.wait()[::2] == (0, "")
        mouse.unplug()
    finally:
        guest.write(f"{KEYBOARD}/bind", port)
