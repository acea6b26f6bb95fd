"""Follows docs/kiosk.md, and films the boot and the shutdown of the machine that it makes."""

import re

import pytest

from tests.guest import kiosk
from tests.guest import observe as see
from tests.guest.disks import CHECKOUT
from tests.guest.kiosk import BLACK, CONSOLE, COVER, STOP, await_showing, film
from tests.guest.machines import on
from tests.guest.qemu import until

pytestmark = pytest.mark.long
STEPS = re.findall(r"```sh\n(.*?)```", (CHECKOUT / "docs/kiosk.md").read_text(), re.DOTALL)
# What a real machine's initramfs does: the driver, then the splash.
EARLY_SPLASH = """
rm /etc/systemd/system/plymouth-start.service
mkdir /etc/systemd/system/plymouth-start.service.d
printf '[Service]\\nExecStartPre=/sbin/modprobe bochs\\nExecStartPre=/bin/udevadm settle\\n' \
    >/etc/systemd/system/plymouth-start.service.d/driver.conf
"""


@pytest.fixture(autouse=True)
def journal(guest):
    """For a failure's report."""
    yield
    if guest.qmp("query-status")["running"]:
        print(guest.run("journalctl -b -n80 -o short-monotonic --no-hostname").out)


def is_app(image):
    """weston-simple-shm's white frame, on the compositor's black."""
    return see.is_all(image[276:290, 520:760], 0xFF) and see.is_all(image[:270], see.BLACK)


def app(guest):
    return guest.run("pgrep -f '^weston-simple-shm'").out


@on("kiosk")
def test_from_a_fresh_debian_to_a_kiosk(guest):
    packages, *steps, reboot = STEPS
    guest.sh(packages.replace("apt install", "dpkg --status"))  # the guest has no network
    guest.sh(EARLY_SPLASH)
    for step in steps:
        guest.sh(f"set -e\n{step}", 180)
    guest.restart_by(reboot)
    guest.await_agent()

    splash = "grep -q 'plymouthd.* y .* y ' /sys/kernel/debug/dri/0/clients"
    until(lambda: guest.run(splash).status == 0, 90, 0.5)
    booting = film(guest, "systemctl is-system-running --wait || true", seconds=180)
    until(lambda: is_app(guest.screendump()), 60)
    assert CONSOLE not in booting.kinds and COVER in booting.kinds

    frozen = app(guest)
    guest.sh(f"kill -STOP {frozen}")
    until(lambda: app(guest) not in ("", frozen), 60, 1)
    broken = "mount --bind /bin/false /usr/bin/weston-simple-shm; systemctl kill -s KILL kiosk"
    assert CONSOLE not in film(guest, broken, then=STOP).kinds
    see.await_qr(guest, "times in a row")
    guest.sh("umount --lazy /usr/bin/weston-simple-shm")
    until(lambda: is_app(guest.screendump()), 60, 0.5)

    ending = kiosk.Film()
    guest.qmp("set-action", shutdown="pause")
    guest.send("run('systemctl mask --runtime plymouth-poweroff; systemctl poweroff', 600)")

    def is_off():
        for _ in range(10):
            ending.shoot(guest)
        return not guest.qmp("query-status")["running"]

    until(is_off, 120, 0.01)
    assert ending.kinds and set(ending.kinds) <= {BLACK, COVER}


@on("kiosk")
@pytest.mark.parametrize("target", ["rescue", "emergency"])
def test_a_rescue_shell_comes_through(guest, target):
    guest.spoiled = True
    guest.write("/etc/wddmkms/wddmkms.toml", "cover = true")
    guest.sh("wddmkms install", 180)
    await_showing(guest, COVER)
    # The rescue target stops our service with all others; the emergency shell alone does not.
    guest.sh(
        "systemctl start emergency.service"
        if target == "emergency"
        else "systemctl --no-block rescue"
    )
    await_showing(guest, CONSOLE)
