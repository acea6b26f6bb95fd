"""A real crash into Debian's kdump-tools."""

from tests.guest.disks import PREFIX


def crash(guest, arguments=""):
    """When kdump-tools would reboot, the crash kernel starts the agent instead."""
    guest.spoiled = True
    guest.sh("rm /sbin/reboot")
    guest.write("/sbin/reboot", f"#!/bin/sh\nexec {PREFIX}/bin/python {PREFIX}/inside/agent.py\n")
    guest.sh("chmod +x /sbin/reboot")
    guest.sh(f"echo 'KDUMP_CMDLINE=\"console=ttyS0 quiet {arguments}\"' >>/etc/default/kdump-tools")
    guest.sh("kdump-config symlinks $(uname -r) && kdump-config load && sync", 120)
    assert guest.read("/sys/kernel/kexec_crash_loaded") == "1\n"
    assert guest.read("/sys/kernel/kexec_crash_size") == f"{320 << 20}\n"
    guest.send("write('/proc/sysrq-trigger', 'c')")
