"""What the sources of physical GPUs' drivers say they do, acted out on top of bochs."""

from tests.guest import observe as see
from tests.guest.machines import both_backends, on
from tests.guest.qemu import until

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
