"""`wddmkms panic` and the keyboard."""

from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until


@on("bochs")
def test_keys_reach_no_other_program(guest):
    guest.sh("timeout 1 cat /dev/tty1; true")
    listeners = [guest.spawn(f"dd bs=24 if=/dev/{name}") for name in ("input/event0", "tty1")]
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    guest.press("shift")
    guest.press("ret")
    assert job.wait().status == 0
    assert [listener.poll().out for listener in listeners] == ["", ""]
    guest.press("ret")
    until(lambda: all(listener.poll().out for listener in listeners))


@on("bochs")
def test_a_key_dismisses_it_under_another_programs_grab(guest):
    guest.write(
        "/tmp/grab.py",
        """
        import fcntl, os
        keyboard = os.open("/dev/input/event0", os.O_RDONLY)
        fcntl.ioctl(keyboard, 0x40044590, 1)
        print("ready", flush=True)
        while os.read(keyboard, 4096):
            print("heard", flush=True)
        """,
    )
    guest.sh("timeout 1 cat /dev/tty1; true")
    grabber = guest.spawn("python /tmp/grab.py").expect("ready")
    console = guest.spawn("dd bs=24 if=/dev/tty1")
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    guest.press("ret")
    assert job.wait(10).status == 0 and "heard" not in grabber.poll().out
    guest.press("ret")
    grabber.expect("heard")
    assert console.poll().out == ""  # so its grab is back, and a grab keeps keys from the VT too


@on("bochs")
def test_with_no_evdev_a_key_on_the_vt_dismisses_it(guest):
    hidden = "unshare -m sh -c 'mount -t tmpfs none /dev/input; exec \"$@\"' -"
    job = see.panic(guest, backend=hidden)
    see.await_qr(guest, "Disk failed")
    guest.press("x")
    assert job.wait(10).status == 0


@on("bochs")
def test_sysrq_still_reaches_the_kernel(guest):
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    guest.sh("dmesg -C; echo 1 >/proc/sys/kernel/sysrq")
    for key, down in [(k, d) for d in (True, False) for k in ("alt", "sysrq", "s")]:
        guest.hold(key, down)
        guest.sh("sleep 0.3")
    until(lambda: "Emergency Sync" in guest.sh("dmesg"))
    listener = guest.spawn("dd bs=24 if=/dev/input/event0")
    guest.sh("sleep 1")
    assert job.poll().status is None
    guest.press("ret")
    assert job.wait().status == 0 and listener.poll().out == ""  # so it is grabbed again


@on("bochs")
def test_a_key_that_was_already_down_does_not_dismiss_it(guest):
    guest.hold("x", True)
    try:
        job = see.panic(guest)
        see.await_qr(guest, "Disk failed")
        for _ in range(5):
            guest.hold("x", True)  # the keyboard's own repeat
            guest.sh("sleep 0.2")
    finally:
        guest.hold("x", False)
    guest.sh("sleep 0.5")
    assert job.poll().status is None and see.is_stop_screen(guest.screendump())
    guest.press("x")
    assert job.wait().status == 0
