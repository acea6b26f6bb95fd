"""The display across a real kexec."""

import json

import pytest

from tests.guest import desktop
from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until

clause = pytest.mark.clause
RECORD = "/var/lib/wddmkms/kexec.json"


def kexec(guest, arguments):
    guest.spoiled = True
    guest.sh("dmesg -n 5")
    guest.sh(
        "kexec -l /boot/vmlinuz-$(uname -r) --initrd /boot/initrd.img-$(uname -r)"
        f' --command-line "console=ttyS0 quiet panic=-1 {arguments}"'
    )
    guest.send("subprocess.run(['systemctl', 'kexec']); time.sleep(1000)")


def await_holder(guest):
    guest.await_agent()
    assert "Waiting for process" not in guest.console() and "stop job" not in guest.console()
    until(lambda: see.holder(guest) and guest.run(f"ls {RECORD}").status, 90, 0.5)


@clause("R15", "A1", "S2", "S3")
@on("splash")
def test_from_plymouth_with_the_mode_on_the_command_line(guest):
    desktop.install(guest)
    desktop.start_plymouth(guest)
    assert see.modes(guest) == ["1024x768"]
    kexec(
        guest, "$(wddmkms kexec-args) drm.debug=0x10 log_buf_len=8M systemd.mask=getty@tty1.service"
    )
    await_holder(guest)
    until(lambda: see.planes(guest)[0]["allocated by"] == "wddmkms")
    assert see.modes(guest) == ["1024x768"] and see.is_all(guest.screendump(), see.BLACK)
    see.scene(guest, "mode=1024x768")
    see.await_colour(guest, see.SCENE)
    assert guest.sh("dmesg | grep -c 'enabling .CRTC'") == "1"
    until(lambda: see.holder(guest) is None)
    assert json.loads(guest.sh("wddmkms start --kexec --json"))["width"] == 0  # used once


@clause("S1")
@on("systemd")
def test_from_weston_by_the_record_alone_and_the_prompt_is_not_hidden(guest):
    desktop.install(guest)
    desktop.start_weston(guest)
    kexec(guest, "systemd.mask=getty@tty1.service")
    await_holder(guest)
    until(lambda: see.modes(guest) == ["1024x768"])
    assert see.is_all(guest.screendump(), see.BLACK)
    guest.spawn("setsid -w agetty --noclear tty1")
    see.await_console(guest)
    assert "login:" in guest.read("/dev/vcs")
