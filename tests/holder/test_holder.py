"""The holder, its adapters and their pictures, on the made-up machine."""

import os
import random
import socket
from contextlib import suppress

import pytest

from tests.machine import CONSOLE, OLD_FRAME
from wddmkms import ContractError
from wddmkms import _log as log
from wddmkms.daemon import _messages as messages
from wddmkms.daemon._channel import answer
from wddmkms.holder import _requests
from wddmkms.holder._held_adapter import Phase
from wddmkms.holder._holder import Holder
from wddmkms.seat import _runtime as runtime

BLACK = set()
FIELDS = {"card": None, "force": True, "legacy": False, "target": None, "timeout": None}
FIELDS |= {"kexec": False, "keep_image": False, "vt": None}


class Running:
    def __init__(self, machine):
        self.machine, self.holder = machine, Holder()

    def ask(self, op, *, gives_up=False, **fields):
        ours, theirs = socket.socketpair()

        def handle(request, fds):
            reply = self.holder.handle(request, fds)
            if gives_up:
                ours.close()
            return reply

        with ours:
            ours.sendall(messages.encode({"op": op, **FIELDS, **fields}))
            ours.shutdown(socket.SHUT_WR)
            answer(theirs, handle, self.holder.undo)
            return None if gives_up else messages.parse_reply(ours.recv(1 << 16))

    def run(self, seconds):
        for _ in range(round(seconds * 10)):
            happened = self.machine.wait([], 0.1)
            self.holder.step(happened, hotplugged=self.machine.take_hotplug())

    def hand_off_a_splash(self, **fields):
        splash = self.machine.start_program()
        self.ask("handoff", keep_image=True, **fields)
        splash.close()
        self.run(0.2)

    @property
    def phases(self):
        return [held.phase for held in self.holder.adapters]


@pytest.fixture
def holder(machine):
    return Running(machine)


def test_it_holds_until_a_successor_draws(machine, holder):
    holder.hand_off_a_splash()
    holder.run(5)
    assert (machine.shown(), machine.master, holder.phases) == (OLD_FRAME, None, [Phase.SHOWING])
    assert machine.start_program()
    holder.run(0.2)
    machine.assert_nothing_is_left_of_ours()


def test_its_timeout_brings_the_console(machine, holder):
    holder.ask("handoff", timeout=3)
    holder.run(2.8)
    assert machine.shown() == BLACK
    holder.run(0.4)
    assert machine.shown() == CONSOLE and holder.phases == []


@pytest.mark.parametrize("prompt", [False, True])
def test_the_picture_comes_back_with_its_vt_unless_a_prompt_waits(machine, holder, prompt):
    holder.hand_off_a_splash()
    machine.switch(2)
    holder.run(1)
    assert machine.shown() == CONSOLE
    machine.prompt = prompt
    machine.switch(1)
    holder.run(1)
    assert machine.shown() == (CONSOLE if prompt else OLD_FRAME)


def test_a_monitor_that_goes_while_the_picture_comes_back_does_not_lose_it(
    machine, holder, monkeypatch
):
    holder.hand_off_a_splash()
    release = _requests.handoff.release

    def unplug_and_release(*arguments):
        monkeypatch.setattr(_requests.handoff, "release", release)
        machine.plug("DP-1", False)
        return release(*arguments)

    monkeypatch.setattr(_requests.handoff, "release", unplug_and_release)
    machine.plug("DP-2", True)
    holder.run(1)
    assert (machine.device.lit(), machine.shown()) == (["DP-2"], OLD_FRAME)


def test_a_console_that_no_event_explains_is_wanted(machine, holder):
    holder.hand_off_a_splash()
    machine.show_console()
    holder.run(0.3)
    assert machine.shown() == CONSOLE and holder.phases == []


@pytest.mark.parametrize("where", ["change_paths", "as_vidpn"])
def test_an_exception_in_a_request_costs_neither_the_holder_nor_the_picture(
    machine, holder, monkeypatch, where
):
    holder.hand_off_a_splash()
    monkeypatch.setattr(_requests.topology, where, None)
    with pytest.raises(ContractError, match="TypeError"):
        holder.ask("mode", mode="320x240")
    holder.run(1)
    assert (machine.shown(), machine.master) == (OLD_FRAME, None)
    assert "TypeError" in machine.logged(log.WARNING)[-1]


@pytest.mark.parametrize("op", ["handoff", "power"])
def test_a_request_that_ends_after_its_sender_gave_up_is_undone(machine, holder, op):
    holder.ask(op, gives_up=True, on=False)
    assert machine.shown() == CONSOLE
    machine.assert_nothing_is_left_of_ours()


@pytest.mark.parametrize("owner", ["console", "program", "handoff"])
def test_power_on_shows_the_kept_picture_and_nothing_before_it(machine, holder, owner):
    if owner == "handoff":
        holder.hand_off_a_splash()
    elif owner == "program":
        machine.start_program()
    before = machine.shown()
    machine.device.history.clear()
    for on in (True, False, True):
        holder.ask("power", on=on)
    assert machine.history() == [None, before]


def test_power_on_does_not_show_a_desktops_old_frame(machine, holder):
    machine.start_desktop()
    for on in (False, True):
        holder.ask("power", on=on)
    assert machine.history() == [None, BLACK] and machine.master is machine.desktop


@pytest.mark.filterwarnings("ignore::wddmkms.ContractWarning")
@pytest.mark.parametrize("seed", range(60))
def test_any_order_of_events(machine, holder, seed):
    chance, programs = random.Random(seed), []

    def end_program():
        if programs and (program := programs.pop()):
            program.close()

    events = [
        lambda: holder.ask(
            "handoff", keep_image=chance.random() < 0.5, vt=chance.choice([None, 3])
        ),
        lambda: holder.ask("start", timeout=chance.choice([None, 1])),
        lambda: holder.ask("power", on=chance.random() < 0.5),
        lambda: holder.ask("mode", mode=chance.choice(["320x240", "1x1"])),
        lambda: holder.ask("stop"),
        lambda: machine.plug(chance.choice(["DP-1", "DP-2"]), chance.random() < 0.6),
        lambda: machine.switch(chance.choice([1, 2])),
        lambda: programs.append(machine.start_program()),
        end_program,
    ]
    for _ in range(15):
        with suppress(ContractError):
            chance.choice(events)()
        holder.run(chance.choice([0, 0.1, 0.5]))
        is_ours = machine.master is not None and machine.master.name == "wddmkms"
        assert not is_ours or holder.phases[-1] in (Phase.OFF, Phase.OFF_WITH_PICTURE)
        assert [held["doing"] for held in holder.ask("status")["adapters"]] == holder.phases
    holder.ask("stop")
    machine.assert_nothing_is_left_of_ours()
    assert [text for text in machine.logged(log.WARNING) if "Error(" in text] == []
    assert [name for name in os.listdir(runtime.FOLDER) if name.startswith("handoff")] == []
