"""Getting the display from the console, a bare program and a desktop, and giving it back."""

import errno
import random
import threading

import pytest

import wddmkms
from tests.contract.rig import status_of
from tests.machine import CONSOLE, DESKTOP_VT, NEW_FRAME, OLD_FRAME
from wddmkms import _log as log
from wddmkms.seat import _access

BLACK = set()


def test_a_bare_program_is_named_and_with_force_gets_its_frame_back(machine):
    kiosk = machine.start_program()
    with wddmkms.open_adapter() as adapter, pytest.raises(wddmkms.ContractError, match="kiosk"):
        adapter.system_display_enable()
    with wddmkms.open_adapter(force=True) as adapter:
        adapter.system_display_enable()
        assert machine.shown() == BLACK
    assert (machine.master, machine.shown()) == (kiosk, OLD_FRAME)


@pytest.mark.parametrize("has_closefb", [True, False])
@pytest.mark.parametrize("how", ["by a VT switch", "by borrowing", "with no memory left"])
def test_a_desktop_never_gets_its_old_frame_back(machine, how, has_closefb):
    machine.start_desktop()
    machine.has_closefb, machine.logind_answers = has_closefb, how != "by borrowing"
    machine.desktop_draws = not has_closefb  # with it, even a frozen one costs no modeset
    with wddmkms.open_adapter(force=True) as adapter:
        adapter.system_display_enable()
        adapter.system_display_fill(0xFF8000, 0, 0, 9, 9)
        machine.device.no_room = lambda *_: how == "with no memory left"
    assert OLD_FRAME not in machine.history()
    assert machine.shown() == (BLACK if has_closefb else NEW_FRAME)
    assert (machine.master, machine.front) == (machine.desktop, DESKTOP_VT)
    assert machine.device.modesets.total() == 0
    machine.assert_nothing_is_left_of_ours()


def test_an_unanswered_switch_is_left_to_a_process_that_undoes_it(machine):
    machine.start_desktop()
    machine.logind_answers = False
    with wddmkms.open_adapter() as adapter:
        assert status_of(adapter.system_display_enable) == "DEVICE_BUSY"
    assert machine.late_switches == [(DESKTOP_VT, 12)] and machine.shown() == OLD_FRAME
    machine.assert_nothing_is_left_of_ours()


def test_master_that_comes_after_the_deadline_is_dropped(machine, monkeypatch):
    answer, dropped, take = threading.Event(), threading.Event(), _access.take_master
    with wddmkms.open_adapter() as adapter:
        adapter._ownership.device.deadline.seconds = 0.5
        monkeypatch.setattr(_access, "take_master", lambda fd: answer.wait() and take(fd))
        assert status_of(adapter.system_display_enable) == "IO_TIMEOUT"
        drop = _access.drop_master
        monkeypatch.setattr(_access, "drop_master", lambda fd: drop(fd) or dropped.set())
        answer.set()
        assert dropped.wait(10) and machine.master is None


def test_a_failure_that_is_survived_is_logged_with_its_errno(machine):
    machine.device.no_room = lambda *size: size[2] == "XRGB8888"
    with wddmkms.open_adapter() as adapter:
        assert adapter.system_display_enable().color_format.name == "R5G6B5"
    assert [(entry.priority, entry.errno) for entry in machine.log] == [(log.INFO, errno.ENOMEM)]


@pytest.mark.parametrize("seed", range(30))
def test_any_order_of_calls_leaves_the_display_with_its_owner(machine, seed):
    chance = random.Random(seed)
    owner = chance.choice([lambda: None, machine.start_program, machine.start_desktop])()
    master, front = machine.master, machine.front
    with wddmkms.open_adapter(force=chance.random() < 0.7) as adapter:
        for _ in range(8):
            machine.logind_answers = chance.random() < 0.8
            call = chance.choice(
                [
                    adapter.system_display_enable,
                    adapter.start_device,
                    adapter.stop_device,
                    lambda: adapter.set_power_state(chance.choice([1, 4])),
                    lambda: adapter.system_display_enable("DP-9"),
                ]
            )
            status_of(call)
    machine.wait([], 1)
    assert (machine.master, machine.front) == (master, front)
    assert machine.shown() == (OLD_FRAME if owner else CONSOLE) or machine.desktop
    assert not machine.desktop or OLD_FRAME not in machine.history()
    machine.assert_nothing_is_left_of_ours()
