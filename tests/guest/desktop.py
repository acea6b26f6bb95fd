"""Real display programs for the systemd guest: weston under logind, and plymouth."""

from tests.guest import observe as see
from tests.guest.qemu import until

DESKTOP = (0x20, 0xA0, 0x60)
WESTON_INI = """
[core]
idle-time=0
require-input=false
[shell]
background-color=0xff20a060
panel-position=none
startup-animation=none
[output]
name=Virtual-1
mode=1024x768
"""
WESTON = (
    "systemd-run -q -u weston -p PAMName=login -p User=root -p TTYPath=/dev/tty7"
    " -p StandardInput=tty -p StandardError=journal -p Before=multi-user.target"
    " weston --backend=drm-backend.so --use-pixman --config=/etc/weston.ini"
)


def is_desktop(image):
    return see.share(image, DESKTOP) > 0.95


def start_weston(guest):
    guest.write("/etc/weston.ini", WESTON_INI)
    guest.sh(f"chvt 7; {WESTON}")
    until(lambda: is_desktop(guest.screendump()), 90)


def stop_weston(guest):
    guest.sh("pkill -CONT weston; pkill -x weston; systemctl stop weston; chvt 1")
    until(lambda: guest.run("pgrep weston").status == 1)
    guest.run("systemctl reset-failed")


def start_plymouth(guest):
    guest.sh(
        "systemd-run -q -u splash -p Type=forking -p DefaultDependencies=no plymouthd --tty=tty1"
        " --kernel-command-line='splash plymouth.ignore-serial-consoles plymouth.splash=spinner'"
        " && plymouth show-splash"
    )
    until(lambda: see.master(guest) == "plymouthd", 60)


def install(guest, config=""):
    """With the armed service stopped, unless there is a config for it."""
    guest.write("/etc/wddmkms/wddmkms.toml", config)
    if guest.run("test -e /etc/systemd/system/wddmkms-watch.service").status:
        guest.sh("wddmkms install", 180)
    guest.sh(f"systemctl {'restart' if config else 'stop'} wddmkms-watch", 120)


def pid_of(guest, unit):
    return int(guest.sh(f"systemctl show -p MainPID --value {unit}"))
