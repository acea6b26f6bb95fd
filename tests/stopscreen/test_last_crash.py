"""`panic --last-boot`, `explain --last-boot` and `status`, on the made-up machine."""

import json

import pytest

from tests.machine import CONSOLE, DESKTOP_VT, OLD_FRAME, Client
from tests.saved_crashes import Computer, panic
from wddmkms import _log as log
from wddmkms.cli._explain import explain
from wddmkms.cli._panic import panic as panic_command
from wddmkms.cli._status import status
from wddmkms.cli.panic import _last_boot, _run  # noqa: F401 - loaded before the machine is made
from wddmkms.daemon import _notes as notes
from wddmkms.daemon._events import Events
from wddmkms.install import _status
from wddmkms.paint._painter import Painter
from wddmkms.report._report import InputError, local_time
from wddmkms.report.last_boot._find import last_crash
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._master import Process
from wddmkms.stopscreen import _last_crash, _stop_screen


class Boot:
    """The boot after a crash. `at` has things happen while the command runs."""

    def __init__(self, machine, monkeypatch, folder):
        self.machine, self.config, self.pc = machine, folder / "config", None
        self.events, self.reports, self.screens, self.splash = [], [], [], False
        self.config.write_text("qr = false\n")
        self.pc = Computer(monkeypatch, folder, runtime.FOLDER)
        self.pc.ramoops(panic(100))
        self.crashed = self.pc.now
        self.pc.reboot()
        sleep, first, begin = machine._sleep, Painter.first, _stop_screen.StopScreen.__init__

        def pass_time(seconds):
            sleep(seconds)
            while self.events and machine.now >= self._began + self.events[0][0]:
                self.events.pop(0)[1]()

        def users(*numbers):
            others = [each for each in machine.clients if each.name != "wddmkms" and numbers]
            return [Process(4242, each.fd, each.name, 0, False) for each in others]

        def note_and_paint(painter, canvas, report, **options):
            self.reports.append(report)
            first(painter, canvas, report, **options)

        def note_and_begin(screen, *arguments):
            self.screens.append(screen)
            begin(screen, *arguments)

        machine._sleep = pass_time
        monkeypatch.setattr("time.sleep", pass_time)
        monkeypatch.setattr(Events, "wait", lambda _, fds, seconds: machine.wait(fds, seconds))
        monkeypatch.setattr(Painter, "first", note_and_paint)
        monkeypatch.setattr(_stop_screen.StopScreen, "__init__", note_and_begin)
        monkeypatch.setattr(_run, "require_root", lambda: None)
        monkeypatch.setattr(_last_crash, "users_of_device", users)
        monkeypatch.setattr(_last_crash, "frame_buffers", list)
        monkeypatch.setattr(_last_crash, "_splash_is_running", lambda: self.splash)

    def at(self, seconds, action):
        self.events.append((seconds, action))

    def expect(self, seconds, condition):
        self.at(seconds, lambda: condition() or pytest.fail(f"not so after {seconds} s"))

    def run(self, *words):
        """How long it took."""
        self._began = self.machine.now
        arguments = ["--last-boot", "--config", str(self.config), *words]
        panic_command.main(arguments, standalone_mode=False)
        log.flush()
        assert self.events == []
        self.machine.assert_nothing_is_left_of_ours()
        return self.machine.now - self._began

    def is_up_with_master_free(self):
        machine = self.machine
        return machine.shows_stop_screen() and machine.master is None and machine.front == 1


@pytest.fixture
def boot(machine, monkeypatch, tmp_path):
    return Boot(machine, monkeypatch, tmp_path)


def test_it_is_turned_and_mirrored_with_master_free(boot, machine):
    def is_turned_on_both():
        outputs = boot.screens[0]._finder.screen.ownership.outputs
        return [output.picture.rotation for output in outputs] == [270, 270]

    machine.console_rotation = 270
    boot.config.write_text("qr = false\nmirror = true\n")
    boot.at(2, lambda: machine.plug("DP-2", True))
    boot.expect(4, lambda: 0x12407F in machine.device.shown("DP-2") and is_turned_on_both())
    boot.expect(4, boot.is_up_with_master_free)
    boot.run("--at-boot")


both_ways = pytest.mark.parametrize("way", [["--at-boot"], []], ids=["unit", "by hand"])


@both_ways
@pytest.mark.parametrize(("config", "seconds"), [("", 30), ("timeout = 45", 45)])
def test_it_stays_for_its_time_and_tells_the_time_of_the_crash(boot, way, config, seconds):
    boot.config.write_text(config)
    boot.expect(seconds - 1, boot.is_up_with_master_free)
    assert boot.run(*way) == pytest.approx(seconds, abs=0.6)
    assert boot.machine.shown() == CONSOLE
    report = boot.reports[-1]
    assert (report.time, report.headline) == (local_time(boot.crashed), _last_crash.HEADLINE)


def test_the_unit_shows_it_once_and_a_person_as_often_as_they_like(boot):
    assert boot.run("--at-boot") and last_crash().shown
    assert not boot.run("--at-boot") and boot.run()
    boot.pc.reboot()
    assert not boot.run("--at-boot") and not boot.run()


def test_with_the_key_off_the_crash_is_noted_and_not_shown(boot):
    boot.config.write_text("on_last_crash = false")
    assert not boot.run("--at-boot") and not last_crash().shown
    boot.config.write_text("")
    boot.pc.reboot()
    assert not boot.run("--at-boot") and not boot.reports


@both_ways
def test_a_kiosk_that_starts_meanwhile_gets_the_display(boot, way):
    boot.expect(5, boot.machine.start_program)
    assert boot.run(*way) < 6 and boot.machine.shown() == OLD_FRAME


def test_a_desktop_that_starts_meanwhile_keeps_its_vt(boot):
    boot.config.write_text("vt_switching = false")
    boot.at(5, boot.machine.start_desktop)
    assert boot.run("--at-boot") < 6
    assert (boot.machine.shown(), boot.machine.front) == (OLD_FRAME, DESKTOP_VT)


def test_the_console_is_drawn_over_but_not_once_a_program_has_opened_the_card(boot):
    machine = boot.machine
    boot.at(2, machine.show_console)
    boot.expect(4, boot.is_up_with_master_free)
    boot.at(5, lambda: machine.drop_master(Client(machine, "Xorg")))
    boot.at(6, machine.show_console)
    assert boot.run("--at-boot") < 7 and machine.shown() == CONSOLE


def test_a_new_monitor_is_no_reason_to_borrow_from_a_program_that_is_starting(boot):
    machine = boot.machine
    boot.at(2, lambda: Client(machine, "kiosk"))
    boot.at(3, lambda: machine.plug("DP-2", True))
    assert boot.run("--at-boot", "--force") < 4 and machine.master.name == "kiosk"


@pytest.mark.parametrize("owner", ["start_program", "start_desktop"])
def test_a_display_that_is_in_use_is_left_alone_and_the_crash_stays_unshown(boot, owner):
    getattr(boot.machine, owner)()
    before = boot.machine.history(), boot.machine.front
    boot.run("--at-boot", "--force")
    assert (boot.machine.history(), boot.machine.front) == before
    assert "not shown" in notes.read(notes.LAST_TRIGGER)["outcome"] and not last_crash().shown


@pytest.mark.parametrize("obstacle", ["splash", "monitor", "driver"])
def test_its_time_starts_when_it_can_be_seen(boot, monkeypatch, obstacle):
    machine = boot.machine

    def block(is_blocked):
        boot.splash = is_blocked and obstacle == "splash"
        if obstacle == "monitor":
            machine.plug("DP-1", not is_blocked)
        elif obstacle == "driver":
            for name in ("kms_cards", "ranked_cards"):
                monkeypatch.setattr(_last_crash, name, lambda: [machine.card] * (not is_blocked))

    block(True)
    boot.expect(59, lambda: not machine.clients and not boot.reports)
    boot.at(60, lambda: block(False))
    boot.expect(89, boot.is_up_with_master_free)
    assert boot.run("--at-boot") < 92


def test_it_does_not_wait_for_ever(boot):
    boot.splash = True
    assert boot.run("--at-boot") < 301 and not last_crash().shown


def test_the_backdrop_is_painted_before_master_is_taken(boot, monkeypatch):
    masters, backdrop = [], Painter.backdrop

    def note_and_paint(*arguments):
        masters.append(boot.machine.master)
        backdrop(*arguments)

    monkeypatch.setattr(Painter, "backdrop", note_and_paint)
    boot.run("--at-boot", "--timeout", "1")
    assert set(masters) == {None}


def test_an_emergency_takes_its_place_and_does_not_time_out(boot):
    request = {"op": "add", "message": "Disk failed", "log": "", "unit": "", "invocation": ""}
    boot.at(5, lambda: boot.screens[0].handle(request, []))
    boot.expect(100, lambda: boot.machine.shows_stop_screen() and boot.machine.front == 12)
    boot.at(101, boot.machine.press_key)
    boot.run("--at-boot")
    assert (boot.reports[-1].message, boot.reports[-1].headline) == ("Disk failed", "")


@pytest.mark.parametrize("words", [["--kmsg"], ["--unit", "a"], ["--log", "a"], ["--vmcore", "a"]])
def test_it_takes_no_second_log(boot, words):
    with pytest.raises(InputError, match="--last-boot"):
        boot.run(*words)


def test_a_log_that_names_no_crash_is_shown_as_it_is(boot):
    boot.pc.ramoops(["the last words\n"])
    boot.run("--timeout", "1")
    assert boot.reports[-1].log[-1] == "the last words"


def test_a_preview_notes_nothing(boot, tmp_path):
    boot.run("--preview", str(tmp_path / "out.png"), "Call the desk")
    assert boot.reports[-1].message.startswith("Call the desk\n")
    assert (tmp_path / "out.png").exists() and not boot.pc.state.exists()


def test_explain_and_status_name_the_crash_until_the_next_boot(boot, monkeypatch, capfd):
    def said(command, *words):
        capfd.readouterr()
        command.main(list(words), standalone_mode=False)
        return capfd.readouterr().out

    monkeypatch.setattr(_status, "has_systemd", lambda: False)
    monkeypatch.setattr("os.geteuid", lambda: 0)
    boot.run("--at-boot", "--timeout", "1")
    when, config = local_time(boot.crashed), ("--config", str(boot.config))
    cause = json.loads(said(explain, "--last-boot", "--json"))
    assert (cause["kind"], cause["function"]) == ("null-dereference", "acme_poll")
    assert when in said(explain, "--last-boot")
    assert f"crashed at {when} in acme_poll (acme): BUG: kernel NULL" in said(status, *config)
    saved = {"time": when, "source": "pstore", "shown": True}
    assert json.loads(said(status, "--json", *config))["last_crash"] == cause | saved
    boot.pc.reboot()
    assert json.loads(said(explain, "--last-boot", "--json")) == dict.fromkeys(cause)
    assert json.loads(said(status, "--json", *config))["last_crash"] is None
