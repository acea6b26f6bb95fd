"""A real crash into Debian's kdump-tools."""

from tests.guest.disks import PREFIX

SAVED = "/run/dump-saved"  # the uptime, and our use of the CPU, once the dump was saved


def crash(guest, arguments="", megabytes=80):
    """When kdump-tools would reboot, the crash kernel starts the agent instead."""
    guest.spoiled = True
    guest.sh("rm /sbin/reboot")
    guest.write(
        "/sbin/reboot",
        f"""\
        #!/bin/sh
        cat /proc/uptime /sys/fs/cgroup/system.slice/wddmkms-kdump.service/cpu.stat >{SAVED}
        exec {PREFIX}/bin/python {PREFIX}/inside/agent.py
        """,
    )
    guest.sh("chmod +x /sbin/reboot")
    guest.sh(f"echo 'KDUMP_CMDLINE=\"console=ttyS0 quiet {arguments}\"' >>/etc/default/kdump-tools")
    guest.sh("kdump-config load && sync", 120)
    assert guest.read("/sys/kernel/kexec_crash_loaded") == "1\n"
    assert guest.read("/sys/kernel/kexec_crash_size") == f"{320 << 20}\n"
    # Pipe buffers are kernel memory, which makedumpfile keeps: they give the dump some length.
    guest.py(
        f"""
        import fcntl
        noise = os.urandom(1 << 20)
        for _ in range({megabytes}):
            pipe = os.pipe()[1]
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, len(noise))
            os.write(pipe, noise)
        """
    )
    guest.send("write('/proc/sysrq-trigger', 'c')")
