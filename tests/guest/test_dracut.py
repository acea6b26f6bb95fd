"""The dracut module: what Debian's dracut makes of it, and a real crash into that initramfs."""

import shlex
import subprocess
import sys

import pytest
from PIL import Image

from tests.guest import dracut, kdump
from tests.guest import observe as see
from tests.guest.machines import BOCHS, Machine
from wddmkms.install._dracut import LEAST_RESERVED

pytestmark = pytest.mark.guest
LOGO = (0xE0, 0x20, 0x90)
ENTRY = f"wddmkms/lib/python3.{sys.version_info.minor}/wddmkms/cli/_in_initramfs.py"
# The real stop screen, which goes wrong once the dump is under way.
FAILING = """
import os, signal, threading, time
from wddmkms.cli._main import main
from wddmkms.seat._master import users_of

def fail():
    while not any("makedumpfile" in str(user) for user in users_of("/proc/vmcore")):
        time.sleep(0.5)
    open("/run/failed-during-the-dump", "w").close()
    {}

threading.Thread(target=fail).start()
main()
"""
# What goes wrong, and what systemd then says of the unit.
FAULTS = {
    "crash": ("os.kill(os.getpid(), signal.SIGSEGV)", "signal"),
    "hang": ("os.kill(os.getpid(), signal.SIGSTOP)", "success"),
    "no-memory": ("[b'x' * (1 << 20) for _ in range(1000)]", "oom-kill"),
}


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logo")
    Image.new("RGB", (200, 100), LOGO).save(folder / "logo.png")
    script = f"""
        cp {shlex.quote(str(folder))}/logo.png /etc/wddmkms
        echo 'logo = "logo.png"' >/etc/wddmkms/wddmkms.toml
        build --add kdumpbase
        cat /image
    """
    return dracut.run(script, folder).stdout


@pytest.fixture
def crash(request, boot, image, tmp_path):
    """Crashes a new guest into the image, with the files in `tmp_path / "over"` laid over it."""

    def crash(reserved=LEAST_RESERVED, megabytes=60):
        pack = "find . -mindepth 1 ! -type d | cpio --quiet -o -H newc"
        over = subprocess.check_output(pack, shell=True, cwd=tmp_path / "over")
        (tmp_path / "image").write_bytes(image + over)
        disk = ("-drive", f"file={tmp_path}/image,if=virtio,format=raw,readonly=on")
        guest = boot(Machine((BOCHS,), ("bochs",), f"crashkernel={reserved}M", qemu_arguments=disk))
        guest.spoiled = True
        request.addfinalizer(lambda: print(guest.console()))  # pytest shows it after a failure
        guest.sh(
            "cat /dev/vdc >/tmp/image; kexec -p /boot/vmlinuz-* --initrd=/tmp/image"
            " --append='console=ttyS0 quiet panic=-1' && rm /tmp/image && sync"
        )
        kdump.panic(guest, megabytes)
        return guest

    (tmp_path / "over" / ENTRY).parent.mkdir(parents=True)
    return crash


def result_of_unit(guest):
    return guest.sh("systemctl show -p Result --value wddmkms-kdump")


def assert_dump_is_whole(guest):
    guest.run("systemctl kill -s KILL wddmkms-kdump")
    guest.sh("makedumpfile -F -c -d 31 /proc/vmcore 2>/dev/null | cmp - /var/crash/vmcore", 300)


@pytest.mark.long
def test_the_cause_and_the_progress_show_though_the_root_is_never_switched(crash):
    guest = crash()
    text = see.await_qr(guest, "Kernel panic - not syncing: sysrq triggered crash", 180)
    assert "sysrq_handle_crash" in text
    readings = kdump.percentages(guest)
    assert readings == sorted(readings) and any(0 < number < 99 for number in readings)
    picture = guest.screendump()
    assert see.is_stop_screen(picture) and see.share(picture, LOGO) > 0.005

    guest.await_agent()  # which the stand-in starts only once makedumpfile has succeeded
    pid = guest.sh("systemctl show -p MainPID --value wddmkms-kdump")
    for process in (1, pid):
        assert guest.read(f"/proc/{process}/mounts").startswith("rootfs / ")
    assert "/target" not in guest.read(f"/proc/{pid}/maps")
    # It may start before the driver has loaded. Any other warning is of something that is missing.
    warnings = guest.sh("journalctl -q -o cat -p warning -t wddmkms").splitlines()
    assert [line for line in warnings if "no display adapter" not in line] == []
    assert "Out of memory" not in guest.sh("dmesg")


@pytest.mark.long
@pytest.mark.parametrize("fault", FAULTS)
def test_a_screen_that_fails_leaves_the_dump_whole(crash, tmp_path, fault):
    statement, result = FAULTS[fault]
    (tmp_path / "over" / ENTRY).write_text(FAILING.format(statement))
    guest = crash()
    guest.await_agent()
    guest.sh("test -e /run/failed-during-the-dump")
    assert result_of_unit(guest) == result
    assert (guest.run("test -e /proc/1/root/wddmkms").status == 0) == (fault == "hang")
    assert_dump_is_whole(guest)


@pytest.mark.long
def test_a_missing_python_leaves_the_dump_whole(crash, tmp_path):
    (tmp_path / "over/wddmkms/bin").mkdir()
    (tmp_path / "over/wddmkms/bin/python").symlink_to("gone")
    guest = crash(megabytes=0)
    guest.await_agent()
    assert result_of_unit(guest) == "exit-code"
    assert_dump_is_whole(guest)


@pytest.mark.long
def test_an_image_with_no_room_for_our_files_leaves_the_dump_whole(crash):
    guest = crash(reserved=192, megabytes=0)
    guest.await_agent()
    assert "Initramfs unpacking failed" in guest.console()
    assert guest.run("test -e /proc/1/root/wddmkms").status == 1
    assert_dump_is_whole(guest)


def test_it_adds_at_most_25_mb_besides_the_driver(image):
    without = dracut.run("build --add 'kdumpbase drm' --omit wddmkms; cat /image").stdout
    assert b"/bochs.ko\0" in without
    assert 5e6 < len(image) - len(without) <= 25e6


@pytest.mark.long
@pytest.mark.parametrize(
    ("before", "arguments", "has_screen"),
    [
        ("", "", False),
        ("", "--add wddmkms", True),
        ("mv /usr/lib/dracut/modules.d/99kdump{base,}", "--add kdump", True),
        ("", "--add 'kdumpbase wddmkms' --omit drm", True),
        ("systemctl disable wddmkms-kdump", "--add kdumpbase", False),
        ("echo $((160 << 20)) >/sys/kernel/kexec_crash_size", "--add kdumpbase", False),
        (
            "sed -i 's/install --initramfs/broken/' /usr/lib/dracut/*/*wddmkms/*.sh",
            "-a wddmkms",
            False,
        ),
    ],
    ids=["ordinary", "asked-for", "suse", "no-drm", "disabled", "little-memory", "broken"],
)
def test_dracut_always_succeeds_and_only_the_right_images_get_it(before, arguments, has_screen):
    names = dracut.run(f"{before}\nbuild {arguments}; cpio -t </image").stdout.decode().split()
    ours = [name for name in names if "wddmkms" in name]
    link = "usr/lib/systemd/system/sysinit.target.wants/wddmkms-kdump.service"
    assert "init" in names and (link in ours if has_screen else ours == [])


@pytest.mark.long
def test_status_follows_what_is_in_the_image():
    script = """
        echo 1 >/sys/kernel/kexec_crash_loaded
        ask() {
            cp /image "/boot/initramfs-$(uname -r)kdump.img"
            wddmkms status | grep -a kdump.img || echo fine
        }
        build --add kdumpbase --omit wddmkms; ask
        build --add kdumpbase; ask
        echo 'private = true' >/etc/wddmkms/wddmkms.toml; ask
    """
    without, built, edited = dracut.run(script).stdout.decode().splitlines()
    assert "built without wddmkms" in without and built == "fine" and "older settings" in edited


def test_it_does_not_start_when_the_dump_needs_the_memory():
    script = """
        echo 'MemAvailable: 30000 kB' >/meminfo; mount --bind /meminfo /proc/meminfo
        sh /usr/lib/dracut/modules.d/99wddmkms/start.sh
    """
    assert b"only 30000 kB of memory are free" in dracut.run(script).stderr
