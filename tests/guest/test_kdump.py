"""The stop screen in the crash kernel."""

import pytest

from tests.guest import desktop, kdump
from tests.guest import observe as see
from tests.guest.machines import on


def assert_dump_is_as_without_us(guest):
    guest.await_agent()
    assert guest.sh("systemctl is-active wddmkms-kdump") == "active"
    assert "Out of memory" not in guest.sh("dmesg")
    guest.sh("systemctl stop wddmkms-kdump")
    guest.sh("makedumpfile -F -c -d 31 /proc/vmcore 2>/dev/null | cmp - /var/crash/*/dump.*", 300)


@on("kdump")
def test_the_cause_and_the_progress_show_until_the_reboot(guest):
    desktop.install(guest)
    kdump.crash(guest)
    text = see.await_qr(guest, "Kernel panic - not syncing: sysrq triggered crash", 180)
    assert "sysrq_handle_crash" in text
    guest.press("x")
    readings = kdump.percentages(guest)
    # Most of this guest's memory is free, and lies after the part that takes the time.
    assert len(readings) >= 4 and readings == sorted(readings) and readings[-2] > 15
    assert see.is_stop_screen(guest.screendump())
    assert_dump_is_as_without_us(guest)


@pytest.mark.long
@on("kdump-headless")
def test_with_no_display_the_dump_is_the_same(guest):
    desktop.install(guest)
    kdump.crash(guest, megabytes=0)
    assert_dump_is_as_without_us(guest)
