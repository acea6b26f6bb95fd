"""The Debian package under dpkg and a real systemd. It has only what it depends on: no numpy."""

import hashlib
import json
import subprocess
import sys

import pytest

from tests.guest import desktop, disks
from tests.guest import observe as see
from tests.guest.machines import BOCHS, Machine
from tests.guest.qemu import until
from tests.guest.services import CHECKS, CONFIG

pytestmark = [pytest.mark.guest, pytest.mark.long]
SOURCES = ("debian", "dracut", "native", "systemd", "udev", "wddmkms", "pyproject.toml", "setup.py")
WDDMKMS = "/usr/bin/wddmkms"  # the guest's PATH starts with the checkout's
UNITS = "/etc/systemd/system"
RED = (0x80, 0, 0)


def disk():
    listing = ["git", "ls-files", "-coz", "--exclude-standard", *SOURCES]
    names = subprocess.check_output(listing, cwd=disks.CHECKOUT, text=True).split("\0")
    paths = (disks.CHECKOUT / name for name in sorted(names))
    sources = hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.is_file()))
    words = disks.system(), sys.executable, sources.hexdigest()
    return disks.cached("package", disks.HERE / "package", *words) / "disk.img"


@pytest.fixture
def guest(boot):
    guest = boot(Machine((BOCHS,), systemd=True, disk=disk))
    unpack = "tar -xf /mnt/depends.tar -C / --keep-directory-symlink"
    guest.sh(f"test -e /run/depends || {{ {unpack} && touch /run/depends; }}")
    return guest


def dpkg(guest, words):
    """With nobody to answer a question."""
    done = guest.run(f"dpkg --force-unsafe-io {words}", 400)
    print(done.out, done.err)
    assert done.status == 0 and "Traceback" not in done.err and "could not" not in done.out
    return done.out + done.err


def armed_by(guest):
    return guest.read(f"/proc/{desktop.pid_of(guest, 'wddmkms-watch')}/cmdline").split("\0")[1]


def problems(guest):
    found = json.loads(guest.sh(f"{WDDMKMS} status --json", 120))["problems"]
    return [each["problem"] for each in found if "crash" not in each["problem"]]


def purge(guest):
    dpkg(guest, "--purge wddmkms")
    places = "/etc /run /usr/bin /usr/lib/dracut /usr/lib/python3 /usr/lib/systemd /usr/lib/udev"
    places += " /usr/local /usr/share/doc /usr/share/man /var/lib"
    # systemd's own links, for units that it still remembers.
    left = guest.sh(f"find {places} -name '*wddmkms*' ! -path '/run/systemd/units/*'", 120)
    assert left == "" and guest.run("pgrep wddmkms").status == 1
    see.await_live_console(guest)


def test_install_an_emergency_an_upgrade_under_a_screen_and_a_holder_and_purge(guest):
    dpkg(guest, "--install /mnt/this.deb")
    guest.sh("logger -p emerg 'Disk failed'")
    see.await_qr(guest, "Disk failed")
    assert armed_by(guest) == WDDMKMS
    guest.press("x")
    until(lambda: see.master(guest) is None)

    # Copying a picture is among what a holder loads only when it is asked to.
    guest.sh(f"{WDDMKMS} mode 1024x768 && logger -p emerg 'Fan failed'")
    see.await_qr(guest, "Fan failed")
    processes = see.holder(guest), desktop.pid_of(guest, "wddmkms-watch")
    with see.modesets(guest) as modesets:
        said = dpkg(guest, "--install /mnt/next.deb")
    assert modesets == [] and "Fan failed" in see.qr_text(guest.screendump())
    assert "the armed service shows a stop screen" in said
    assert problems(guest) == ["the armed service still runs the release from before an upgrade"]
    guest.press("x")
    see.await_colour(guest, see.BLACK)
    done = guest.run(f"{WDDMKMS} handoff --keep-image")
    assert (done.status, done.err) == (0, "") and see.size(guest.screendump()) == (1024, 768)
    assert (see.holder(guest), desktop.pid_of(guest, "wddmkms-watch")) == processes

    guest.write(CHECKS, "{}")
    purge(guest)


def test_it_takes_over_from_the_first_release_and_an_upgrade_leaves_the_cover_up(guest):
    guest.sh("/mnt/first/wddmkms install && ln -s /mnt/first/wddmkms /usr/local/bin", 180)
    guest.write(CONFIG, config := 'background = "#800000"\ncover = true\n')
    guest.sh(f"rm {UNITS}/sysinit.target.wants/wddmkms-kdump.service")
    assert armed_by(guest) == "/mnt/first/wddmkms"

    assert "/usr/local/bin/wddmkms hides" in dpkg(guest, "--install /mnt/this.deb")
    guest.sh("rm /usr/local/bin/wddmkms; logger -p emerg 'Disk failed'")
    see.await_qr(guest, "Disk failed")
    assert see.share(guest.screendump(), RED) > 0.3 and armed_by(guest) == WDDMKMS
    assert guest.read(CONFIG) == config and guest.sh("ls /etc/wddmkms") == "wddmkms.toml"
    ours = f"find {UNITS} /etc/udev /usr/local -name '*wddmkms*' -printf '%f %l\\n'"
    enabled = [f"wddmkms-{name}.service" for name in ("cover", "health", "kexec", "last-crash")]
    links = guest.sh(f"{ours} | sort").replace("/usr/lib", "/lib").splitlines()
    assert links == [
        f"{unit} /lib/systemd/system/{unit}" for unit in (*enabled, "wddmkms-watch.service")
    ]
    shown = guest.sh("systemctl show -p FragmentPath -p DropInPaths 'wddmkms-*'")
    assert "/lib/systemd/system/wddmkms-.service.d/sandbox.conf" in shown and "/etc" not in shown

    guest.press("x")
    see.await_colour(guest, RED)
    # Only the part that acts on services: all of an upgrade takes most of a minute.
    service = desktop.pid_of(guest, "wddmkms-watch")
    said = guest.sh("/usr/bin/python3 -m wddmkms.install._for_dpkg upgrade", 120)
    assert "shows the cover" in said and desktop.pid_of(guest, "wddmkms-watch") == service
    assert see.is_all(guest.screendump(), RED)
    purge(guest)
