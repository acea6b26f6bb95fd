"""`mirror`: the stop screen on every monitor of every adapter."""

import pytest

from tests.guest import observe as see
from tests.guest import uinput
from tests.guest.machines import on
from tests.guest.painted import turns_of
from tests.guest.qemu import until
from tests.guest.test_hotplug import plug

long = pytest.mark.long
HEADS = [{"head": head} for head in range(3)]
ADAPTERS = [{"device": "screen"}, {"device": "second"}]
POST, SECOND = 2, 1  # the cards of "hybrid"
# As a compositor does: it has both cards, and gives them up with its VT.
DESKTOP = """
import fcntl, signal, struct, wddmkms
adapters = [wddmkms.open_adapter(f"/dev/dri/card{number}") for number in (1, 2)]
signal.pthread_sigmask(signal.SIG_BLOCK, signals := (signal.SIGUSR1, signal.SIGUSR2))
tty = open("/dev/tty7", "wb")
fcntl.ioctl(tty, 0x5602, struct.pack("BBhhh", 1, 0, *signals, 0))
fcntl.ioctl(tty, 0x4B3A, 1)
for adapter in adapters:
    adapter.system_display_enable()
    adapter.system_display_fill(0xC04080, 0, 0, 2000, 2000)
print("ready", flush=True)
while True:
    if signal.sigwait(signals) == signal.SIGUSR1:
        for adapter in adapters:
            adapter._ownership.let_go()
        fcntl.ioctl(tty, 0x5605, 1)
    else:
        print("master:", *[adapter._ownership.try_take() for adapter in adapters], flush=True)
"""


def await_all(guest, displays, text="Disk failed", turns=0):
    for display in displays:
        see.await_qr(guest, text, **display)
        assert turns_of(guest.screendump(**display)) == turns


def await_progress(guest, displays, percent):
    guest.sh(f"wddmkms progress {percent}")
    until(lambda: {see.percent(guest.screendump(**display)) for display in displays} == {percent})


@pytest.mark.parametrize("backend", ["", pytest.param("env WDDMKMS_LEGACY=1", marks=long)])
@on("virtio")
def test_every_head_at_its_own_mode(guest, backend):
    see.scene(guest, "heads")
    before = see.modes(guest), see.planes(guest), see.frame_buffers(guest)
    assert len(set(before[0])) > 1
    with see.modesets(guest) as modesets:
        job = see.panic(guest, "--mirror --force 'Disk failed'", backend)
        await_all(guest, HEADS)
        await_progress(guest, HEADS, 42)
        guest.press("x")
        assert job.wait()[::2] == (0, "")
    assert modesets == [] and list(job.display["other_displays"].values()) == ["mirrored"] * 2
    assert (see.modes(guest), see.planes(guest), see.frame_buffers(guest)) == before
    assert all(see.is_all(guest.screendump(**head), see.SCENE) for head in HEADS)


@on("hybrid")
def test_every_adapter(guest):
    def everything():
        return see.terminal(guest), [see.planes(guest, card) for card in (POST, SECOND)]

    owner = see.scene(guest, "", SECOND)
    before = everything()
    job = see.panic(guest, "--mirror --force 'Disk failed'")
    await_all(guest, ADAPTERS)
    await_progress(guest, ADAPTERS, 42)
    guest.press("x")
    assert job.wait()[::2] == (0, "") and everything() == before
    see.await_colour(guest, see.SCENE, device="second")
    owner.signal("USR1")
    owner.expect("flipped")


@long
@on("hybrid")
def test_a_failed_unit_finds_master_free_on_every_adapter(guest):
    for card, device in ((SECOND, "second"), (POST, "screen")):
        job = see.panic(guest, "--mirror --unit kiosk")
        await_all(guest, ADAPTERS, "kiosk.service failed")
        until(lambda: see.master(guest, POST) is see.master(guest, SECOND) is None)
        kiosk = see.scene(guest, "", card)
        assert job.wait().status == 0
        see.await_colour(guest, see.SCENE, device=device)
        assert not any(see.is_stop_screen(guest.screendump(**each)) for each in ADAPTERS)
        kiosk.end()


@long
@on("hybrid")
def test_a_busy_adapter_is_only_logged(guest):
    see.scene(guest, "", SECOND)
    job = see.panic(guest, "-v --mirror 'Disk failed'")
    see.await_qr(guest, "Disk failed")
    job.expect("the stop screen is not on /dev/dri/card1: scene")
    assert see.is_all(guest.screendump(device="second"), see.SCENE)
    assert job.end().status == 0


@long
@on("hybrid")
def test_adapters_lose_and_get_their_monitors_and_the_vt_is_left(guest):
    statuses = [f"/sys/class/drm/card{n}/status" for n in ("2-Virtual-2", "1-Virtual-1")]
    before = see.terminal(guest)
    job = see.panic(guest, "--mirror 'Disk failed'")
    await_all(guest, ADAPTERS)
    for status, card, other in zip(statuses, (POST, SECOND), ADAPTERS[::-1], strict=True):
        guest.write(status, "off")
        until(lambda card=card: see.master(guest, card) is None)
        await_all(guest, [other])
        guest.write(status, "detect")
        until(lambda card=card: see.master(guest, card) == "wddmkms")
        await_all(guest, ADAPTERS)
    guest.press("alt", "f1")
    until(lambda: see.master(guest, POST) is see.master(guest, SECOND) is None)
    until(lambda: not any(see.is_stop_screen(guest.screendump(**each)) for each in ADAPTERS))
    guest.press("alt", "f12")
    await_all(guest, ADAPTERS)
    assert job.end()[::2] == (0, "") and see.terminal(guest) == before


@long
@on("hybrid")
def test_a_desktop_gets_master_on_both_and_its_old_frame_on_neither(guest):
    guest.write("/tmp/desktop.py", DESKTOP)
    guest.sh("chvt 7")
    desktop = guest.spawn("python /tmp/desktop.py").expect("ready")
    job = see.panic(guest, "--mirror 'Disk failed'")
    await_all(guest, ADAPTERS)
    assert job.end()[::2] == (0, "") and see.terminal(guest)[0] == "tty7"
    assert "master: True True" in desktop.expect("master:").poll().out
    assert all(see.is_all(guest.screendump(**each), see.BLACK) for each in ADAPTERS)
    desktop.end()
    guest.sh("wddmkms stop --force")


@long
@on("hybrid")
def test_an_adapter_that_goes_and_comes(guest):
    """Not bochs: when the console's card goes and another stays, this kernel's fbcon crashes."""
    guest.spoiled = True  # the card may get another number
    driver = "/sys/bus/virtio/drivers/virtio_gpu"
    device = guest.sh(f"cd {driver}; ls -d virtio*")
    job = see.panic(guest, "-v --mirror 'Disk failed'")
    await_all(guest, ADAPTERS)
    guest.write(f"{driver}/unbind", device)
    until(lambda: "card1" not in guest.sh(f"ls -l /proc/{job.pid}/fd; true"))
    await_all(guest, ADAPTERS[:1])
    guest.write(f"{driver}/bind", device)
    until(lambda: guest.sh("cat /sys/kernel/debug/dri/[0-9]/state").count("= wddmkms") == 2)
    await_all(guest, ADAPTERS)
    assert job.end().status == 0


@long
@on("hotplug")
def test_monitors_that_come_and_go(guest):
    plug(guest, 0, (1280, 800))
    plug(guest, 1, None)
    job = see.panic(guest, "--mirror 'Disk failed'")
    await_all(guest, HEADS[:1])
    for size in ((1152, 864), (1280, 800)):  # the second is the size of the first monitor
        plug(guest, 1, size)
        until(lambda size=size: see.size(guest.screendump(1)) == size)
        await_all(guest, HEADS[:2])
        await_progress(guest, HEADS[:2], size[0] // 100)
        plug(guest, 1, None)
        until(lambda: see.modes(guest) == ["1280x800"])
    assert job.end()[::2] == (0, "")


@long
@on("hybrid")
def test_the_armed_service_turns_mirrors_and_hears_a_tap_with_no_disk(guest):
    guest.spoiled = True  # by the oops
    config = 'on_oops = true\non_emergency = false\nmirror = true\nrotate = "left"\n'
    guest.write("/tmp/watch.toml", config)
    screen = uinput.Device(guest, "multi-touch")
    watch = guest.spawn("wddmkms -v watch --config /tmp/watch.toml").expect("armed", 90)
    trace = guest.spawn(f"strace -fe trace=openat,ioctl -p {watch.pid}").expect("attached")
    guest.run("modprobe oops")
    await_all(guest, ADAPTERS, "NULL pointer", turns=1)
    guest.py("time.sleep(1)")
    screen.tap()
    watch.expect("clicked or touched")
    calls = trace.end().err.splitlines()
    opened = {call.split('"')[1].split("/")[1] for call in calls if 'openat(AT_FDCWD, "/' in call}
    # libudev walks each path from the root.
    assert opened <= {"", "dev", "proc", "sys", "run"} and screen.heard() == []
    # The first frame is the prepainted one, so nothing was allocated for it.
    first = next(call for call in calls if "CREATE_DUMB" in call or "MODE_ATOMIC" in call)
    assert "MODE_ATOMIC" in first
