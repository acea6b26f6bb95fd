"""The holder and its commands."""

import json
import re

import numpy as np
import pytest

from tests.guest import observe as see
from tests.guest.machines import both_backends, on
from tests.guest.qemu import until

clause = pytest.mark.clause
RECORD = "/run/wddmkms/handoff.json"
ACQUIRE = "import wddmkms; print(wddmkms.open_adapter().acquire_post_display_ownership().origin)"


@clause("R1", "R4", "R7", "R8", "R9", "R12", "R13", "R15", "R16")
@both_backends
@on("vkms")
def test_handoff_leaves_a_plain_black_display(guest, backend):
    owner = see.scene(guest, "mode=800x600 tint cursor overlay")
    with see.modesets(guest) as modesets:
        told = json.loads(guest.sh(f"{backend} wddmkms handoff --force --json | cat"))
        owner.end()
    assert modesets == [] and see.master(guest) is None
    (plane,) = see.planes(guest)
    assert plane["allocated by"] == "wddmkms" and plane["format"].startswith("XR24")
    assert "modifier=0x0" in see.debugfs(guest, "state") and see.modes(guest) == ["800x600"]
    expected = {"version": 1, "width": 800, "height": 600, "pitch": 3200, "acpi_id": 0}
    assert told.items() >= {**expected, "color_format": "X8R8G8B8", "physical_address": 0}.items()
    assert f"connector[{told['target_id']}]: Virtual-1" in see.debugfs(guest, "state")
    assert see.is_all(guest.writeback(), see.BLACK)
    successor = see.scene(guest, "mode=800x600")
    assert see.is_all(guest.writeback(successor), see.SCENE)  # so the tint has gone
    until(lambda: see.holder(guest) is None)
    assert guest.run(f"ls {RECORD}").status != 0


@clause("R11")
@both_backends
@pytest.mark.parametrize("option", ["", "--keep-image"])
@on("bochs")
def test_no_stray_frame_from_splash_to_modetest(guest, backend, option):
    see.mark_console(guest)
    splash = see.scene(guest, "mode=1024x768")
    with see.modesets(guest) as modesets:
        pictures = film_to_modetest(guest, splash, f"{backend} wddmkms handoff --force {option}")
    assert modesets == []
    between = [see.SCENE] if option else [see.SCENE, see.BLACK]
    assert len(pictures) == len(between) + 1
    assert all(map(see.is_all, pictures, between))
    until(lambda: see.holder(guest) is None)
    assert np.array_equal(guest.screendump(), pictures[-1])


@on("bochs")
def test_without_wddmkms_the_same_film_catches_the_console(guest):
    see.mark_console(guest)
    splash = see.scene(guest, "mode=1024x768")
    with see.modesets(guest) as modesets:
        # It ends there, since modetest's own modeset can wipe its pattern on bochs.
        pictures = film_to_modetest(guest, splash, "true", over=see.is_console)
    assert modesets and see.is_console(pictures[-1])


def is_test_pattern(picture):
    return len(np.unique(picture[10, ::64], axis=0)) > 5


def film_to_modetest(guest, splash, handoff, over=is_test_pattern):
    guest.write(
        "/tmp/boot",
        f"""
        sleep 0.3; {handoff}; kill {splash.pid}; sleep 0.5
        sleep 1000 | modetest -M bochs-drm -s Virtual-1:1024x768
        """,
    )
    guest.spawn("sh -c 'while sleep 0.1; do echo boot message >/dev/tty0; done'")
    guest.spawn("sh /tmp/boot")
    pictures, _ = see.film(guest, over)
    return pictures


@pytest.mark.parametrize("splash", ["pan=50", "rgb565"])
@on("vkms")
def test_keep_image_from_a_panned_or_16_bit_splash(guest, splash):
    owner = see.scene(guest, f"mode=1024x768 colour=ff00ff {splash}")
    assert guest.run("wddmkms handoff --force --keep-image")[::2] == (0, "")
    owner.end()
    assert see.planes(guest)[0]["allocated by"] == "wddmkms"
    assert see.is_all(guest.writeback(), (0xFF, 0, 0xFF))


@on("vkms")
def test_keep_image_says_when_it_cannot(guest):
    see.scene(guest, "disable drop")
    done = guest.run("wddmkms handoff --keep-image")
    assert done.status == 0 and "not kept" in done.err and "no picture" in done.err
    assert see.is_all(guest.writeback(), see.BLACK)


@on("bochs")
def test_the_successor_is_run_and_its_status_returned(guest):
    see.mark_console(guest)
    assert guest.run("wddmkms handoff -- sh -c 'exit 42'").status == 42
    see.await_console(guest)
    job = guest.spawn("wddmkms handoff -- scene /dev/dri/card0").expect("ready")
    see.await_colour(guest, see.SCENE)
    assert job.end().status == 128 + 15
    see.await_live_console(guest)


@clause("T1")
@pytest.mark.parametrize("how", ["timeout", "stop", "kill", "frozen"])
@on("bochs")
def test_the_ways_for_a_holder_to_end(guest, how):
    see.mark_console(guest)
    guest.sh("wddmkms handoff" + " --timeout 2" * (how == "timeout"))
    see.await_colour(guest, see.BLACK)
    if how in ("kill", "frozen"):
        guest.sh(f"kill -{'KILL' if how == 'kill' else 'STOP'} {see.holder(guest)}")
    if how == "frozen":
        assert guest.run("wddmkms power off").status == 4
    if how in ("stop", "frozen"):
        guest.sh("wddmkms stop")
    (see.await_live_console if how == "kill" else see.await_console)(guest)
    until(lambda: see.holder(guest) is None)
    done = guest.run("wddmkms start --json")
    assert done.status == 0 and json.loads(done.out)["origin"] == "previous-owner"
    assert ("ignoring the record" in done.err) == (how == "kill")


@pytest.mark.parametrize("holder", ["running", "frozen", "frozen with the monitors off"])
@on("bochs")
def test_panic_over_a_holder(guest, holder):
    guest.sh("wddmkms mode 800X600")
    if "off" in holder:
        guest.sh("wddmkms power off")
    pid, before = see.holder(guest), (see.planes(guest), see.modes(guest))
    if "frozen" in holder:
        guest.sh(f"kill -STOP {pid}")
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    assert see.modes(guest) == ["800x600"]
    assert job.end().status == 0
    guest.sh(f"kill -CONT {pid}; sleep 0.5")
    assert (see.planes(guest), see.modes(guest)) == before and see.holder(guest) == pid


@on("bochs")
def test_only_root_can_talk_to_the_holder(guest):
    guest.sh("wddmkms handoff")
    assert guest.run("setpriv --reuid 1000 wddmkms stop").status == 6
    guest.sh("chmod 777 /run/wddmkms /run/wddmkms/holder.sock")
    guest.write(
        "/tmp/user.py",
        """
        import socket
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect("/run/wddmkms/holder.sock")
            print("connected")
            connection.sendall(b'{"version": 1, "op": "stop"}')
            connection.shutdown(socket.SHUT_WR)
            print(connection.recv(100))
        """,
    )
    done = guest.run("setpriv --reuid 1000 python /tmp/user.py")
    guest.sh("chmod 700 /run/wddmkms")
    assert "connected" in done.out and "version" not in done.out
    assert see.holder(guest) and see.is_all(guest.screendump(), see.BLACK)


@on("bochs")
def test_commands_at_once_are_serialised(guest):
    commands = ["mode 800x600", "handoff", "mode 640x480", "start"]
    jobs = [guest.spawn(f"wddmkms {command}") for command in commands]
    assert [job.wait(60).status for job in jobs] == [0] * 4
    assert guest.sh("pgrep -c -r S,R wddmkms") == "1"
    assert see.modes(guest) in (["800x600"], ["640x480"])
    see.await_colour(guest, see.BLACK)


@clause("A1", "S1", "S2")
@on("bochs")
def test_start_trusts_a_record_only_while_it_is_true(guest):
    guest.sh("wddmkms mode 1024×768@60 && wddmkms handoff")
    record = guest.read(RECORD)
    for stored, warning in [
        (record[:40], "cut short"),
        (record.replace('"version": 1', '"version": 2'), "version is 2"),
        (record.replace("1024", "1000"), "has changed"),
    ]:
        guest.write(RECORD, stored)
        done = guest.run(f"python -c '{ACQUIRE}'")
        assert done.out == "previous-owner\n" and warning in done.err
    assert "wddmkms: warning: ignoring" in guest.run("wddmkms start").err
    guest.sh("wddmkms handoff")
    told = json.loads(guest.sh("wddmkms start --json"))
    assert (told["origin"], told["width"], see.modes(guest)) == ("handoff", 1024, ["1024x768"])


@on("bochs")
def test_handoff_on_the_successors_vt(guest):
    see.mark_console(guest)
    splash = see.scene(guest, "mode=1024x768")
    with see.modesets(guest) as modesets:
        guest.sh("wddmkms handoff --force --keep-image --vt 7")
        splash.end()
    assert modesets == [] and see.terminal(guest)[0] == "tty7"
    see.await_colour(guest, see.SCENE)
    guest.sh("wddmkms stop")
    see.await_console(guest)
    assert see.terminal(guest) == ["tty1", 0, 3, 0]


@clause("C1", "C2", "C3", "C4")
@both_backends
@on("virtio")
def test_power_and_mode(guest, backend):
    see.mark_console(guest)
    before = see.modes(guest)
    guest.sh(f"{backend} wddmkms power off")
    assert see.modes(guest) == []
    guest.sh("wddmkms power on")
    see.await_console(guest)
    assert see.modes(guest) == before
    until(lambda: see.holder(guest) is None)

    guest.sh(f"{backend} wddmkms power off")
    with see.modesets(guest) as modesets:
        assert "at power on" in guest.sh("wddmkms mode 1024x768")
    assert modesets == []
    guest.sh("wddmkms power on")
    assert see.modes(guest) == ["1024x768", *before[1:]] and see.master(guest) is None
    guest.sh("wddmkms mode --target VIRTUAL-2 640x480")
    assert see.modes(guest) == ["1024x768", "640x480", before[2]]
    assert guest.sh("wddmkms kexec-args").split() == [
        "video=Virtual-1:1024x768@60",
        "video=Virtual-2:640x480@60e",
        "video=Virtual-3:640x480@60e",
    ]


@clause("C3")
@on("virtio")
def test_power_on_shows_the_old_picture_and_nothing_before_it(guest):
    see.scene(guest, "drop")
    before = see.planes(guest)
    guest.sh("wddmkms power off")
    with see.modesets(guest):
        guest.sh("wddmkms power on")
    put_up = set(re.findall(r"Set \[FB:(\d+)\] for", guest.sh("dmesg")))
    assert put_up <= {plane["fb"] for plane in before} and see.planes(guest) == before
    see.await_colour(guest, see.SCENE)


@on("bochs")
def test_an_exception_in_a_request_leaves_the_holder_and_its_picture(guest):
    splash = see.scene(guest, "mode=1024x768")
    guest.write(
        "/tmp/faulty.py",
        """
        from wddmkms.cli._main import main
        from wddmkms.contract import _topology
        _topology.change_paths = None
        main()
        """,
    )
    guest.sh("python /tmp/faulty.py handoff --force --keep-image")
    splash.end()
    holder = see.holder(guest)
    done = guest.run("wddmkms mode -v 800x600")
    assert done.status == 1 and "TypeError" in done.err and "holder._requests:" in done.err
    assert see.holder(guest) == holder and see.is_all(guest.screendump(), see.SCENE)


@on("hybrid")
def test_a_command_about_one_card_leaves_the_other_alone(guest):
    cards = {"second": "/dev/dri/card1", "screen": "/dev/dri/card2"}
    for stopped, kept in (("second", "screen"), ("screen", "second")):
        splash = see.scene(guest, card=cards[kept][-1])
        guest.sh(f"wddmkms handoff --force --keep-image --card {cards[kept]}")
        splash.end()
        guest.sh(f"wddmkms handoff --card {cards[stopped]}")
        guest.sh(f"ln -sf {cards[stopped]} /tmp/card; wddmkms stop --card /tmp/card; sleep 0.5")
        assert see.is_all(guest.screendump(device=kept), see.SCENE)
        assert "wddmkms" not in see.debugfs(guest, "state", cards[stopped][-1])
        assert '"origin": "handoff"' in guest.sh(f"wddmkms start --json --card {cards[kept]}")
        guest.sh("wddmkms stop")


@clause("S4")
@on("bochs")
def test_a_stale_modeset_gets_a_stop_screen_and_status_7(guest):
    guest.write(
        "/tmp/stale.py",
        """
        from wddmkms import ContractError, NtStatus
        from wddmkms.cli._main import main
        from wddmkms.contract import _topology
        def start(*_):
            raise ContractError(NtStatus.GRAPHICS_STALE_MODESET, "nothing came back")
        _topology.start = start
        main()
        """,
    )
    job = guest.spawn("python /tmp/stale.py start")
    see.await_qr(guest, "could not be started: nothing came back")
    guest.press("x")
    assert job.wait().status == 7
