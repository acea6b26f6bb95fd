"""`wddmkms panic`: taking the screen, and giving it back."""

import json
import re

import numpy as np
import pytest

from tests.guest import observe as see
from tests.guest.machines import both_backends, on
from tests.guest.qemu import until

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
