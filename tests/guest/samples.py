"""Puts the examples, and what the manual's recipes start from, into a guest."""

import time

from tests.guest.disks import CHECKOUT

FOLDER = "/tmp/checkout"
SPLASH = (0x20, 0x30, 0x40)  # the background of examples/splash.py


def copy(guest, *names):
    for name in names:
        guest.write(f"{FOLDER}/{name}", (CHECKOUT / name).read_text())


def save_crash(guest):
    """Where kdump-tools would have saved it, a minute before this boot."""
    when = guest.py("int(time.time() - time.clock_gettime(time.CLOCK_BOOTTIME))") - 60
    stamp = time.strftime("%Y%m%d%H%M", time.gmtime(when))
    path = f"/var/crash/{stamp}/dmesg.{stamp}"
    guest.write(path, (CHECKOUT / "tests/report/kernel/logs/null-deep-chain.log").read_text())
    guest.py(f"os.utime({path!r}, ({when}, {when}))")
