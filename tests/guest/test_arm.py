"""Whole ARM guests: Debian's kernels, Python and libraries, with 32 and with 64 bits."""

import base64
import io
import json
import subprocess

import numpy as np
from PIL import Image

from tests.guest import desktop, disks
from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until

SIZE = WIDTH, HEIGHT = 1024, 600
# Only a 64-bit kernel gives a 32-bit program mmap offsets above 4 GB, and translates its ioctls.
on_arm = on("armhf", long=("arm64", "armhf-on-arm64"))

HEADERS = "fcntl.h stddef.h sys/socket.h sys/inotify.h linux/input.h linux/kd.h linux/vt.h"
# What the kernel's headers say, and what we have written in Python.
LAYOUTS = {
    "sizeof(struct input_event)": "_keys.EVENT.size",
    "offsetof(struct input_event, type)": "_keys.EVENT.pack(0, 0, 1, 0, 0).index(1)",
    "sizeof(struct input_absinfo)": "_pointers._ABSINFO.size",
    "EVIOCGABS(0)": "_pointers._EVIOCGABS",
    "EVIOCGMTSLOTS(4 + 4 * 64)": "_pointers._EVIOCGMTSLOTS",
    "EVIOCSCLOCKID": "_pointers._EVIOCSCLOCKID",
    "sizeof(struct flock)": "_runtime._FLOCK.size",
    "offsetof(struct flock, l_pid)": "_runtime._FLOCK.pack(0, 0, 0, 0, 1).index(1)",
    "sizeof(struct vt_mode)": "_vt._VT_MODE.size",
    "sizeof(struct ucred)": "_channel._CREDENTIALS.size",
    "sizeof(struct inotify_event)": "_inotify._EVENT.size",
    "sizeof(struct drm_mode_modeinfo)": "_drm.MODE_INFO.size",
}


@on_arm
def test_structures_and_ioctl_numbers_are_those_of_the_headers(guest):
    ours = guest.py(
        f"""
        from wddmkms.daemon import _channel, _inotify
        from wddmkms.display import _drm
        from wddmkms.seat import _keys, _pointers, _runtime, _vt
        [{", ".join(LAYOUTS.values())}]
        """
    )
    lines = [f"#include <{name}>" for name in (*HEADERS.split(), "libdrm/drm.h")]
    for theirs, value in zip(LAYOUTS, ours, strict=True):
        lines.append(f'_Static_assert({theirs} == {value}u, "{theirs} is not {value}");')
    cc = disks.toolchain(guest.machine.architecture).cc
    command = [*cc, "-D_GNU_SOURCE", "-fsyntax-only", "-xc", "-"]
    subprocess.run(command, input="\n".join(lines), text=True, check=True)


@on_arm
def test_a_time_after_2038_is_no_error(guest):
    """EFI's pstore has it in a file's name. Debian 12's armhf has no time_t for it."""
    told = guest.py("from wddmkms.report._report import local_time; local_time(2**31)")
    short_time_t = guest.py("import sysconfig; sysconfig.get_config_var('SIZEOF_TIME_T')") == 4
    assert told == ("" if short_time_t else "2038-01-19 03:14:08 UTC")


@on_arm
def test_neon_draws_each_pixel_through_kms_and_fbdev(guest):
    expected = np.zeros((HEIGHT, WIDTH, 3), np.uint8)
    source = (np.arange(99 * 301 * 4) % 251).astype(np.uint8).reshape(99, 301, 4)
    expected[57:156, 101:402] = source[..., 2::-1]
    guest.py("import wddmkms; from wddmkms.display import _blit")
    assert guest.py("_blit.current_path()") == "neon"
    for card in ("/dev/dri/card0", "/dev/fb0"):
        see.mark_console(guest)
        guest.py(
            f"""
            a = wddmkms.open_adapter({card!r})
            a.system_display_enable()
            a.system_display_write(bytes(range(251)) * 480, 101, 57, width=301, height=99)
            """
        )
        until(lambda: np.array_equal(guest.screendump(), expected))
        guest.py("a.close()")


@on_arm
def test_the_cover_hears_alt_and_a_function_key_through_its_mask(guest):
    guest.py(
        """
        from wddmkms.holder.cover._switch_keys import SwitchKeys
        switch_keys = SwitchKeys()
        switch_keys.rescan()
        """
    )
    guest.press("alt_r", "f1")  # their bits lie in different words
    until(lambda: guest.py("switch_keys.asked_for(1)"))
    guest.py("switch_keys.close()")


@on_arm
def test_a_stop_screen_until_a_key(guest):
    see.mark_console(guest)
    before = see.terminal(guest), see.modes(guest), see.frame_buffers(guest)
    guest.write("/tmp/log", "Größe Привет\n")
    job = see.panic(guest, "'Disk failed' --log /tmp/log")
    assert (job.display["width"], job.display["height"]) == SIZE
    assert see.is_stop_screen(guest.screendump())
    text = see.await_qr(guest, "Größe Привет")
    assert text.startswith("Disk failed") and guest.sh("uname -r") in text
    guest.press("spc")
    assert job.wait()[::2] == (0, "")
    see.await_console(guest)
    assert (see.terminal(guest), see.modes(guest), see.frame_buffers(guest)) == before


@on_arm
def test_a_handoff_keeps_the_picture_of_a_master_that_will_not_let_go(guest):
    owner = see.scene(guest, "mode=800x600")
    with see.modesets(guest) as modesets:
        told = json.loads(guest.sh("wddmkms handoff --force --keep-image --json"))
        owner.end()
    assert modesets == [] and see.master(guest) is None
    assert (told["width"], told["height"], told["pitch"]) == (800, 600, 3200)
    assert [plane["allocated by"] for plane in see.planes(guest)] == ["wddmkms"]
    assert see.is_all(guest.screendump(), see.SCENE)
    successor = see.scene(guest, "mode=800x600")
    until(lambda: see.holder(guest) is None)
    successor.signal("USR1")
    see.await_colour(guest, see.GREEN)


@on(long=("arm64",))
def test_a_preview_needs_no_newer_pillow_than_debians(guest):
    guest.sh("wddmkms panic 'Disk failed' --preview /tmp/screen.png")
    data = guest.sh("base64 /tmp/screen.png")
    with Image.open(io.BytesIO(base64.b64decode(data))) as image:
        assert "Disk failed" in see.qr_text(np.asarray(image))


@on(long=("armhf", "arm64", "armhf-on-arm64"))
def test_check_fails_no_clause(guest):
    done = guest.run("wddmkms check --yes --json", 300)
    clauses = json.loads(done.out)["clauses"]
    assert [row for row in clauses if row["verdict"] == "failed"] == []
    assert done.status == 0 and clauses


@on_arm
def test_once_installed_an_emergency_reaches_the_screen_until_a_click(guest):
    def is_dismissed():
        for down in (True, False):  # again and again, since its first second hears no click
            click = {"type": "btn", "data": {"button": "left", "down": down}}
            guest.qmp("input-send-event", events=[click])
        return see.is_console(guest.screendump())

    guest.spoiled = True
    see.mark_console(guest)
    guest.sh("wddmkms install", 180)
    service = desktop.pid_of(guest, "wddmkms-watch")
    assert int(guest.read(f"/proc/{service}/status").partition("VmLck:")[2].split()[0]) > 0
    guest.sh("systemd-cat -p emerg echo The array is gone")
    see.await_qr(guest, "The array is gone")
    assert see.is_stop_screen(guest.screendump())
    until(is_dismissed, pause=0.5)
    assert desktop.pid_of(guest, "wddmkms-watch") == service
    assert guest.sh(f"journalctl -q -o cat -p warning _PID={service}") == ""
