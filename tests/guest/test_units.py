"""The units, under a real systemd."""

import json
import re

import pytest

from tests.guest import desktop
from tests.guest import observe as see
from tests.guest.disks import PREFIX
from tests.guest.machines import on
from tests.guest.qemu import until

clause = pytest.mark.clause
ON_FAILURE = "[Unit]\nOnFailure=wddmkms-panic@%n.service\n"


def add_units(guest, **texts):
    for name, text in texts.items():
        guest.write(f"/run/systemd/system/{name}.service", text)
    guest.sh("systemctl daemon-reload")


def dismiss(guest):
    guest.press("x")
    until(lambda: not see.is_stop_screen(guest.screendump()) and see.master(guest) is None)


def emergency(guest, text):
    """With no fork, so that it works on a machine that can start nothing."""
    guest.py(
        f"""
        import socket
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as journal:
            journal.sendto(b"PRIORITY=0\\nMESSAGE={text}\\n", "/run/systemd/journal/socket")
        """
    )


def usage(guest, pid):
    """Major faults, and clock ticks of CPU."""
    fields = guest.read(f"/proc/{pid}/stat").split()
    return int(fields[11]), int(fields[13]) + int(fields[14])


@on("systemd")
def test_the_units_and_the_rule_are_valid(guest):
    desktop.install(guest)
    units = ["watch", "kdump", "kexec", "last-crash", "panic@a.service", "start@card0"]
    names = " ".join(f"wddmkms-{unit}.service" for unit in units)
    assert guest.run(f"systemd-analyze verify --man=no {names}", 120) == (0, "", "")
    settings = guest.sh(f"systemctl show -p ProtectSystem -p TimeoutStopUSec {names}").split()
    assert sorted(settings) == ["ProtectSystem=strict"] * 6 + ["TimeoutStopUSec=5s"] * 6
    targets = "sysinit.target basic.target multi-user.target graphical.target"
    assert "wddmkms" not in guest.sh(f"systemctl show -p After {targets}")
    assert "wddmkms-start@card0.service" in guest.sh("udevadm test /sys/class/drm/card0 2>&1")


@on("systemd")
def test_failed_units_share_one_screen_with_the_log_of_their_run(guest):
    desktop.install(guest)
    crash = "[Service]\nExecStart=sh -c 'echo run $$(cat /run/turn) of %n; sleep 1; {}'\n"
    add_units(
        guest,
        first=ON_FAILURE + crash.format("exit 3"),
        second=ON_FAILURE + crash.format("kill -ABRT $$$$"),
        third=ON_FAILURE + crash.format("exit 1"),
    )
    guest.sh("echo one >/run/turn; systemctl start first")
    text = see.await_qr(guest, "run one of first.service")
    assert "first.service failed: result exit-code, exit status 3" in text
    dismiss(guest)
    until(lambda: guest.run("pgrep wddmkms").status == 1)

    guest.sh("echo two >/run/turn; systemctl start first second third")
    text = see.await_qr(guest, "3 failures", 90)
    assert "second.service failed: result signal, killed by SIGABRT" in text
    assert "third.service" in text and "run two of" in text and "run one" not in text
    dismiss(guest)


@on("systemd")
def test_an_exception_a_core_dump_and_the_oom_killers_verdict_are_kept(guest):
    """The guest has no systemd-coredump, so a unit of that name logs what it would."""
    desktop.install(guest, 'units = ["hog"]')
    guest.write(
        "/run/entry",
        """\
        MESSAGE_ID=fc2e22bc6ee647b6b90729ab34a250b1
        COREDUMP_UNIT=till.service
        MESSAGE=Process 9 (till) of user 65534 dumped core.
        MESSAGE=Stack trace of thread 9:
        MESSAGE=#0  0x0000000000001139 price_for_trip (till + 0x1139)
        """,
    )
    dumper = "Type=oneshot\nUser=nobody\nExecStart=logger --journald=/run/entry"
    till = f"""ExecStart={PREFIX}/bin/python -S -c 'dict()["airport"]'"""
    add_units(
        guest,
        till=f"{ON_FAILURE}[Service]\n{till}\nExecStopPost=systemctl start systemd-coredump@1\n",
        hog="[Service]\nMemoryMax=16M\nMemorySwapMax=0\nExecStart=tail /dev/zero\n",
        **{"systemd-coredump@": f"[Service]\n{dumper}\n"},
    )
    guest.sh("systemctl start hog till")
    text = see.await_qr(guest, "2 failures", 60)
    assert "\nKeyError: 'airport'\n" in text and "#0 price_for_trip (till + 0x1139)" in text
    assert re.search(r"Killed process \d+ \(tail\)", text)
    dismiss(guest)


@pytest.mark.parametrize("by", ["OnFailure", "watch"])
@on("systemd")
def test_the_screen_gives_way_to_the_kiosk_that_it_reported(guest, by):
    desktop.install(guest, 'units = ["kiosk"]' * (by == "watch"))
    # Before systemd 254, OnFailure= is not run for a failure that is followed by a restart.
    restart = "Restart=always\nRestartSec=6\n" * (by == "watch")
    service = f"[Service]\nExecStart=/opt/wddmkms/bin/scene /dev/dri/card0\n{restart}"
    add_units(guest, kiosk=ON_FAILURE * (by == "OnFailure") + service)
    guest.sh("systemctl start kiosk")
    see.await_colour(guest, see.SCENE)
    guest.sh("systemctl kill -s KILL kiosk")
    see.await_qr(guest, "kiosk.service failed: result signal, killed by SIGKILL")
    if not restart:
        guest.sh("systemctl start kiosk")
    see.await_colour(guest, see.SCENE)
    pid = desktop.pid_of(guest, "kiosk")
    until(lambda: len(see.debugfs(guest, "clients").splitlines()) == 2)
    guest.sh(f"kill -USR1 {pid}")
    see.await_colour(guest, see.GREEN)
    assert guest.sh("systemctl show kiosk -p NRestarts --value") == str(int(bool(restart)))
    guest.sh("systemctl stop kiosk")


@pytest.mark.parametrize("by", ["OnFailure", "watch"])
@on("systemd")
def test_the_log_of_a_kiosk_with_its_own_user_and_login_session(guest, by):
    """journald files its lines under the session and the user, and not under the unit."""
    desktop.install(guest, 'units = ["cage"]' * (by == "watch"))
    # Not useradd, which a minimal Debian 13 lacks.
    guest.sh("systemd-sysusers --inline 'u kiosk 1500 - / /bin/sh'")
    guest.sh("mkdir /var/log/journal && journalctl --flush")
    service = "User=kiosk\nPAMName=login\nExecStart=sh -c 'sleep 3; echo no GPU; sleep 1; exit 1'"
    add_units(guest, cage=ON_FAILURE * (by == "OnFailure") + f"[Service]\n{service}\n")
    guest.sh("systemctl start cage")
    assert "cage.service failed" in see.await_qr(guest, "no GPU", 60)
    assert guest.sh("journalctl -q -o cat _SYSTEMD_UNIT=cage.service | grep -c GPU; true") == "0"
    dismiss(guest)
    guest.sh("loginctl terminate-user kiosk; journalctl --relinquish-var; rm -r /var/log/journal")
    guest.sh("systemctl restart systemd-journald")


@on("systemd")
def test_watch_tells_of_a_failure_at_its_own_start_and_of_a_missing_dependency(guest):
    desktop.install(guest)
    guest.write("/etc/wddmkms/wddmkms.toml", 'units = ["early", "needy"]')
    add_units(
        guest,
        early="[Service]\nType=oneshot\nExecStart=false\n",
        needy="[Unit]\nRequires=base.service\nAfter=base.service\n[Service]\nExecStart=true\n",
        base="[Service]\nType=oneshot\nExecStart=false\n",
    )
    guest.sh("rm -f /run/wddmkms/watch.cursor; journalctl --rotate --vacuum-time=1us")
    guest.run("systemctl start --no-block wddmkms-watch; systemctl start early")
    see.await_qr(guest, "early.service failed")
    dismiss(guest)
    guest.run("systemctl start needy")
    see.await_qr(guest, "needy.service failed: result dependency")
    dismiss(guest)


@on("systemd")
def test_the_desktop_comes_back_when_watch_is_killed_over_it(guest):
    desktop.install(guest, "on_emergency = true")
    desktop.start_weston(guest)
    emergency(guest, "Over the desktop")
    see.await_qr(guest, "Over the desktop")
    guest.sh(f"kill -KILL {desktop.pid_of(guest, 'wddmkms-watch')}")
    until(lambda: desktop.is_desktop(guest.screendump()) and see.terminal(guest)[0] == "tty7")
    desktop.stop_weston(guest)
    see.mark_console(guest)


@on("systemd")
def test_the_kexec_unit_does_not_keep_a_separate_var_mounted(guest):
    desktop.install(guest)
    folder = "/run/systemd/system/wddmkms-kexec.service.d"
    guest.write(f"{folder}/holder.conf", "[Service]\nType=exec\nExecStart=\nExecStart=sleep 100\n")
    guest.sh(
        "mount -t tmpfs own-var /var; systemctl daemon-reload; systemctl restart wddmkms-kexec"
    )
    pid = desktop.pid_of(guest, "wddmkms-kexec")
    guest.sh(f"nsenter -m -t {pid} mkdir -p /var/lib/wddmkms/probe")
    # Another process in the unit's mount namespace, which outlasts the unit as the holder does.
    holder = guest.spawn(f"nsenter -m -t {pid} sleep 100")
    until(lambda: guest.read(f"/proc/{holder.pid}/comm") == "sleep\n")
    guest.sh("systemctl stop var.mount")
    mounts = guest.read(f"/proc/{holder.pid}/mountinfo")
    guest.sh(f"rm -r {folder}; systemctl daemon-reload; systemctl start wddmkms-kexec")
    assert "own-var" not in mounts


@on("systemd")
def test_watch_fires_once_for_root_and_never_for_others(guest):
    desktop.install(guest, "on_emergency = true")
    guest.sh("setpriv --reuid 1000 systemd-cat -p emerg echo from a user; logger -p crit only crit")
    guest.sh("sleep 2")
    assert not see.is_stop_screen(guest.screendump())
    emergency(guest, "The array is gone")
    see.await_qr(guest, "The array is gone")
    dismiss(guest)

    pid = desktop.pid_of(guest, "wddmkms-watch")
    guest.sh("systemctl restart systemd-journald; journalctl --rotate; sleep 2")
    assert not see.is_stop_screen(guest.screendump())
    emergency(guest, "After journald came back")
    assert "failures" not in see.await_qr(guest, "After journald came back")
    assert desktop.pid_of(guest, "wddmkms-watch") == pid
    dismiss(guest)
    guest.sh("systemctl restart wddmkms-watch; sleep 2")
    assert not see.is_stop_screen(guest.screendump())


def status(guest):
    return json.loads(guest.sh("wddmkms status --json"))


def logged(guest, words):
    """Our latest journal entry with these words."""
    lines = guest.sh("journalctl -t wddmkms -o json").splitlines()
    return next(e for e in map(json.loads, reversed(lines)) if words in e["MESSAGE"])


@pytest.mark.parametrize("by", ["OnFailure", "watch"])
@on("systemd")
def test_an_incident_waits_for_a_busy_display(guest, by):
    desktop.install(guest, "on_emergency = true" * (by == "watch"))
    owner = see.scene(guest)
    if by == "watch":
        emergency(guest, words := "The array is gone")
    else:
        add_units(guest, backup=ON_FAILURE + "[Service]\nExecStart=false\n")
        guest.sh("systemctl start backup")
        words = "backup.service failed"
    until(lambda: words in guest.run("journalctl -t wddmkms -p warning..warning").out)
    guest.sh("sleep 3")
    assert see.is_all(guest.screendump(), see.SCENE)
    entry = logged(guest, "put off")
    assert entry["ERRNO"] == "16" and f"scene (pid {owner.pid})" in entry["MESSAGE"]
    if by == "watch":
        found = status(guest)
        assert found["pending"] == 1 and "put off" in found["last_trigger"]["outcome"]
        assert any("force = true" in fault["remedy"] for fault in found["problems"])
    owner.end()
    see.await_qr(guest, words)
    assert logged(guest, ": shown")["PRIORITY"] == "5"
    assert words in status(guest)["screen"]["messages"][0]
    dismiss(guest)


@on("systemd")
def test_status_names_each_fault_in_the_set_up_and_install_keeps_a_unit_disabled(guest):
    def problems():
        return " ".join(fault["problem"] for fault in status(guest)["problems"])

    desktop.install(guest, 'units = ["systemd-journald", "getty@*"]')
    assert problems() == (
        "no crash kernel is loaded, so no screen comes when the kernel crashes"
        " pstore has no back end either, so the boot after a crash cannot tell of it"
    )
    guest.write("/etc/wddmkms/wddmkms.toml", 'units = ["kiosq", "playr@*"]\nprivat = true')
    guest.sh("mv /sbin/vmcore-dmesg /tmp; systemctl disable wddmkms-kdump")
    said = problems()
    guest.sh("mv /tmp/vmcore-dmesg /sbin")
    for words in (
        "kiosq",
        "playr@*",
        "privat",
        "newer than",
        "kdump.service is not",
        "vmcore-dmesg",
    ):
        assert words in said

    guest.sh("systemctl disable --no-reload --now wddmkms-watch; wddmkms install", 180)
    states = guest.run("systemctl is-enabled wddmkms-watch; systemctl is-active wddmkms-watch")
    guest.sh("systemctl enable wddmkms-watch wddmkms-kdump")
    assert states.out.split() == ["disabled", "inactive"]


@on("systemd")
def test_an_idle_watch_goes_unnoticed(guest):
    desktop.install(guest, "timeout = 600")
    pid = desktop.pid_of(guest, "wddmkms-watch")
    assert guest.read(f"/proc/{pid}/oom_score_adj") == "-1000\n"
    assert len(see.debugfs(guest, "clients").splitlines()) == 1
    switches = f"grep ^voluntary /proc/{pid}/status | cut -f2"
    before = int(guest.sh(f"sleep 1; {switches}"))
    assert int(guest.sh(f"sleep 3; {switches}")) - before <= 2

    desktop.start_weston(guest)
    emergency(guest, "Over the desktop")
    see.await_qr(guest, "Over the desktop")
    guest.press("x")
    until(lambda: desktop.is_desktop(guest.screendump()))
    desktop.stop_weston(guest)
    see.mark_console(guest)
    see.scene(guest).end()
    see.await_live_console(guest)


@on("systemd")
def test_uninstall_stops_the_services_and_keeps_an_edited_config(guest):
    desktop.install(guest, "timeout = 600")
    assert "kept /etc/wddmkms/wddmkms.toml" in guest.sh("wddmkms uninstall")
    assert guest.run("pgrep wddmkms").status == 1
    assert (
        guest.sh("find /etc /usr/local -name '*wddmkms*' -type f,l") == "/etc/wddmkms/wddmkms.toml"
    )


@clause("E8")
@on("systemd")
def test_watch_draws_with_memory_exhausted_and_with_the_disks_frozen_or_gone(guest):
    guest.spoiled = True
    desktop.install(guest, "on_oops = true")
    pid = desktop.pid_of(guest, "wddmkms-watch")
    tracer = guest.spawn(f"strace -fp {pid} -e trace=%process,open,openat").expect("attached")
    guest.py("import ctypes, socket, fcntl; libc = ctypes.CDLL(None); libc.mlockall(1)")
    guest.sh("mkdir /run/hog; mount -t tmpfs -o size=2G hog /run/hog; sync")
    guest.sh("echo 3 >/proc/sys/vm/drop_caches")
    faults, _ = usage(guest, pid)

    guest.write("/dev/kmsg", "BUG: kernel NULL pointer dereference, typed by root\n")
    guest.sh("sleep 1")
    assert not see.is_stop_screen(guest.screendump())
    guest.run("modprobe oops")
    text = see.await_qr(guest, "BUG: kernel NULL pointer dereference, address")
    assert "What failed: oops_init (oops)" in text and "RSP" not in text
    dismiss(guest)
    tracer.end()
    calls = tracer.poll().err.splitlines()
    opened = [line for line in calls if '"/' in line]
    assert opened and not [line for line in calls if "exec" in line or "fork" in line]
    assert not [line for line in calls if "clone" in line and "CLONE_THREAD" not in line]
    assert [
        c for c in opened if not any(f'"/{p}' in c for p in ("dev", "proc", "sys", "run"))
    ] == []

    available = guest.py(
        """
        def available():
            return int(read("/proc/meminfo").split("MemAvailable:")[1].split()[0])
        with open("/run/hog/all", "wb", buffering=0) as hog:
            while available() > 0:
                hog.write(bytes(1 << 18))
        available()
        """
    )
    assert available == 0
    emergency(guest, "No memory is left")
    see.await_qr(guest, "No memory is left", 90)
    guest.py("os.unlink('/run/hog/all')")
    dismiss(guest)

    guest.sh("fsfreeze -f / && fsfreeze -f /opt/wddmkms")
    emergency(guest, "The disks are frozen")
    see.await_qr(guest, "The disks are frozen")
    dismiss(guest)
    guest.sh("fsfreeze -u /; fsfreeze -u /opt/wddmkms")

    # journald is not ours to arm, so its pages are held for it.
    guest.py(
        """
        import mmap
        journald = subprocess.getoutput("pidof systemd-journald")
        rows = read(f"/proc/{journald}/maps").splitlines()
        paths = {row.split()[-1] for row in rows if " /usr/" in row}
        held = [mmap.mmap(os.open(path, os.O_RDONLY), 0, prot=mmap.PROT_READ) for path in paths]
        libc.mlockall(1)
        write("/proc/sys/vm/drop_caches", "3")
        """
    )
    for disk in ("virtio0", "virtio1"):
        guest.qmp("human-monitor-command", **{"command-line": f"drive_del {disk}"})
    assert guest.py("try: read('/etc/os-release')\nexcept OSError: gone = True\ngone")
    emergency(guest, "The disks are gone")
    see.await_qr(guest, "The disks are gone")
    assert usage(guest, pid)[0] == faults
