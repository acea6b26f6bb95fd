"""The library's calls on real drivers."""

import numpy as np
import pytest

from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until

clause = pytest.mark.clause
legacy_too = pytest.mark.parametrize("legacy", [False, True], ids=["atomic", "legacy"])
DIRT = "mode=800x600 tint cursor overlay"


def open_adapter(guest, legacy=False, force=False):
    guest.py(
        f"""
        import wddmkms
        from wddmkms import *
        a = open_adapter(legacy={legacy}, force={force})
        orange = bytes([0x00, 0x80, 0xFF, 0x12]) * 40 * 30
        def status(call, *arguments):
            try:
                call(*arguments)
            except ContractError as error:
                return error.status.name
        """
    )


def with_block(width, height, x=101, y=57):
    expected = np.zeros((height, width, 3), np.uint8)
    expected[y : y + 30, x : x + 40] = see.WRITTEN
    return expected


def await_block(guest, width, height):
    until(lambda: np.array_equal(guest.screendump(), with_block(width, height)))


class Agent:
    def __init__(self, guest):
        self.pid = guest.py("os.getpid()")


@clause("E1", "E5", "E9", "W2", "W3", "R8")
@legacy_too
@on("vkms")
def test_enable_clears_tint_cursor_and_overlay_and_close_puts_them_back(guest, legacy):
    owner = see.scene(guest, DIRT)
    dirty, planes = guest.writeback(owner), see.planes(guest)
    assert len(planes) == 3 and tuple(dirty[0, 0]) == (0xC0, 0x40, 0)
    open_adapter(guest, legacy, force=True)
    with see.modesets(guest) as modesets:
        guest.py("a.system_display_enable(); a.system_display_write(orange, 101, 57, width=40)")
    assert modesets == []
    guest.py("a.system_display_fill(0x0000FF, 0, 0, 1, 1)")
    expected = with_block(800, 600)
    expected[0, 0] = 0, 0, 0xFF
    assert np.array_equal(guest.writeback(Agent(guest)), expected)
    guest.py("a.close()")
    assert np.array_equal(guest.writeback(owner), dirty)
    assert [p["crtc-pos"] for p in see.planes(guest)] == [p["crtc-pos"] for p in planes]


@clause("E2", "E9")
@legacy_too
@pytest.mark.parametrize("left", ["sleep", "rotate", "pan=100", "tint disable", "rgb565"])
@on("vkms")
def test_whatever_the_previous_owner_left_the_picture_is_plain(guest, legacy, left):
    see.scene(guest, f"mode=800x600 drop {left}")
    before = see.planes(guest), see.modes(guest)
    open_adapter(guest, legacy)
    for call in ("system_display_enable", "start_device(); a.set_source_visibility(True); print"):
        width, height = guest.py(
            f"""
            a.{call}()
            a.system_display_write(orange, 101, 57, width=40)
            a.system_display_fill(0x0000FF, 0, 0, 1, 1)
            a.framebuffer.shape[::-1]
            """
        )
        assert (width, height) == ((1024, 768) if "disable" in left else (800, 600))
        expected = with_block(width, height)
        expected[0, 0] = 0, 0, 0xFF
        assert np.array_equal(guest.writeback(Agent(guest)), expected)
    guest.py("a.close()")
    assert (see.planes(guest), see.modes(guest)) == before


@on("vkms")
def test_a_driver_with_no_atomic_properties_at_all(guest):
    owner = see.scene(guest, "mode=800x600 tint pan=10")
    before = guest.writeback(owner)
    guest.py(
        """
        import wddmkms
        from wddmkms._native import lib
        from wddmkms.display._legacy import LegacyDevice
        from wddmkms.contract import _open
        def as_on_an_old_driver(fd, *_, **__):
            lib.drmSetClientCap(fd, lib.DRM_CLIENT_CAP_UNIVERSAL_PLANES, 1)
            return LegacyDevice(fd)
        usual, _open.open_device = _open.open_device, as_on_an_old_driver
        a = wddmkms.open_adapter(force=True)
        _open.open_device = usual
        a.system_display_enable()
        a.system_display_fill(0x0000FF, 0, 0, 800, 600)
        """
    )
    assert see.is_all(guest.writeback(Agent(guest)), (0, 0, 0xFF))
    guest.py("a.close()")
    assert np.array_equal(guest.writeback(owner), before)


@clause("W1", "W3", "W5")
@legacy_too
@on("bochs", "virtio", "qxl", "cirrus")
def test_a_write_reaches_the_monitor(guest, legacy):
    open_adapter(guest, legacy)
    assert guest.py("status(a.system_display_write, orange)") == "INVALID_DEVICE_STATE"
    width, height = guest.py("d = a.system_display_enable(); d.width, d.height")
    see.await_colour(guest, see.BLACK)
    guest.py("a.system_display_write(orange, 101, 57, width=40)")
    expected = with_block(width, height).astype(int)
    # cirrus scans out at 16 or 24 bits.
    until(
        lambda: (
            abs(guest.screendump() - expected).max() <= 7 * ("cirrus" in guest.machine.modules[0])
        )
    )


@clause("E4", "R3")
@legacy_too
@pytest.mark.parametrize(
    "call", ["system_display_enable", "stop_device_and_release_post_display_ownership"]
)
@on("virtio")
def test_the_other_heads_lose_their_signal(guest, legacy, call):
    see.scene(guest, "heads cursor drop")
    before = see.modes(guest)
    assert len(before) == 3
    open_adapter(guest, legacy)
    with see.modesets(guest) as modesets:
        fates = guest.py(f"list(a.{call}('virtual-2').other_displays.values())")
    assert fates == ["off", "off"]
    assert sorted(modesets) == [("disabling", "crtc-0"), ("disabling", "crtc-2")]
    assert see.modes(guest) == before[1:2] and len(see.planes(guest)) == 1
    see.await_colour(guest, see.BLACK, head=1)


@clause("E3", "R2")
@on("virtio", "qxl")
def test_a_disconnected_target_changes_nothing(guest):
    status = "/sys/class/drm/card0-Virtual-2/status"
    forced = guest.read(status) == "connected\n"
    see.scene(guest, "drop")
    guest.write(status, "off")
    before = see.debugfs(guest, "state")
    open_adapter(guest)
    for call in ("system_display_enable", "stop_device_and_release_post_display_ownership"):
        assert guest.py(f"status(a.{call}, 'Virtual-2')") == "NOT_SUPPORTED"
    assert see.debugfs(guest, "state") == before and see.master(guest) is None
    guest.write(status, "on" if forced else "detect")


@clause("E8")
@on("bochs")
def test_armed_enable_takes_no_major_fault_import_or_file(guest):
    guest.write(
        "/tmp/armed.py",
        """
        import os, resource, sys, wddmkms
        def costs():
            return resource.getrusage(resource.RUSAGE_SELF).ru_majflt, set(sys.modules)
        with wddmkms.open_adapter() as adapter:
            adapter.arm()
            os.system("sync; echo 3 >/proc/sys/vm/drop_caches")
            before = costs()
            os.access("/BEGIN", 0)
            adapter.system_display_enable()
            adapter.system_display_write(bytes(400), width=10)
            os.access("/END", 0)
            assert costs() == before
        """,
    )
    trace = guest.sh("strace -f -e trace=%file,%process python /tmp/armed.py 2>&1", 120)
    during = trace[trace.index("/BEGIN") : trace.index("/END")].splitlines()[1:-1]
    allowed = ('"/dev', '"/proc', '"/sys', "AT_EMPTY_PATH")
    assert [line for line in during if not any(path in line for path in allowed)] == []


@on("bochs")
def test_a_descriptor_or_an_object_with_one_stays_the_callers(guest):
    guest.py(
        """
        import types, wddmkms
        card = types.SimpleNamespace(fd=os.open("/dev/dri/card0", os.O_RDWR))
        for given in (card, card.fd):
            with wddmkms.open_adapter(given) as adapter:
                adapter.system_display_enable()
        """
    )
    assert see.master(guest) == "python" and see.frame_buffers(guest) == 1
    guest.py("os.close(card.fd)")


@clause("T1", "T2")
@legacy_too
@pytest.mark.parametrize("call", ["stop_device", "reset_device"])
@on("bochs", "virtio")
def test_stop_and_reset_bring_the_console_while_the_card_is_open(guest, legacy, call):
    see.mark_console(guest)
    buffers, terminal = see.frame_buffers(guest), see.terminal(guest)
    open_adapter(guest, legacy)
    guest.py("a.commit_vidpn(VidPn((VidPnPath(a.targets()[0].id, VideoMode(640, 480)),)))")
    until(lambda: see.size(guest.screendump()) == (640, 480))
    guest.py(f"a.{call}()")
    see.await_console(guest)
    assert (see.frame_buffers(guest), see.terminal(guest)) == (buffers, terminal)
    assert see.master(guest) is None


@clause("R10", "R15", "A1")
@on("bochs", "virtio")
def test_a_released_picture_outlives_the_program(guest):
    see.mark_console(guest)
    guest.write(
        "/tmp/splash.py",
        """
        import os, wddmkms
        adapter = wddmkms.open_adapter()
        print(bytes(adapter.stop_device_and_release_post_display_ownership()).hex(), flush=True)
        adapter.framebuffer[57:87, 101:141] = 0xFF8000
        adapter.flush()
        os.kill(os.getpid(), 9)
        """,
    )
    left = guest.run("python /tmp/splash.py").out.strip()
    await_block(guest, 1280, 800)
    open_adapter(guest)
    found = guest.py("i = a.acquire_post_display_ownership(); a.close(); bytes(i).hex(), i.origin")
    assert found == [left, "handoff"]
    see.scene(guest)
    see.await_colour(guest, see.SCENE)
    until(lambda: see.holder(guest) is None)


@clause("S1", "S2", "S3")
@legacy_too
@on("bochs", "virtio")
def test_start_is_black_with_sync_until_the_first_frame(guest, legacy):
    see.scene(guest, "mode=1024x768 drop")
    open_adapter(guest, legacy)
    with see.modesets(guest) as modesets:
        assert guest.py("a.start_device().origin") == "previous-owner"
        guest.py("a.system_display_write(orange, 101, 57, width=40)")
        see.await_colour(guest, see.BLACK)
        assert see.modes(guest)[0] == "1024x768"
        guest.py("a.set_source_visibility(True)")
        await_block(guest, 1024, 768)
    assert modesets == []


@clause("C1", "C2", "C3", "C4", "C5", "C6", "C7", "C8", "C9")
@legacy_too
@on("bochs", "virtio")
def test_every_row_of_the_commit_table(guest, legacy):
    open_adapter(guest, legacy)
    guest.py("at = lambda *size: VidPn((VidPnPath(a.targets()[0].id, VideoMode(*size)),))")
    guest.py("a.commit_vidpn(at(800, 600))")
    assert see.modes(guest) == ["800x600"]

    before = see.debugfs(guest, "state")
    assert guest.py("status(a.commit_vidpn, at(640, 480), 4)") == "INVALID_PARAMETER"
    assert guest.py("status(a.commit_vidpn, at(801, 600))") == "GRAPHICS_MODE_NOT_IN_MODESET"
    assert see.debugfs(guest, "state") == before

    guest.py("a.commit_vidpn(at(800, 600), 3)")
    assert see.modes(guest) == [] and '"800x600"' in see.debugfs(guest, "state")
    guest.py("a.system_display_write(orange, 101, 57, width=40); a.commit_vidpn(at(800, 600), 1)")
    await_block(guest, 800, 600)

    guest.py("a.commit_vidpn(at(800, 600), 3)")
    with see.modesets(guest) as modesets:
        guest.py(
            "a.commit_vidpn(at(1024, 768), 2); a.system_display_write(orange, 101, 57, width=40)"
        )
        guest.py("a.commit_vidpn(VidPn(), 0)")
    assert modesets == [] and see.modes(guest) == []

    guest.write("/sys/class/drm/card0-Virtual-1/status", "off")
    guest.py("a.commit_vidpn(at(1024, 768), 1)")
    assert see.modes(guest) == ["1024x768"]
    await_block(guest, 1024, 768)
    guest.py("a.set_power_state(PowerState.D3)")
    assert see.modes(guest) == []
    guest.py("a.set_power_state(PowerState.D0)")
    assert see.modes(guest) == ["1024x768"]
    guest.write("/sys/class/drm/card0-Virtual-1/status", "detect")


@legacy_too
@on("small-vram")
def test_with_no_video_memory_for_a_second_buffer(guest, legacy):
    see.scene(guest, "mode=1280x800 pan=240 evict drop")
    open_adapter(guest, legacy)
    guest.py("a.system_display_enable(); a.system_display_write(orange, 101, 57, width=40)")
    until(lambda: abs(guest.screendump() - with_block(1280, 800).astype(int)).max() <= 7)
    guest.py("a.close()")
    see.await_colour(guest, (0x80, 0x80, 0x80))
    guest.sh("wddmkms handoff")
    see.await_colour(guest, see.BLACK)
    assert see.modes(guest) == ["1280x800"]


@pytest.mark.long
@on("bochs")
def test_500_cycles_leave_no_buffer_or_descriptor(guest):
    see.mark_console(guest)
    buffers = see.frame_buffers(guest)
    before, after = guest.py(
        """
        import wddmkms
        counts = []
        for cycle in range(500):
            with wddmkms.open_adapter(legacy=bool(cycle % 2)) as adapter:
                adapter.system_display_enable()
                adapter.system_display_write(bytes(400), width=10)
            counts.append(len(os.listdir("/proc/self/fd")))
        counts[0], counts[-1]
        """,
        600,
    )
    assert before == after and see.frame_buffers(guest) == buffers
    see.await_console(guest)


@legacy_too
@on("virtio")
def test_a_failure_in_any_libdrm_call_leaks_nothing(guest, legacy):
    """Below the device interface, where legacy KMS stops half way and descriptors exist."""
    see.scene(guest, "heads drop")
    before = see.planes(guest), see.modes(guest), see.frame_buffers(guest)
    runs, leaked = guest.py(
        f"""
        import itertools, wddmkms
        from wddmkms.display import _atomic, _kms, _legacy
        from wddmkms._native import ffi, lib
        class Failing:
            def __getattr__(self, name):
                global countdown
                if name.startswith("drmMode") and any(w in name for w in FAILING):
                    countdown -= 1
                    if countdown == 0:
                        return lambda *_: setattr(ffi, "errno", 12) or -12
                return getattr(lib, name)
        FAILING = ("Dumb", "AddFB2", "Commit", "SetCrtc", "DirtyFB")
        _atomic.lib = _kms.lib = _legacy.lib = Failing()
        descriptors = len(os.listdir("/proc/self/fd"))
        for turn in itertools.count(1):
            countdown = turn
            with wddmkms.open_adapter(legacy={legacy}) as adapter:
                with contextlib.suppress(wddmkms.ContractError):
                    adapter.system_display_enable()
                    adapter.system_display_write(bytes(400), width=10)
            if countdown > 0:
                break
        _atomic.lib = _kms.lib = _legacy.lib = lib
        turn, len(os.listdir("/proc/self/fd")) - descriptors
        """
    )
    assert runs > 6 and leaked == 0
    assert (see.planes(guest), see.modes(guest), see.frame_buffers(guest)) == before


@on("bochs")
def test_a_forked_child_leaves_its_parents_screen_alone(guest):
    guest.write(
        "/tmp/fork.py",
        """
        import os, signal, wddmkms
        with wddmkms.open_adapter() as adapter:
            adapter.system_display_enable()
            adapter.system_display_fill(0xFF8000, 0, 0, 9999, 9999)
            if os.fork() == 0:
                raise SystemExit
            os.wait()
            print("child left", flush=True)
            signal.pause()
        """,
    )
    guest.spawn("python /tmp/fork.py").expect("child left", 90)
    assert see.is_all(guest.screendump(), see.WRITTEN) and see.master(guest) == "python"
