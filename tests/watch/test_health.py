"""The two judges, on a made-up clock. The guest tests have real units and a real debugfs."""

import os
import random
import time
from pathlib import Path

import pytest

from wddmkms import _log
from wddmkms.report.units._account import Account
from wddmkms.report.units._name import Unit
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._master import await_exit, process
from wddmkms.watch import _health_command, _health_frames, _scanout, _unit_run
from wddmkms.watch._health_command import judge_command, try_command
from wddmkms.watch._health_frames import judge_frames

ME = Account.of(os.geteuid())
CLIENTS = """\
             command  tgid dev master a   uid      magic
           plymouthd    90   0   n    y     0          0
{name:>20} {pid:5}   0   {master}    y  1000          0
"""
STATE = """\
plane[31]: plane-0
\tcrtc=crtc-0
\tfb={frame}
\t\tallocated by = {painter}
\t\tsize=1280x800
\tcrtc-pos=1280x800+0+0
plane[32]: plane-1
\tcrtc=(null)
\tfb=0
\tcrtc-pos=0x0+0+0
plane[33]: plane-2
\tcrtc=crtc-0
\tfb={cursor}
\tcrtc-pos=64x64+5+5
crtc[34]: crtc-0
\tenable=1
\tactive={active}
\tself_refresh_active=0
connector[35]: Virtual-1
\tcrtc=crtc-0
"""


class Run:
    """It is the clock too, and lasts for ten minutes."""

    title, vt, now = "kiosk.service", "", 0.0

    def sleep(self, seconds):
        self.now += max(seconds, 1e-6)

    def goes_on(self):
        return self.now < 600

    seems_to_go_on = goes_on

    def account(self):
        return ME


@pytest.fixture
def run(monkeypatch):
    made = Run()
    monkeypatch.setattr(time, "monotonic", lambda: made.now)
    monkeypatch.setattr(time, "sleep", made.sleep)
    return made


@pytest.fixture
def watch_frames(run, monkeypatch):
    """Judges a display whose facts at each time are given by a function."""

    def judge(facts_at, seed=0):
        def facts():
            usual = {"name": "my app", "master": "y", "painter": "app", "frame": 40, "active": 1}
            usual["pid"] = 300
            return (
                usual | {"cursor": 50 + int(run.now), "vt": "tty1", "ours": 0} | facts_at(run.now)
            )

        def read_text(path):
            return facts()["vt"] if "tty0" in path else "app" * (f"/{facts()['pid']}/" in path)

        files = {"clients": CLIENTS, "state": STATE}
        monkeypatch.setattr(_scanout, "readable_cards", lambda: ["0"])
        monkeypatch.setattr(_scanout, "_read", lambda _, name: files[name].format_map(facts()))
        monkeypatch.setattr(_scanout, "find_backlight", lambda *_: None)
        monkeypatch.setattr(_health_frames, "read_text", read_text)
        monkeypatch.setattr(_health_frames, "random", random.Random(seed))
        monkeypatch.setattr(runtime, "owner", lambda _: facts()["ours"])
        return judge_frames(8, run)

    return judge


def flips(now, rate=60):
    return {"frame": 40 + int(now * rate) % 2}


def test_a_program_that_stops_is_frozen_though_its_cursor_moves(watch_frames, run):
    assert watch_frames(lambda now: flips(min(now, 50))) == "It showed no new frame for 8 seconds."
    assert 58 < run.now < 61


def test_a_program_that_starts_gets_longer(watch_frames, run):
    assert watch_frames(lambda _: {"painter": "[fbcon]"}) and 16 < run.now < 20


@pytest.mark.parametrize("rate", [0.13, 1, 2, 4, 60])
def test_two_buffers_are_told_apart_at_any_rate(watch_frames, run, rate):
    run.now = 500.0
    assert watch_frames(lambda now: flips(now, rate)) == ""


@pytest.mark.parametrize("seed", range(3))
def test_a_buffer_that_shows_for_one_refresh_now_and_then_is_seen(watch_frames, run, seed):
    run.now = 500.0
    assert watch_frames(lambda now: {"frame": 40 + (now % 7.5 < 1 / 60)}, seed) == ""


@pytest.mark.parametrize("why", [{"active": 0}, {"vt": "tty2"}, {"ours": 300}, {"master": "n"}])
def test_time_counts_only_while_a_frame_is_to_be_expected(watch_frames, run, why):
    assert watch_frames(lambda now: flips(now) if now < 5 else why if now < 100 else {})
    assert 108 < run.now < 112


def test_another_compositor_on_another_vt_is_not_taken_for_the_unit(watch_frames):
    def facts(now):
        return flips(min(now, 50)) | {"name": "systemd-logind", "vt": f"tty{1 + (now > 5)}"}

    assert watch_frames(facts) == ""


def test_a_unit_that_names_its_vt_is_judged_there_alone(watch_frames, run):
    run.vt = "tty7"
    assert watch_frames(lambda _: {}) == ""


def test_the_vt_of_a_splash_is_not_taken_for_the_units(watch_frames):
    assert watch_frames(lambda now: {"name": "plymouthd", "pid": 90} if now < 5 else {"vt": "tty7"})


def test_a_program_that_ignores_vts_is_followed(watch_frames):
    assert watch_frames(lambda now: flips(min(now, 50)) | {"vt": f"tty{1 + (now > 5)}"})


@pytest.mark.parametrize(
    ("results", "killed_at"),
    [(".xxx", 40), (".xx.xx.xxx", 100), ("x" * 9, 90), ("x" * 8 + ".", None)],
)
def test_three_failures_in_a_row_count_once_it_has_started(run, monkeypatch, results, killed_at):
    faults = iter(results)
    monkeypatch.setattr(_health_command, "try_command", lambda *_: next(faults, ".").strip("."))
    verdict = judge_command(["check"], 10, run)
    assert verdict == "Its health command failed 3 times in a row." * bool(killed_at)
    assert round(run.now) == (killed_at or 600)


def test_a_command_that_cannot_be_started_kills_nothing(run, monkeypatch):
    monkeypatch.setattr(_log, "outputs", [(logged := []).append])
    assert judge_command(["/no/such/program"], 50, run) == ""
    assert "cannot run the health command of kiosk.service" in logged[0].text


def test_a_command_gets_its_arguments_as_they_are_and_nothing_of_ours(monkeypatch):
    monkeypatch.setenv("SECRET", "ours")
    command = ["sh", "-c", 'echo "$1 [$SECRET]" >&2; exit 4', "sh", "$(id) *"]
    assert try_command(command, ME, 30) == "ended with status 4: $(id) * []"


@pytest.mark.parametrize(
    ("end", "limit", "fault"), [("wait", 0.5, "took over 0.5 s"), ("", 30, "")]
)
def test_a_command_leaves_no_process(tmp_path, end, limit, fault):
    command = ["sh", "-c", f"sleep 600 & echo $! >{tmp_path}/pid; {end}"]
    assert try_command(command, ME, limit) == fault
    await_exit(pid := int(Path(tmp_path, "pid").read_text()), 30)
    assert process(pid, 0) is None


@pytest.mark.parametrize(
    ("uid", "facts", "runs_as"),
    [
        (None, {"User": ""}, 0),
        (None, {"User": "kiosk", "UID": "61234", "GID": "61234"}, 61234),
        (None, {"User": "kiosk", "UID": "[not set]"}, None),
        (None, {}, None),
        (1601, {"User": "", "UID": "0"}, 1601),
    ],
)
def test_a_command_is_roots_only_if_the_unit_is(uid, facts, runs_as):
    run = _unit_run.Run(Unit("a.service", uid), "a", "", {"InvocationID": "1"} | facts)
    if runs_as is None:
        with pytest.raises(OSError, match="does not know the user"):
            run.account()
    else:
        assert run.account().uid == runs_as


@pytest.mark.parametrize("now", [{"InvocationID": "2" * 32}, {"SubState": "stop-sigterm"}])
def test_a_verdict_is_not_carried_out_on_a_later_run_or_one_that_stops(monkeypatch, now):
    facts, called = {"InvocationID": "1" * 32, "SubState": "running"}, []
    monkeypatch.setattr(_unit_run, "link", lambda _: "")
    monkeypatch.setattr(_unit_run, "show", lambda *_: facts | now)
    monkeypatch.setattr(_unit_run, "systemctl", lambda *words: called.append(words))
    monkeypatch.setattr(_unit_run, "write_verdict", lambda *words: called.append(words))
    _unit_run.Run(Unit("a.service"), "a", "", facts).kill("It hung.")
    assert called == []
