"""`wddmkms panic` among the VTs, and what is left of it after a kill."""

import pytest

from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until


def claim_vt(guest, number):
    """As an X server or seatd does, with the VT closed again afterwards."""
    guest.write(
        "/tmp/claim.py",
        f"""
        import fcntl, signal, struct
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        with open("/dev/tty{number}", "wb") as tty:
            fcntl.ioctl(tty, 0x5602, struct.pack("BBhhh", 1, 0, 10, 10, 0))
            fcntl.ioctl(tty, 0x4B3A, 1)
        print("ready", flush=True)
        signal.pause()
        """,
    )
    return guest.spawn("python /tmp/claim.py").expect("ready")


@on("bochs")
def test_the_vt_of_a_compositor_in_the_background_is_not_taken(guest):
    compositor = claim_vt(guest, 12)
    job = see.panic(guest)
    until(lambda: see.terminal(guest)[0] == "tty11")
    assert job.end().status == 0
    compositor.end()
    guest.sh("chvt 12; chvt 1; deallocvt 12")


@on("bochs")
def test_the_console_lives_after_leaving_the_vt_of_a_dead_program(guest):
    guest.sh("chvt 7")
    claim_vt(guest, 7).end()
    guest.sh("wddmkms stop --force")
    assert see.terminal(guest)[:2] == ["tty1", 0]
    guest.write("/dev/tty0", "\033[42m\033[2J\033[m")
    until(lambda: see.share(guest.screendump(), (0, 0xAA, 0)) > 0.9, 10)
    see.mark_console(guest)


@on("bochs")
def test_with_no_vts(guest):
    see.mark_console(guest)
    guest.write(
        "/tmp/no-vts",
        """
        mkdir /tmp/dev && mount -t tmpfs dev /tmp/dev
        cp -a /dev/dri /dev/input /dev/null /tmp/dev
        mount --move /tmp/dev /dev && exec "$@"
        """,
    )
    job = see.panic(guest, backend="unshare -m sh /tmp/no-vts")
    see.await_qr(guest, "Disk failed")
    assert see.terminal(guest)[0] == "tty1"
    guest.press("x")
    assert job.wait().status == 0
    see.await_console(guest)


@on("bochs")
def test_from_a_vt_stranded_in_graphics_mode(guest):
    guest.py("import fcntl; tty = open('/dev/tty1', 'wb'); fcntl.ioctl(tty, 0x4B3A, 1)")
    before = see.terminal(guest)
    job = see.panic(guest, "--timeout 3", "strace -fo /tmp/calls -e trace=ioctl")
    until(lambda: see.terminal(guest)[0] == "tty12")
    assert job.wait().status == 0
    assert guest.read("/tmp/calls").count("ADDFB2") == 1  # it did not give way to its own switch
    assert see.terminal(guest) == before == ["tty1", 1, 3, 0]
    guest.sh("wddmkms stop")
    assert see.terminal(guest) == ["tty1", 0, 3, 0]


@on("bochs")
def test_switching_away_and_back(guest):
    see.mark_console(guest)
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    guest.press("alt", "f1")
    see.await_console(guest)
    assert see.master(guest) is None
    guest.press("x")
    guest.press("alt", "f12")
    see.await_qr(guest, "Disk failed")
    guest.press("x")
    assert job.wait()[::2] == (0, "")
    see.await_console(guest)


@pytest.mark.parametrize("value", ["false", '"false"'])
@on("bochs")
def test_vt_switching_can_be_forbidden(guest, value):
    guest.write("/tmp/locked.toml", f"vt_switching = {value}")
    job = see.panic(guest, "--config /tmp/locked.toml 'Disk failed'")
    see.await_qr(guest, "Disk failed")
    guest.press("alt", "f2")
    assert guest.run("timeout 2 chvt 2").status != 0
    assert see.terminal(guest)[0] == "tty12" and see.is_stop_screen(guest.screendump())
    job.end()


@on("bochs", "efifb")
def test_after_sigkill_the_user_can_switch_vts(guest):
    see.mark_console(guest)
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    guest.sh("sleep 1")
    job.signal("KILL")
    job.wait()
    until(lambda: guest.run("pgrep -f '[_]guardian'").status == 1)
    guest.press("alt", "f1")
    until(lambda: see.terminal(guest) == ["tty1", 0, 3, 0])
    see.await_console(guest)


@on("bochs")
def test_after_sigkill_stop_returns_a_borrowed_display(guest):
    owner = see.scene(guest, "mode=1024x768")
    job = see.panic(guest, "--force")
    job.signal("KILL")
    job.wait()
    assert "returned the display to scene" in guest.sh("wddmkms stop")
    see.await_colour(guest, see.SCENE)
    owner.signal("USR1")
    owner.expect("flipped")


@pytest.mark.long
@on("bochs")
def test_50_kills_at_random_moments(guest):
    see.mark_console(guest)
    before = see.terminal(guest), see.frame_buffers(guest)
    # Forked with everything imported, so that the kills fall in the work and not in start-up.
    guest.py(
        """
        import random, sys
        import wddmkms.cli._hold, wddmkms.cli._panic, wddmkms.holder._holder, wddmkms.holder._stop
        import wddmkms.stopscreen._stop_screen, wddmkms.display._atomic
        import segno, wddmkms.paint._libfreetype
        from wddmkms.cli._main import main
        def forked(*arguments):
            if (pid := os.fork()) == 0:
                sys.argv[1:] = arguments
                os.closerange(0, 100)
                try:
                    main()
                except SystemExit as end:
                    os._exit(end.code)
            return pid
        def holders():
            return subprocess.getoutput("pgrep -P 1 python").split()
        chance, ours = random.Random(1), str(os.getpid())
        """
    )
    for turn in range(50):
        status = guest.py(
            f"""
            pid = forked({"panic" if turn % 2 else "handoff"!r})
            time.sleep(chance.uniform(0, 0.5))
            os.kill(pid, 9)
            os.waitpid(pid, 0)
            for other in holders():
                if other != ours:
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(int(other), 9)
            os.waitpid(forked("stop"), 0)[1]
            """
        )
        assert status == 0, turn
        see.await_console(guest)
        until(lambda: (see.terminal(guest), see.frame_buffers(guest)) == before)
