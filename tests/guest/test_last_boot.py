"""The boot after a real panic, with the log in UEFI's variables and in ramoops."""

import json

import pytest

from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until

UNIT = "wddmkms-last-crash"
AT_BOOT = "wddmkms panic --last-boot --at-boot"
# An oops and then a panic, so that the kernel saves two dumps.
CRASH = (
    "sync; echo 1 >/proc/sys/kernel/panic_on_oops; modprobe crash;"
    " echo null_dereference >/sys/kernel/debug/crash"
)
CAUSE = {"kind": "null-dereference", "function": "crash_null_dereference", "module": "crash"}


def last_crash(guest):
    return json.loads(guest.sh("wddmkms status --json"))["last_crash"]


def await_end_of_unit(guest):
    until(lambda: guest.sh(f"systemctl show -p SubState --value {UNIT}") == "exited", 90, 0.5)


@pytest.mark.long
@on("efi-pstore")
def test_the_unit_shows_a_panic_once_and_gives_way_to_a_kiosk(guest):
    guest.spoiled = True
    guest.write("/etc/wddmkms/wddmkms.toml", "timeout = 300")
    guest.sh("rm /etc/systemd/system/systemd-pstore.service; modprobe efi_pstore")
    guest.sh("wddmkms install", 180)
    before = guest.sh("date '+%F %T'")
    guest.restart_by(CRASH)
    guest.await_boot()
    text = see.await_qr(guest, "crash_null_dereference", 90)
    assert guest.sh("systemctl list-jobs --no-legend; ls /sys/fs/pstore") in (
        "",
        "No jobs running.",
    )
    guest.sh("sleep 2")  # getty starts as the boot ends, and the screen may have to be drawn again
    until(lambda: see.is_stop_screen(guest.screendump()) and see.master(guest) is None)
    assert see.terminal(guest)[0] == "tty1"

    kiosk = see.scene(guest)
    await_end_of_unit(guest)
    assert see.is_all(guest.screendump(), see.SCENE)
    kiosk.signal("USR1")
    see.await_colour(guest, see.GREEN)
    found = last_crash(guest)
    assert found.items() >= {**CAUSE, "source": "pstore", "shown": True}.items()
    assert before <= found["time"][:19] <= guest.sh("uptime -s") and found["time"] in text
    boot = guest.read("/proc/sys/kernel/random/boot_id").strip().replace("-", "")

    guest.restart_by("systemctl reboot")
    guest.await_agent()
    await_end_of_unit(guest)
    assert not see.is_stop_screen(guest.screendump())
    assert guest.sh("journalctl -q -o cat -t wddmkms | grep -c 'left no record'") == "1"
    assert int(guest.sh("find /var/lib/systemd/pstore -name 'dmesg-efi*' | wc -l")) > 2
    assert json.loads(guest.read("/var/lib/wddmkms/shutdown.json")) == {"version": 1, "boot": boot}


@on("ramoops")
def test_a_record_that_stays_in_pstore_is_shown_once_and_only_on_a_free_display(guest):
    def await_boot():
        guest.await_boot()
        return guest.sh("mount -t pstore pstore /sys/fs/pstore; md5sum /sys/fs/pstore/*")

    guest.restart_by(CRASH)
    records = await_boot()
    assert records.count("dmesg-ramoops") == 2
    assert json.loads(guest.sh("wddmkms explain --last-boot --json")).items() >= CAUSE.items()

    job = guest.spawn(f"{AT_BOOT} -v --force").expect("there is no display driver")
    job.signal("STOP")
    guest.sh("modprobe bochs")
    kiosk = see.scene(guest)
    job.signal("CONT")
    assert job.expect("not shown, since scene").wait().status == 0
    assert see.is_all(guest.screendump(), see.SCENE)
    kiosk.end()

    job = guest.spawn(AT_BOOT)
    see.await_qr(guest, "crash_null_dereference")
    assert see.master(guest) is None
    guest.press("x")
    assert job.wait().status == 0 and not see.is_stop_screen(guest.screendump())
    assert "shown already" in guest.run(AT_BOOT).err

    guest.restart_by("sync; echo b >/proc/sysrq-trigger")
    assert await_boot() == records
    done = guest.run("modprobe bochs; wddmkms panic --last-boot --json")
    assert done[:2] == (0, "") and "no record" in done.err
