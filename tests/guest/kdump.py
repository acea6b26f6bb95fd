"""A real crash into a crash kernel, and what the screen shows of the dump."""

from tests.guest import observe as see
from tests.guest.disks import PREFIX
from tests.guest.qemu import until

SAVED = "/run/dump-saved"  # the uptime, and our use of the CPU, once the dump was saved


def crash(guest, arguments="", megabytes=80):
    """Into Debian's kdump-tools. When that would reboot, it starts the agent instead."""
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
    panic(guest, megabytes)


def panic(guest, megabytes):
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


def percentages(guest):
    """Each figure that the screen shows, up to the 99 of a dump that is saved."""
    readings = []

    def read_percent():
        number = see.percent(guest.screendump())
        if number is not None and number not in readings[-1:]:
            readings.append(number)
        return number

    until(lambda: (read_percent(), guest.has_spoken())[1], 150)
    until(lambda: read_percent() == 99, 15)
    return readings
