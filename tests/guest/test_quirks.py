"""What the sources of physical GPUs' drivers say they do, acted out by vkms and on top of bochs."""

import numpy as np
import pytest

from tests.guest import observe as see
from tests.guest.machines import both_backends, on
from tests.guest.qemu import until
from tests.guest.quirky_vkms import set_parameters
from tests.guest.test_library import Agent, open_adapter, with_block

SMALL = "mode=640x480"  # a writeback takes its time by the pixel
DRAW = "a.system_display_write(orange, 101, 57, width=40)"
# In the agent, and up to the first frame alone: a command would take seconds to start.
FIRST_FRAME = """
from wddmkms.paint._style import Style
from wddmkms.report._report import new_report
from wddmkms.stopscreen._display_finder import DisplayChoice, DisplayFinder
from wddmkms.stopscreen._incident import Incident
def first_frame(prepare=None):
    global a
    a = DisplayFinder(DisplayChoice(), Style(), prepare)
    a.open(Incident(new_report("Disk failed")))
"""

DARK_WITHOUT_A_MASTER = """
from wddmkms._native import ffi, lib
from wddmkms.cli._main import main
from wddmkms.seat import _access
def drop_master(fd):
    lib.drmModeSetCrtc(fd, lib.drmModeGetResources(fd).crtcs[0], 0, 0, 0, ffi.NULL, 0, ffi.NULL)
    lib.drmDropMaster(fd)
_access.drop_master = drop_master
main()
"""
SELF_REFRESHING_PANEL = """
import sys, wddmkms
from wddmkms.display import _kms_read, _quirks
_kms_read.is_internal = lambda name: True
with wddmkms.open_adapter() as adapter:
    adapter._ownership.device.raw.quirks = _quirks.quirks_of(sys.argv[1])
    adapter.system_display_enable()
    for word in ("begin", "end"):
        with open("/dev/kmsg", "w") as log:
            log.write(f"writes {word}\\n")
        for x in range(3):
            adapter.system_display_fill(0xFF8000, x, 0, 1, 1)
"""


@pytest.fixture
def act(guest):
    """Sets quirks of vkms, until the test ends."""
    ordinary = {}
    open_adapter(guest)  # a tint outlasts the program that set it, and `stop_device` removes it
    guest.py("a.system_display_enable(); a.stop_device(); a.close()")

    def act(**quirks):
        ordinary.update({name: "vkms" if name == "name" else 0 for name in quirks})
        set_parameters(guest, **quirks)

    yield act
    if ordinary and not guest.spoiled:
        set_parameters(guest, **ordinary)


def shows_block(guest, width=640, height=480):
    return np.array_equal(guest.writeback(Agent(guest)), with_block(width, height))


def is_scene(image):
    return bool((abs(image.astype(int) - see.SCENE) < 8).all())  # 16 bits round it


def hand_off(guest, keep_image=False):
    """Up to the moment of letting go, so that no holder is needed. Returns the warnings."""
    return guest.py(
        f"""
        import warnings
        from wddmkms.contract._handoff import release
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            release(a._ownership, None, keep_image={keep_image})
        " ".join(str(each.message) for each in warned)
        """
    )


@pytest.mark.parametrize(
    ("driver", "words", "padding"),
    [
        ("mxsfb-drm", "rgb565", 0),
        ("hyperv_drm", "", 24),
        pytest.param("imx-lcdif", "rgb565", 24, marks=pytest.mark.long),
    ],
)
@on("vkms")
def test_where_a_flip_keeps_the_old_layout_we_draw_in_that(guest, act, driver, words, padding):
    act(padding=padding)
    see.scene(guest, f"{SMALL} drop {words}")
    act(padding=0, name=driver, latched=1)
    open_adapter(guest)
    with see.modesets(guest) as modesets:
        guest.py(f"a.system_display_enable(); {DRAW}")
    shown = guest.writeback(Agent(guest))
    assert modesets == [] and (abs(shown.astype(int) - with_block(640, 480)) < 8).all()


@pytest.mark.parametrize("legacy", [False, pytest.param(True, marks=pytest.mark.long)])
@on("vkms")
def test_such_a_driver_gets_a_modeset_for_a_handoff_and_for_the_way_back(guest, act, legacy):
    see.scene(guest, f"{SMALL} drop rgb565")
    act(name="mxsfb-drm", latched=1)
    open_adapter(guest, legacy)
    hand_off(guest)
    guest.py(DRAW)
    assert shows_block(guest)
    guest.py("a.close()")
    assert is_scene(guest.writeback())


@pytest.mark.parametrize("call", ["stop", pytest.param("reset", marks=pytest.mark.long)])
@on("vkms")
def test_such_a_driver_gets_a_modeset_for_the_console(guest, act, call):
    see.mark_console(guest)
    see.scene(guest, "drop rgb565")
    act(name="mxsfb-drm", latched=1)
    open_adapter(guest)
    guest.py(f"a.system_display_enable(); a.{call}_device()")
    assert see.is_console(guest.writeback())


@on("vkms")
def test_a_frame_buffer_that_the_driver_will_not_describe(guest, act):
    """As older vmwgfx, with a buffer that the GPU draws in."""
    see.scene(guest, f"{SMALL} drop")
    act(undescribed=1)
    open_adapter(guest)
    found = "found = a.acquire_post_display_ownership(); found.width, found.color_format.name"
    assert guest.py(found) == [640, "UNKNOWN"]
    guest.py("a.start_device(); a.close()")
    assert is_scene(guest.writeback())


@on("vkms")
def test_a_frame_buffer_that_the_driver_will_not_map(guest, act):
    """As i915 with stolen memory. With no room for a second one either, a smaller mode is left."""
    see.scene(guest, "mode=800x600 drop")
    act(unmappable=1, too_wide=700)
    open_adapter(guest)
    guest.py(f"a.system_display_enable(); {DRAW}")
    assert shows_block(guest)


@pytest.mark.parametrize(("driver", "no_modifiers"), [("nouveau", 0), ("amdgpu", 1), ("radeon", 1)])
@on("vkms")
def test_a_picture_is_kept_only_if_the_driver_says_it_is_linear(guest, act, driver, no_modifiers):
    see.scene(guest, f"{SMALL} drop")
    for tiled, colour in ((0, see.SCENE), (1, see.BLACK)):
        act(name=driver, no_modifiers=no_modifiers, tiled=tiled)
        open_adapter(guest)
        assert ("tiled" in hand_off(guest, keep_image=True)) == tiled
        assert see.is_all(guest.writeback(Agent(guest)), colour)
        guest.py("a.close()")


@on("vkms")
def test_a_lender_gets_its_picture_back_though_dropping_master_darkens_it(guest, act):
    """As on nvidia-drm."""
    owner = see.scene(guest, f"{SMALL} overlay")
    before = see.planes(guest)
    act(dark_without_master=1)
    open_adapter(guest, force=True)
    guest.py(f"a.system_display_enable(); {DRAW}")
    assert shows_block(guest)
    guest.py("a.close()")
    assert (see.master(guest), see.planes(guest)) == ("scene", before)
    assert see.share(guest.writeback(owner), see.SCENE) > 0.9


@on("vkms")
def test_master_is_borrowed_from_the_lessor_and_not_the_lessee(guest):
    """The lessee is the agent, which comes first in /proc."""
    owner = see.scene(guest, SMALL)
    guest.py(
        f"""
        import ctypes, re
        from wddmkms.seat._master import process
        lessor = process({owner.pid}, 3).copy_descriptor()
        state = read("/sys/kernel/debug/dri/0/state")
        kinds = "plane", "crtc", "connector"
        ids = [int(re.search(kind + r"\\[(\\d+)", state)[1]) for kind in kinds]
        lease = ctypes.CDLL("libdrm.so.2").drmModeCreateLease(
            lessor, (ctypes.c_uint32 * 3)(*ids), 3, os.O_CLOEXEC, (ctypes.c_uint32 * 1)()
        )
        os.close(lessor)
        adapter = open(lease, "rb")
        """
    )
    open_adapter(guest, force=True)
    guest.py(f"a.system_display_enable(); {DRAW}")
    assert shows_block(guest)
    guest.py("a.close()")
    owner.signal("USR1")
    owner.expect("flipped")


@on("vkms")
def test_a_prepainted_frame_that_lost_its_pixels_is_painted_again(guest):
    """As after a reset of amdgpu."""
    see.scene(guest, f"{SMALL} drop")
    guest.py(FIRST_FRAME)
    guest.py(
        """
        from wddmkms.watch._prepainted_frame import PrepaintedFrame
        prepainted = PrepaintedFrame(Style())
        def first_frame_after(damage):
            prepainted.renew(None, None)
            damage(prepainted._frame.pin)
            first_frame(prepainted.offer_to)
        def lose(pixels):
            pixels.write(b"lost" * (len(pixels) // 4))
        def mark(pixels):
            pixels[4 * (640 + 639) : 4 * (640 + 640)] = bytes(4)
        """
    )
    guest.py("first_frame_after(mark)")  # the control: an intact backdrop is not painted again
    intact = guest.writeback(Agent(guest)).copy()
    assert tuple(intact[1, 639]) == see.BLACK and see.is_stop_screen(intact)
    guest.py("a.close(); first_frame_after(lose)")
    intact[1, 639] = see.BLUE
    assert np.array_equal(guest.writeback(Agent(guest)), intact)
    guest.py("prepainted._drop_frame(); prepainted.release_headroom()")


@on("vkms")
def test_a_deferred_console_is_woken_for_the_text_screen_and_for_a_reset(guest, act):
    def defer_console():
        set_parameters(guest, defer_console=1)
        until(lambda: "frame buffer" not in guest.sh("cat /sys/class/vtconsole/*/name"))

    see.mark_console(guest)
    guest.py(FIRST_FRAME)
    defer_console()
    act(unmappable=1, too_wide=1)
    guest.py("first_frame()")
    assert "Disk failed" in guest.read("/dev/vcs")
    until(lambda: see.share(guest.writeback(), (0, 0, 0xAA)) > 0.9)
    guest.py("a.close()")

    guest.write("/dev/tty0", "\033[2J")  # or to draw the text again would wake it
    act(unmappable=0, too_wide=0)
    see.scene(guest, f"{SMALL} drop")
    defer_console()
    open_adapter(guest)
    guest.py("a.system_display_enable(); a.reset_device()")
    assert see.modes(guest) == ["1024x768"]


@on("vkms")
def test_an_fbdev_is_read_back_only_if_nobody_would_draw_it_again(guest):
    """A copy would show in the process's memory."""
    guest.py(
        """
        import fcntl, tracemalloc, wddmkms
        import wddmkms.display._fbdev
        def copied():
            with wddmkms.open_adapter("/dev/fb0") as adapter:
                tracemalloc.start()
                adapter.system_display_enable()
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
            return peak > 1 << 20
        def set_graphics(on):
            with open("/dev/tty0", "rb", buffering=0) as tty:
                fcntl.ioctl(tty, 0x4B3A, on)
        """
    )
    see.mark_console(guest)
    assert not guest.py("copied()") and see.is_console(guest.writeback())
    guest.py("set_graphics(1); write('/dev/fb0', 'U' * 4 * 1024 * 768)")
    assert guest.py("copied()") and see.is_all(guest.writeback(), (0x55,) * 3)
    guest.py("set_graphics(0)")


@on("bochs")
def test_a_driver_that_goes_dark_when_master_is_dropped(guest):
    """As nvidia-drm does."""
    guest.write("/tmp/dark.py", DARK_WITHOUT_A_MASTER)
    job = guest.spawn("python /tmp/dark.py panic --unit kiosk")
    until(lambda: see.master(guest) == "python" and see.terminal(guest)[0] == "tty12")
    see.await_qr(guest, "kiosk.service failed")
    with see.modesets(guest) as modesets:
        guest.sh("sleep 2")
    assert modesets == [] and see.is_stop_screen(guest.screendump())
    assert job.end().status == 0

    assert "the picture is lost" in guest.run("python /tmp/dark.py handoff").err
    until(lambda: see.modes(guest) == ["1280x800"])
    see.await_live_console(guest)


@both_backends
@on("bochs")
def test_on_an_amdgpu_panel_each_write_is_a_commit(guest, backend):
    """Like amdgpu, bochs answers DirtyFB with ENOSYS."""
    guest.write("/tmp/panel.py", SELF_REFRESHING_PANEL)
    commits = []
    for driver in ("amdgpu", "other"):
        with see.modesets(guest):
            guest.sh(f"{backend} python /tmp/panel.py {driver}")
        log = guest.sh("dmesg").split("writes begin")[1].split("writes end")[0]
        commits.append(log.count("] committing "))
    assert commits == [3, 0]
