"""What a unit's failures lead to, by a made-up clock."""

import pytest

from wddmkms.report._report import new_report
from wddmkms.stopscreen._incident import MOST_INCIDENTS, Incident
from wddmkms.watch import _crash_loops
from wddmkms.watch._crash_loops import CrashLoops

UNIT = "kiosk.service"


class Kiosk:
    def __init__(self, machine):
        self.machine, self.runs, self.screens, self.display_is_taken = machine, 0, [], False
        self.loops = CrashLoops(lambda seconds: self.display_is_taken)

    def wait(self, seconds):
        end = self.machine.now + seconds
        while True:
            self.screens += [due for due in self.loops.due() if not due.needs_no_screen()]
            if self.machine.now >= end:
                return
            wanted = self.loops.seconds()
            self.machine.now = end if wanted is None else min(end, self.machine.now + wanted + 1e-3)

    def start(self):
        self.runs += 1
        self.machine.runs[UNIT] = str(self.runs)

    def fail(self, *, refused=False, is_final=False):
        self.machine.runs.pop(UNIT, None)
        report = new_report(f"{UNIT} failed")
        incident = Incident(report, None, UNIT, str(self.runs))
        self.loops.add(incident._replace(refused=refused, is_final=is_final))

    def loop(self, count, life, pause):
        for _ in range(count):
            self.start()
            self.wait(life)
            self.fail()
            self.wait(pause)

    @property
    def on_cover(self):
        return [incident.report.message for incident in self.loops.on_cover()]


@pytest.fixture
def kiosk(machine):
    return Kiosk(machine)


def counted(count):
    return [f"{UNIT} failed\nIt has failed {count} times in a row."]


def test_two_quick_restarts_get_no_screen_and_then_nothing_wakes_us(kiosk):
    kiosk.loop(2, 1, 0.1)
    kiosk.start()
    kiosk.wait(1)
    assert (kiosk.screens, kiosk.on_cover, kiosk.loops.seconds()) == ([], [], None)


def test_three_failures_in_over_a_minute_are_no_loop(kiosk):
    kiosk.loop(10, 31, 0.1)
    assert (kiosk.screens, kiosk.on_cover) == ([], [])


@pytest.mark.parametrize("life", [0.01, 2, 9])
@pytest.mark.parametrize("pause", [0, 0.1, 0.4, 5, 15])
def test_from_the_third_the_screen_stays_and_takes_no_master(kiosk, life, pause):
    kiosk.loop(3, life, pause)
    kiosk.screens.clear()
    for count in range(3, 9):
        assert kiosk.on_cover == counted(count)
        kiosk.loop(1, life, pause)
    assert kiosk.screens == []


@pytest.mark.parametrize(("life", "lasts"), [(1, 10), (20, 30)])
def test_it_ends_when_a_run_has_lasted_and_the_count_starts_again(kiosk, life, lasts):
    kiosk.loop(3, life, 0.1)
    kiosk.start()
    kiosk.wait(lasts - 1)
    assert kiosk.on_cover == counted(3)
    kiosk.wait(2)
    assert (kiosk.on_cover, kiosk.loops.seconds()) == ([], None)
    kiosk.loop(2, 1, 0.1)
    assert kiosk.on_cover == []


@pytest.mark.parametrize("refused", [True, False])
def test_with_no_more_restarts_it_becomes_a_stop_screen(kiosk, refused):
    kiosk.loop(5, 1, 0.1)
    if refused:
        kiosk.fail(refused=True)
    kiosk.wait(0.5 if refused else 4)
    assert [screen.report.message for screen in kiosk.screens] == counted(5)
    kiosk.loops.dismiss()
    assert (kiosk.on_cover, kiosk.loops.seconds()) == ([], None)


def test_over_another_program_the_stop_screen_stays_through_restarts(kiosk):
    kiosk.display_is_taken = True
    kiosk.loop(3, 1, 0.1)
    (screen,) = kiosk.screens
    kiosk.start()
    kiosk.wait(9)
    assert not screen.needs_no_screen() and kiosk.on_cover == []
    kiosk.wait(2)
    assert screen.needs_no_screen()


def test_with_only_a_text_console_it_is_a_stop_screen(kiosk, monkeypatch):
    monkeypatch.setattr(_crash_loops, "ranked_cards", list)
    monkeypatch.setattr(_crash_loops, "kms_cards", list)
    kiosk.loops = CrashLoops()
    kiosk.loop(3, 1, 0.1)
    assert [screen.report.message for screen in kiosk.screens] == counted(3)


def test_of_very_many_units_none_loses_its_screen(kiosk):
    for number in range(2 * MOST_INCIDENTS):
        kiosk.loops.add(Incident(new_report("failed"), None, f"job@{number}.service", "1"))
    kiosk.wait(1)
    assert len(kiosk.screens) == 2 * MOST_INCIDENTS


@pytest.mark.parametrize("order", [(True, False), (False, True)], ids=["D-Bus", "journal"])
def test_a_final_failure_waits_for_no_restart_and_counts_once_whoever_tells_first(kiosk, order):
    for count in (1, 2):
        kiosk.start()
        for is_final in order:
            kiosk.fail(is_final=is_final)
            kiosk.wait(0)
        assert len(kiosk.screens) == count
        kiosk.wait(2)
    assert len(kiosk.screens) == 2 and kiosk.on_cover == []
