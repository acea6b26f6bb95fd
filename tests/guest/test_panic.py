"""`wddmkms panic`: taking the screen, and giving it back."""

import json
import re

import numpy as np
import pytest

from tests.guest import observe as see
from tests.guest.machines import both_backends, on
from tests.guest.qemu import until
from tests.paint.canvas import paint, rows_of
from wddmkms import explain
from wddmkms.report._panic_url import decode_url
from wddmkms.report._report import Report
from wddmkms.report.kernel._excerpt import with_crash

clause = pytest.mark.clause


@clause("E5", "E7")
@both_backends
@on("bochs", "virtio")
def test_the_screen_and_its_code_then_a_key(guest, backend):
    see.mark_console(guest)
    before = see.terminal(guest), see.modes(guest), see.frame_buffers(guest)
    guest.write("/tmp/log", "".join(f"line {n}: Größe Привет\n" for n in range(5000)))
    job = see.panic(guest, "'Disk failed' --log /tmp/log", backend)
    assert job.display.items() >= {"width": 1280, "height": 800, "color_format": "X8R8G8B8"}.items()
    assert see.is_stop_screen(guest.screendump())
    text = see.await_qr(guest, "line 4999: Größe Привет")
    assert text.startswith("Disk failed") and guest.sh("uname -r") in text
    assert see.modes(guest) == ["1280x800"] and see.terminal(guest)[:2] == ["tty12", 0]
    guest.press("spc")
    assert job.wait()[::2] == (0, "")
    see.await_console(guest)
    assert (see.terminal(guest), see.modes(guest), see.frame_buffers(guest)) == before


@clause("E9")
@both_backends
@on("vkms")
def test_over_a_tint_a_cursor_and_an_overlay(guest, backend):
    owner = see.scene(guest, "mode=800x600 tint cursor overlay")
    dirty = guest.writeback(owner)
    job = see.panic(guest, "--force 'Disk failed'", backend)
    until(lambda: "Disk failed" in see.qr_text(guest.writeback(job)))
    assert see.is_stop_screen(guest.writeback(job)) and len(see.planes(guest)) == 1
    assert job.end().status == 0
    assert np.array_equal(guest.writeback(owner), dirty)


@pytest.mark.parametrize("how", ["TERM", "INT", "HUP", "timeout", "stop", "exception"])
@on("bochs")
def test_every_way_out_restores(guest, how):
    see.scene(guest, "mode=1024x768 drop")
    before = see.terminal(guest), see.planes(guest)
    if how == "exception":
        guest.write(
            "/tmp/broken.py",
            """
            from wddmkms.cli._main import main
            from wddmkms.stopscreen._stop_screen import StopScreen
            StopScreen.step = None
            main()
            """,
        )
        done = guest.run("python /tmp/broken.py panic")
        assert done.status == 1 and len(done.err.splitlines()) == 1
    else:
        job = see.panic(guest, "--timeout 2" if how == "timeout" else "")
        until(lambda: see.terminal(guest)[0] == "tty12")
        assert see.size(guest.screendump()) == (1024, 768)
        if how == "stop":
            guest.sh("wddmkms stop")
        elif how != "timeout":
            job.signal(how)
        assert job.wait().status == 0
    assert see.terminal(guest) == before[0]
    assert how == "stop" or see.planes(guest) == before[1]


@on("bochs")
def test_a_master_that_will_not_let_go(guest):
    owner = see.scene(guest, "mode=1024x768")
    owner.signal("STOP")
    before = see.terminal(guest), see.debugfs(guest, "state")
    done = guest.run("wddmkms panic")
    assert done.status == 4 and f"scene (pid {owner.pid})" in done.err and "--force" in done.err
    assert (see.terminal(guest), see.debugfs(guest, "state")) == before

    with see.modesets(guest) as modesets:
        job = see.panic(guest, "--force 'Disk failed'")
        see.await_qr(guest, "Disk failed")
        guest.press("ret")
        assert job.wait().status == 0
    assert modesets == []
    see.await_colour(guest, see.SCENE)
    owner.signal("CONT")
    owner.signal("USR1")
    owner.expect("flipped")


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


@pytest.mark.parametrize(
    ("command", "status", "hint"),
    [
        ("wddmkms panic --card /dev/dri/card7", 5, "wddmkms probe"),
        ("wddmkms panic --card /dev/null", 5, "not a display device"),
        ("wddmkms panic --target HDMI-A-1", 5, "Virtual-1"),
        ("wddmkms panic --target virtual-3", 3, "plug one in, or use Virtual-1"),
        ("wddmkms panic --image /etc/passwd", 2, "/etc/passwd"),
        ("wddmkms panic --log /nowhere", 2, "/nowhere"),
        ("setpriv --reuid 1000 wddmkms panic", 6, "sudo"),
        ("wddmkms handoff --target virtual-3", 3, "plug one in"),
        ("wddmkms handoff --target nothing", 5, "Virtual-4"),
        ("wddmkms handoff -- no-such-program", 2, "no-such-program"),
        ("wddmkms mode 1234x5", 3, "1024x768"),
        ("wddmkms progress 5", 1, "no stop screen"),
    ],
)
@on("qxl")
def test_bad_input_leaves_the_screen_alone(guest, command, status, hint):
    see.scene(guest, "drop")
    before = see.terminal(guest), see.debugfs(guest, "state")
    done = guest.run(command)
    assert done.status == status and hint in done.err and len(done.err.splitlines()) == 1
    assert (see.terminal(guest), see.debugfs(guest, "state")) == before
    until(lambda: see.holder(guest) is None)


@on("virtio")
def test_probe_disturbs_nothing(guest):
    owner = see.scene(guest, "heads cursor")
    before = see.debugfs(guest, "state")
    (adapter,) = json.loads(guest.sh("wddmkms probe --json"))["adapters"]
    assert adapter.items() >= {"driver": "virtio_gpu", "is_post": False, "default": True}.items()
    sizes = [f"{t['mode']['width']}x{t['mode']['height']}" for t in adapter["targets"]]
    assert sizes == see.modes(guest)
    assert "Virtual-3" in guest.sh("wddmkms probe")
    assert see.debugfs(guest, "state") == before
    owner.signal("USR1")
    owner.expect("flipped")


@on("virtio")
def test_progress_flushes_only_what_changed(guest):
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    guest.sh("wddmkms progress 10")
    until(lambda: see.percent(guest.screendump()) == 10)
    before = guest.screendump()
    # This kernel's virtio-gpu widens every flush after a flip, so look at what it is given.
    clip = " ".join(f"at{n}=+{n}($arg5):u16" for n in (0, 2, 4, 6))
    tracing = "/sys/kernel/debug/tracing"
    guest.write(
        f"{tracing}/kprobe_events", f"p:flush drm_kms_helper:drm_atomic_helper_dirtyfb {clip}"
    )
    guest.write(f"{tracing}/events/kprobes/flush/enable", "1")
    guest.sh("wddmkms progress 57%")
    until(lambda: see.percent(guest.screendump()) == 57)
    guest.write(f"{tracing}/events/kprobes/flush/enable", "0")
    rows, columns = np.nonzero((guest.screendump() != before).any(axis=2))
    flushes = guest.sh(f"grep wddmkms {tracing}/trace")
    x, y, right, bottom = map(int, re.findall(r"at\d=(\d+)", flushes))
    width, height = right - x, bottom - y
    assert x <= columns.min() and columns.max() < x + width
    assert y <= rows.min() and rows.max() < y + height
    assert width * height < 1280 * 800 / 50
    assert guest.run("wddmkms panic").status == 4
    job.end()


@pytest.mark.parametrize(
    "setting",
    [
        "mount -t tmpfs -o ro run /run",
        "mount -t tmpfs -o size=4k,nr_inodes=2 run /run; head -c 8192 /dev/zero >/run/full",
        "exec <&- >&- 2>&-",
        "for name in PIL segno; do mount -t tmpfs none /opt/wddmkms/lib/*/*/$name; done",
    ],
    ids=["read-only run", "full run", "closed output", "no Pillow or segno"],
)
@on("bochs")
def test_a_broken_system_still_gets_its_screen(guest, setting):
    see.mark_console(guest)
    guest.write("/tmp/broken", f'{setting}\nexec "$@"')
    job = guest.spawn("unshare -m sh /tmp/broken wddmkms panic --json")
    until(lambda: see.is_stop_screen(image := guest.screendump()) and (image == 0xFF).any())
    until(lambda: see.terminal(guest)[0] == "tty12")
    assert job.end().status == 0
    guest.sh("unshare -m sh /tmp/broken wddmkms handoff --timeout 3")
    see.await_colour(guest, see.BLACK)
    see.await_console(guest)


@on("bochs")
def test_a_hung_journalctl_and_an_endless_pipe(guest):
    for name in ("journalctl", "systemctl"):
        guest.write(f"/tmp/hung/{name}", "#!/bin/sh\nexec sleep 1000")
    guest.sh("chmod +x /tmp/hung/*")
    job = see.panic(guest, "--unit kiosk", "env PATH=/tmp/hung:$PATH")
    see.await_qr(guest, "kiosk.service failed")
    assert job.end().status == 0
    job = see.panic(guest, "--log /dev/stdin Endless", "sh -c 'yes again | \"$@\"' -")
    see.await_qr(guest, "again")


@on("bochs")
def test_the_kernel_log_as_a_drm_panic_link(guest):
    guest.write("/dev/kmsg", "the last words\n")
    guest.write("/tmp/log", "from the file\n")
    job = see.panic(guest, "--kmsg --log /tmp/log --qr-url https://example.org/panic")
    url = see.await_qr(guest, "https://example.org/panic?a=x86_64&v=")
    job.end()
    log = guest.sh(f"wddmkms decode '{url}'")
    assert log.count("the last words") == log.count("from the file") == 1


@on("bochs")
def test_a_real_kernel_report_is_explained_on_the_screen(guest):
    guest.sh("modprobe crash; dmesg -C; bash -c 'echo warning >/sys/kernel/debug/crash'")
    log = guest.sh("dmesg | tee /tmp/log")
    report = with_crash(Report("Camera failed"), explain(log), log.splitlines())
    rows = rows_of(report)
    assert "What failed: crash_warning (crash)" in rows and "Task: bash" in rows
    assert any(row.startswith(" crash_now+0x") for row in rows) and "RSP" not in "".join(rows)

    job = see.panic(guest, "'Camera failed' --log /tmp/log")
    see.await_qr(guest, "What failed: crash_warning (crash)")
    left_of_the_code = np.s_[:680, :770]
    drawn = np.asarray(paint(report).image())
    assert np.array_equal(guest.screendump()[left_of_the_code], drawn[left_of_the_code])
    job.end()
    job = see.panic(guest, "--kmsg --qr-url https://example.org/panic")
    url = see.await_qr(guest, "https://example.org/panic")
    job.end()
    guest.sh("dmesg -C")
    assert explain(decode_url(url).log)[:4] == ("warning", "crash_warning", "crash", "bash")


@on("bochs")
def test_a_mistake_in_the_config_withholds_the_logs(guest):
    guest.write("/tmp/log", "a secret\n")
    guest.write("/tmp/bad.toml", 'privat = true\ncard = "/dev/dri/card9"\ntarget = "DP-9"\n')
    job = see.panic(guest, "--config /tmp/bad.toml --log /tmp/log 'Disk failed'")
    assert "secret" not in see.await_qr(guest, "Disk failed")
    assert "privat" in job.end().err
