"""The armed service and its stop screen, on the made-up machine."""

import errno
import random
from itertools import count

import pytest

from tests.machine import CONSOLE, DESKTOP_VT, NEW_FRAME, OLD_FRAME
from wddmkms import _log as log
from wddmkms.daemon import _notes as notes
from wddmkms.daemon._config import Config
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import Style
from wddmkms.report._report import new_report
from wddmkms.stopscreen._display_finder import DisplayChoice
from wddmkms.stopscreen._incident import MOST_INCIDENTS, Incident
from wddmkms.watch import _watch


class Running:
    """It is its own triggers, too."""

    def __init__(self, machine, monkeypatch, **settings):
        self.machine, self.new, self.drawn, self.remembered = machine, [], "", 0
        self._runs = count()
        first = Painter.first

        def note_and_paint(painter, canvas, report, **options):
            self.drawn += f"{report.message}\n"
            first(painter, canvas, report._replace(message=""), **options)

        monkeypatch.setattr(Painter, "first", note_and_paint)
        monkeypatch.setattr(_watch, "Triggers", lambda config: self)
        monkeypatch.setattr(_watch.gc, "collect", lambda: None)
        config = Config(Style(qr=False), **settings)
        self.watch = _watch.Watch(config, DisplayChoice(force=config.force, wait=True), ("", 0))

    def fds(self):
        return []

    def seconds(self):
        return 0 if self.new else None

    def incidents(self, ready):
        new, self.new = self.new, []
        return new

    def remember(self):
        self.remembered += 1

    def emergency(self, message):
        self.new.append(Incident(new_report(message)))

    def fail(self, unit):
        self.machine.runs.pop(unit, None)
        self.new.append(Incident(new_report(f"{unit} failed"), None, unit, str(next(self._runs))))

    def run(self, seconds):
        end = self.machine.now + seconds
        while (left := end - self.machine.now) > 0:
            wanted = self.watch.seconds()
            wait = left if wanted is None else min(wanted, left)
            self.watch.step(self.machine.wait(self.watch.fds(), wait))

    def dismiss(self):
        self.machine.press_key()
        self.run(0.1)


@pytest.fixture
def start(machine, monkeypatch):
    started = []

    def start(**settings):
        started.append(Running(machine, monkeypatch, **settings))
        return started[0]

    yield start
    started[0].watch._dismiss()


def test_an_emergency_is_shown_until_a_key(machine, start):
    watch = start()
    watch.emergency("Disk failed")
    watch.run(5)
    assert machine.shows_stop_screen() and machine.front == 12
    assert notes.read(notes.LAST_TRIGGER).items() >= {"outcome": "shown"}.items()
    watch.dismiss()
    assert (machine.shown(), machine.front) == (CONSOLE, 1)
    machine.assert_nothing_is_left_of_ours()


def test_with_dismiss_never_only_the_timeout_ends_it(machine, start):
    watch = start(dismiss="never", timeout=10)
    watch.emergency("Disk failed")
    watch.run(2)
    watch.dismiss()
    assert machine.shows_stop_screen()
    watch.run(9)
    assert machine.shown() == CONSOLE


def test_an_emergency_waits_for_as_long_as_the_display_is_busy(machine, start):
    watch, kiosk = start(), machine.start_program()
    watch.emergency("Disk failed")
    watch.run(100)
    assert machine.shown() == OLD_FRAME and watch.remembered == 0
    put_off = [entry for entry in machine.log if "put off" in entry.text]
    assert 1 <= len(put_off) <= 4 and {entry.errno for entry in put_off} == {errno.EBUSY}
    kiosk.close()
    watch.run(1.1)
    assert machine.shows_stop_screen() and watch.drawn == "Disk failed\n" and watch.remembered


def test_a_flood_is_bounded_and_keeps_the_first_and_the_last(machine, start):
    watch, kiosk = start(), machine.start_program()
    for number in range(3 * MOST_INCIDENTS):
        watch.emergency(f"<{number}>")
    watch.run(2)
    assert notes.read(notes.WATCH)["pending"] == MOST_INCIDENTS
    assert any("dropping" in text for text in machine.logged(log.WARNING))
    kiosk.close()
    watch.run(2)
    assert "<0>" in watch.drawn and f"<{3 * MOST_INCIDENTS - 1}>" in watch.drawn


def test_a_failure_that_waited_is_dropped_once_its_unit_runs_again(machine, start):
    watch, other = start(), machine.start_program()
    watch.fail("kiosk.service")
    watch.run(2)
    machine.runs["kiosk.service"] = "next"
    other.close()
    watch.run(2)
    assert "kiosk" not in watch.drawn and "running again" in machine.logged(log.INFO)[-1]


def test_a_failed_units_screen_leaves_master_free_and_gives_way(machine, start):
    watch = start()
    watch.fail("kiosk.service")
    watch.run(1)
    assert machine.shows_stop_screen() and machine.master is None
    assert machine.start_program()
    watch.run(1)
    assert machine.shown() == OLD_FRAME
    machine.assert_nothing_is_left_of_ours()


def test_an_emergency_that_joins_gets_the_whole_timeout(machine, start):
    watch = start(timeout=10)
    for message in ("first", "second"):
        watch.emergency(message)
        watch.run(9)
    assert machine.shows_stop_screen()
    watch.run(2)
    assert machine.shown() == CONSOLE


def test_one_that_joins_a_screen_that_nobody_sees_gets_its_own(machine, start):
    watch = start(timeout=10)
    watch.emergency("first")
    watch.run(1)
    machine.switch(2)
    watch.run(1)
    watch.emergency("second")
    watch.run(11)
    assert machine.shows_stop_screen() and watch.drawn.endswith("\nsecond\n")


@pytest.mark.parametrize("allowed", [True, False])
def test_a_switch_to_the_desktop(machine, start, allowed):
    machine.start_desktop()
    watch = start(vt_switching=allowed)
    watch.emergency("Disk failed")
    watch.run(1)
    machine.switch(DESKTOP_VT)
    watch.run(1)
    assert machine.shown() == NEW_FRAME if allowed else machine.shows_stop_screen()
    assert OLD_FRAME not in machine.history()


def test_with_no_monitor_it_waits_and_then_follows_them(machine, start):
    watch = start()
    machine.plug("DP-1", False)
    watch.emergency("Disk failed")
    watch.run(5)
    for on, off in (("DP-2", "DP-1"), ("DP-1", "DP-2")):
        machine.plug(on, True)
        machine.plug(off, False)
        watch.run(1)
        assert machine.device.lit() == [on] and machine.shows_stop_screen()


def test_an_exception_while_drawing_costs_neither_the_service_nor_the_emergency(
    machine, start, monkeypatch
):
    watch = start()
    watch.emergency("Disk failed")
    with monkeypatch.context() as broken:
        broken.setattr(Painter, "backdrop", None)
        watch.run(0.5)
    assert machine.shown() == CONSOLE and "TypeError" in machine.logged(log.WARNING)[-1]
    watch.run(2)
    assert machine.shows_stop_screen()


@pytest.mark.parametrize("seed", range(30))
def test_in_any_order_of_events_every_emergency_is_drawn(machine, start, seed):
    chance, programs, raised = random.Random(seed), [], []
    if seed % 3 == 0:
        machine.start_desktop()
    watch = start(force=seed % 2 == 0, timeout=chance.choice([None, 2]))

    def emergency():
        raised.append(f"<{len(raised)}>")
        watch.emergency(raised[-1])

    def end_programs():
        while programs:
            if program := programs.pop():
                program.close()

    events = [
        emergency,
        emergency,
        lambda: watch.fail("kiosk.service"),
        lambda: machine.runs.update({"kiosk.service": "next"}),
        lambda: machine.desktop or programs.append(machine.start_program()),
        end_programs,
        machine.press_key,
        lambda: machine.plug("DP-2", chance.random() < 0.5),
        lambda: machine.switch(chance.choice([DESKTOP_VT if machine.desktop else 1, 12])),
    ]
    for _ in range(12):
        chance.choice(events)()
        watch.run(chance.choice([0.01, 0.3, 1.5]))

    end_programs()
    machine.runs["kiosk.service"] = "last"
    for _ in range(3):
        watch.run(2)
        for number in [number for number, mode in machine.controls.items() if mode.is_ours]:
            machine.switch(number)
            watch.run(1)
        watch.dismiss()
    assert [message for message in raised if message not in watch.drawn] == []
    assert not machine.desktop or OLD_FRAME not in machine.history()
    machine.assert_nothing_is_left_of_ours()
