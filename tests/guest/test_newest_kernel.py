"""The newest kernel in Debian's backports: colour pipelines, vkms with three heads, drm_panic."""

import json

import pytest

from tests.guest import observe as see
from tests.guest.machines import both_backends, on
from tests.guest.qemu import until

pytestmark = pytest.mark.long
VKMS = "/sys/kernel/config/vkms/heads"
THREE_HEADS = f"""
mountpoint -q /sys/kernel/config || mount -t configfs config /sys/kernel/config
mkdir {VKMS} && cd {VKMS}
for n in 0 1 2; do
    mkdir planes/$n crtcs/$n encoders/$n connectors/$n
    echo 1 >planes/$n/type
    echo $((n == 0)) >crtcs/$n/writeback
    ln -s {VKMS}/crtcs/$n planes/$n/possible_crtcs/
    ln -s {VKMS}/crtcs/$n encoders/$n/possible_crtcs/
    ln -s {VKMS}/encoders/$n connectors/$n/possible_encoders/
done
echo 1 >enabled
"""
NO_HEADS = f"echo 0 >{VKMS}/enabled; rm {VKMS}/*/*/possible_*/*; rmdir {VKMS}/*/[012] {VKMS}"
ADAPTERS = ("screen", "second")  # card0 and card1
RED, SWAPPED_SCENE = (0xAA, 0, 0), see.SCENE[::-1]


def load(guest, *modules):
    """In the place of the drivers that the test before had."""
    guest.sh(f"! test -e {VKMS} || {{ {NO_HEADS}; }}")
    for module in ("vkms", "virtio_gpu", "bochs"):
        guest.sh(f"! test -e /sys/module/{module} || rmmod {module}")
    for module in modules:
        guest.sh(f"modprobe --dirname /mnt {module}")


def assert_check_fails_no_clause(guest, card=0):
    done = guest.run(f"wddmkms check --yes --json --card /dev/dri/card{card}", 300)
    assert [row for row in json.loads(done.out)["clauses"] if row["verdict"] == "failed"] == []
    assert done.status == 0


def scene_with_swapped_colours(guest):
    owner = see.scene(guest, "mode=800x600 drop")
    guest.sh("swap_colours /dev/dri/card0")
    assert see.is_all(guest.writeback(), SWAPPED_SCENE)
    return owner


@pytest.fixture
def pipelines(guest):
    load(guest, "vkms enable_plane_pipeline=1")


@pytest.mark.clause("E9", "R8")
@both_backends
@on("newest")
def test_a_colour_pipeline_tints_no_picture_of_ours_and_comes_back(guest, pipelines, backend):
    scene_with_swapped_colours(guest)
    job = see.panic(guest, backend=backend)
    until(lambda: see.terminal(guest)[0] == "tty12")
    assert see.is_stop_screen(guest.writeback(job))
    assert job.end()[::2] == (0, "")
    assert see.is_all(guest.writeback(), SWAPPED_SCENE)
    guest.sh(f"{backend} wddmkms handoff --keep-image")
    assert [plane["allocated by"] for plane in see.planes(guest)] == ["wddmkms"]
    assert see.is_all(guest.writeback(), see.SCENE)
    see.scene(guest, "mode=800x600 colour=aa0000 drop")
    until(lambda: see.holder(guest) is None)
    assert see.is_all(guest.writeback(), RED)


@pytest.mark.clause("T1")
@on("newest")
def test_stop_takes_a_dead_programs_colour_pipeline_off_the_console(guest, pipelines):
    scene_with_swapped_colours(guest).end()
    guest.sh("wddmkms stop")
    guest.write("/dev/tty0", "\033[41m\033[2J\033[0m")
    until(lambda: see.share(guest.writeback(), RED) > 0.9, 10)
    guest.write("/dev/tty0", "\033[2J")


@on("newest")
def test_a_dead_programs_colour_pipeline_does_not_tint_the_cover_at_its_mode(guest, pipelines):
    guest.write("/run/cover.toml", "cover = true\non_emergency = false")
    owner = scene_with_swapped_colours(guest)
    service = guest.spawn("wddmkms watch --config /run/cover.toml")
    until(lambda: guest.run("test -e /run/wddmkms/watch.note").status == 0, 90, pause=0.5)
    until(lambda: "wddmkms" in see.debugfs(guest, "clients"))
    guest.sh("sleep 2")
    owner.end()
    until(lambda: [plane["allocated by"] for plane in see.planes(guest)] == ["wddmkms"])
    assert see.share(guest.writeback(), see.BLUE) > 0.7
    assert service.end().status == 0


@pytest.mark.clause("E4")
@on("newest")
def test_three_heads(guest):
    def lit():
        return [(plane["crtc"], plane["allocated by"]) for plane in see.planes(guest)]

    load(guest, "vkms create_default_dev=0")
    guest.write("/tmp/heads.sh", THREE_HEADS)
    guest.sh("sh -e /tmp/heads.sh")
    see.scene(guest, "mode=800x600 heads drop")
    before = lit()
    assert len(before) == len(see.modes(guest)) == 3
    assert_check_fails_no_clause(guest)
    job = see.panic(guest)
    until(lambda: "Disk failed" in see.qr_text(guest.writeback(job)), pause=1)
    assert lit() == [(before[0][0], "wddmkms")] and see.modes(guest) == ["800x600"]
    guest.write(f"{VKMS}/connectors/0/status", "2")  # unplugged
    until(lambda: lit() == [(before[1][0], "wddmkms")])
    guest.write(f"{VKMS}/connectors/0/status", "1")
    assert job.end()[::2] == (0, "")
    assert lit() == before and see.is_all(guest.writeback(), see.SCENE)


@on("newest")
def test_check_fails_no_clause_on_bochs_or_virtio_gpu(guest):
    load(guest, "bochs", "virtio_gpu")
    for card in (0, 1):
        assert_check_fails_no_clause(guest, card)


def show_a_stop_screen(guest):
    see.panic(guest, "--mirror 'Disk failed'")
    for device in ADAPTERS:
        see.await_qr(guest, "Disk failed", device=device)


def hold_a_picture(guest):
    for card, device in enumerate(ADAPTERS):
        splash = see.scene(guest, card=card)
        guest.sh(f"wddmkms handoff --force --keep-image --card /dev/dri/card{card}")
        splash.end()
        assert [plane["allocated by"] for plane in see.planes(guest, card)] == ["wddmkms"]
        see.await_colour(guest, see.SCENE, device=device)


@pytest.mark.parametrize("show", [show_a_stop_screen, hold_a_picture])
@on("newest")
def test_a_kernel_panic_is_drawn_over_our_picture_and_its_code_is_read(
    guest, show, wddmkms_command
):
    def answer(*arguments):
        done = wddmkms_command(*arguments, "--json", text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return json.loads(done.stdout)

    load(guest, "bochs", "virtio_gpu")
    release = guest.sh("uname -r")
    show(guest)
    guest.spoiled = True
    guest.write("/proc/sys/kernel/panic", "0")  # or it would reboot at once
    guest.write("/dev/kmsg", "the last words\n")
    guest.send("write('/proc/sysrq-trigger', 'c')")
    for device in ADAPTERS:
        link = see.await_qr(guest, "z=", device=device)
        image = guest.screendump(device=device)
        assert see.share(image, see.BLUE) == see.share(image, see.SCENE) == 0
        decoded, crash = answer("decode", link), answer("explain", link)
        assert (decoded["machine"], decoded["release"]) == ("x86_64", release)
        assert "the last words" in decoded["log"]
        assert "Kernel panic - not syncing: sysrq triggered crash" in decoded["log"]
        assert (crash["kind"], crash["task"], crash["release"]) == ("requested", "python", release)
