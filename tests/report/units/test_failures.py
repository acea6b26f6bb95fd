"""Users' units, refused starts and restarts, in entries as systemd 252 and 257 write them."""

import os
import pwd
from types import SimpleNamespace

import pytest

from tests.report.journal_files import (
    OTHER_RUN,
    RUN,
    emergency,
    entry,
    exited,
    failed,
    from_pid1,
    job_failed,
    log_fixture,  # noqa: F401
    messages,
    output,
    start_fixture,  # noqa: F401
)
from wddmkms.report._event import CORE_DUMPED
from wddmkms.report._journal import EVENT_LIMIT
from wddmkms.report.units import _stale_links
from wddmkms.report.units._failures import PROCESS_EXITED, UNIT_FAILED
from wddmkms.report.units._name import Unit
from wddmkms.report.units._verdict import write_verdict
from wddmkms.seat import _runtime as runtime
from wddmkms.stopscreen._incident import Incident

PI, EVE = 1601, 1602
KIOSK, PLAYER = "kiosk.service", "player.service"


@pytest.fixture(autouse=True)
def links(monkeypatch, tmp_path_factory):
    """Gives a function that sets a unit's invocation link."""
    folder = tmp_path_factory.mktemp("run")
    users = {"pi": SimpleNamespace(pw_uid=PI)}
    monkeypatch.setattr(pwd, "getpwnam", users.__getitem__)
    monkeypatch.setattr(runtime, "FOLDER", str(folder))
    monkeypatch.setattr(_stale_links, "_runs", {})
    monkeypatch.setattr(Unit, "links", property(lambda unit: f"{folder}/{unit.uid}"))

    def set_link(unit, run):
        os.makedirs(unit.links, exist_ok=True)
        runtime.remove(unit.run_link)
        if run:
            os.symlink(run, unit.run_link)

    return set_link


def of_user(uid, unit):
    return {
        "_UID": uid,
        "_PID": 500,
        "_SYSTEMD_UNIT": f"user@{uid}.service",
        "_SYSTEMD_USER_UNIT": unit,
    }


def from_manager(uid, message, **fields):
    about = {"USER_UNIT": PLAYER, "USER_INVOCATION_ID": RUN}
    return entry(message, **of_user(uid, "init.scope") | about | fields)


def user_failed(uid, **fields):
    return from_manager(
        uid, "Failed.", **{"MESSAGE_ID": UNIT_FAILED, "UNIT_RESULT": "signal"} | fields
    )


def started(run):
    return from_pid1("Started.", KIOSK, run, JOB_TYPE="start", JOB_RESULT="done")


def incident(event):
    return Incident(event.report, None, event.unit, event.invocation)


def texts(journal, event):
    return [line.partition(": ")[2] for line in journal.tail(event)]


def test_a_users_unit_with_its_own_log_and_no_other(log, start):
    def said(text, uid, unit, **fields):
        return entry(text, **of_user(uid, unit) | fields, _SYSTEMD_INVOCATION_ID=RUN)

    def dump(text, uid):
        claim = {"COREDUMP_UNIT": f"user@{uid}.service", "COREDUMP_USER_UNIT": PLAYER}
        return entry(text, MESSAGE_ID=CORE_DUMPED, **claim)

    journal = start("pi/player")
    log(
        output("the system's", RUN, PLAYER),
        from_pid1("about the system's", PLAYER, RUN),
        said("another user's", EVE, PLAYER),
        said("another unit's", PI, "mail.service"),
        said("its own", PI, PLAYER),
        said("its container's", PI, PLAYER, _UID=100_000),
        dump("another user's dump", EVE),
        dump("its dump", PI),
        from_manager(PI, "Exited.", MESSAGE_ID=PROCESS_EXITED, EXIT_CODE="killed", EXIT_STATUS=9),
        user_failed(PI),
    )
    (event,) = journal.events()
    assert event.report.message == "pi/player.service failed: result signal, killed by SIGKILL"
    assert (event.unit, event.invocation, event.refused) == (f"{PI}/{PLAYER}", RUN, False)
    assert texts(journal, event) == ["its own", "its container's", "its dump", "Exited.", "Failed."]


@pytest.mark.parametrize(
    ("watched", "entry_of"),
    [
        (["pi/player"], lambda: user_failed(EVE)),
        (["pi/player"], lambda: user_failed(PI, _UID=EVE)),
        (["pi/player"], lambda: user_failed(PI, _SYSTEMD_USER_UNIT="mail.service")),
        (["pi/player"], lambda: user_failed(PI, _SYSTEMD_UNIT="session-1.scope")),
        (["pi/player"], lambda: user_failed(PI, USER_UNIT="mail.service")),
        (["pi/player"], lambda: user_failed(PI, PRIORITY=0)),
        (["pi/player", "kiosk"], lambda: failed(PLAYER, USER_UNIT=PLAYER)),
        (["pi/mail", f"{EVE}/player"], lambda: user_failed(PI)),
        (["pi/mail", "*"], lambda: user_failed(PI, UNIT=PLAYER)),
        (["pi/*"], lambda: user_failed(PI, USER_UNIT="Call us now.service")),
    ],
)
def test_nobody_else_raises_a_screen(log, start, watched, entry_of):
    journal = start(*watched)
    log(entry_of())
    assert messages(journal) == []


def test_a_user_gets_no_words_into_the_message(log, start):
    journal = start("pi/player")
    exit_status = {"MESSAGE_ID": PROCESS_EXITED, "EXIT_CODE": "killed", "EXIT_STATUS": "call us"}
    log(from_manager(PI, "Exited.", **exit_status), user_failed(PI, UNIT_RESULT="call-us"))
    assert messages(journal) == ["pi/player.service failed"]


def test_an_unknown_user_is_logged_and_the_rest_is_watched(log, start, logged):
    journal = start("bob/player", "kiosk")
    log(failed(KIOSK))
    assert len(journal.events()) == 1 and "there is no user 'bob'" in logged[0].text


def test_a_users_unit_is_seen_to_run_again_with_no_user_database(log, start, links, monkeypatch):
    journal = start("pi/player")
    for name in ("getpwnam", "getpwuid"):
        monkeypatch.delattr(pwd, name)
    log(user_failed(PI))
    (event,) = journal.events()
    for other in (Unit(PLAYER), Unit(PLAYER, EVE)):
        links(other, OTHER_RUN)
    assert journal.tail(event) and not incident(event).has_restarted()
    links(Unit(PLAYER, PI), OTHER_RUN)
    assert incident(event).has_restarted()


@pytest.mark.parametrize("at_once", [True, False])
def test_a_refused_start_is_told_from_a_failed_run(log, start, at_once):
    journal, events = start("kiosk"), []
    for each in (
        failed(KIOSK, RUN),
        failed(KIOSK, OTHER_RUN),
        failed(KIOSK, OTHER_RUN),  # the start limit, with the result of the last run
        from_pid1(
            "Failed.", KIOSK, "3" * 32, MESSAGE_ID=UNIT_FAILED, UNIT_RESULT="start-limit-hit"
        ),
        *job_failed(KIOSK, "dependency"),
    ):
        log(each)
        events += [] if at_once else journal.events()
    assert [(event.invocation[:1], event.refused) for event in events + journal.events()] == [
        *[("1", False), ("2", False)],
        *[("2", True), ("3", True), ("", True)],
    ]


def test_of_very_many_failures_none_is_lost(log, start):
    journal = start("kiosk")
    runs = [f"{number:032x}" for number in range(2 * EVENT_LIMIT + 5)]
    log(*(failed(KIOSK, run) for run in runs), emergency("behind them"))
    events = []
    while journal.timeout() == 0:
        events += journal.events()
    assert [event.invocation for event in events] == [*runs, ""]


def test_with_restart_mode_direct_the_first_runs_link_is_not_believed(log, start, links):
    journal, third = start("kiosk"), "3" * 32
    links(Unit(KIOSK), RUN)
    log(started(RUN), output("one"), failed(KIOSK))
    first = incident(*journal.events())
    assert (first.has_restarted(), first.current_run()) == (False, "")
    log(started(OTHER_RUN))
    assert journal.events() == [] and first.current_run() == OTHER_RUN

    log(output("two"), exited(KIOSK, "exited", 1, OTHER_RUN), failed(KIOSK, OTHER_RUN))
    (event,) = journal.events()
    assert not incident(event).has_restarted()
    log(started(third), output("three"))
    assert journal.events() == [] and incident(event).has_restarted()
    assert texts(journal, event) == ["Started.", "two", "Exited.", "Failed."]


def test_a_link_to_a_newer_run_is_believed_before_the_journal_has_it(log, start, links):
    journal = start("kiosk")
    links(Unit(KIOSK), OTHER_RUN)
    log(failed(KIOSK))
    assert incident(*journal.events()).has_restarted()


def test_a_verdict_goes_with_the_run_that_was_killed_and_no_other(log, start):
    journal = start("player", "pi/player")
    write_verdict(PLAYER, RUN, "It hung.")
    log(failed(PLAYER), failed(PLAYER, OTHER_RUN), user_failed(PI))
    assert [message.split("\n")[1:] for message in messages(journal)] == [["It hung."], [], []]


def test_whose_cgroup_it_is():
    users = f"/user.slice/user-{PI}.slice/user@{PI}.service/app.slice/{PLAYER}/payload"
    units = (Unit(PLAYER), Unit(PLAYER, PI), Unit(PLAYER, EVE))
    assert [unit.has_cgroup(users) for unit in units] == [False, True, False]
    assert [unit.has_cgroup(f"/system.slice/{PLAYER}") for unit in units] == [True, False, False]
