import json
import os

import pytest

from wddmkms.report._report import InputError
from wddmkms.report._unit import is_failed, unit_event, unit_log
from wddmkms.report.units._failures import PROCESS_EXITED, UNIT_FAILED
from wddmkms.report.units._verdict import write_verdict
from wddmkms.seat import _runtime as runtime

RUN = "0123456789abcdef" * 2


@pytest.fixture
def monitored(tool, monkeypatch):
    values = {"UNIT": "kiosk.service", "SERVICE_RESULT": "core-dump", "INVOCATION_ID": RUN}
    for key, value in (values | {"EXIT_CODE": "dumped", "EXIT_STATUS": "SEGV"}).items():
        monkeypatch.setenv(f"MONITOR_{key}", value)


def test_an_on_failure_handler_needs_no_systemctl(tool, monitored):
    arguments = tool("systemctl", "")
    event = unit_event("kiosk")
    message = "kiosk.service failed: result core-dump, killed by SIGSEGV, core dumped"
    assert (event.report.message, event.unit, event.invocation) == (message, "kiosk.service", RUN)
    assert not arguments.exists()


@pytest.mark.parametrize(
    ("code", "status", "words"),
    [(1, 3, ", exit status 3"), (2, 9, ", killed by SIGKILL"), (1, 0, ""), (0, 0, "")],
)
def test_another_unit_is_looked_up(tool, monitored, code, status, words):
    shown = f"Result=timeout ExecMainCode={code} ExecMainStatus={status} InvocationID="
    arguments = tool("systemctl", f"printf '%s\\n' {shown}")
    event = unit_event("-.mount")
    assert (event.report.message, event.invocation) == (
        f"-.mount failed: result timeout{words}",
        "",
    )
    assert arguments.read_text().split()[-2:] == ["--", "-.mount"]


def test_the_log_is_that_of_the_run(tool, monitored):
    arguments = tool("journalctl", r"printf 'one\n\033[31mtwo\n'")
    assert unit_log(unit_event("kiosk")) == ("one", "two")
    groups = [group.split() for group in arguments.read_text().split("+\n")]
    assert groups[-2:] == [
        [f"_SYSTEMD_INVOCATION_ID={RUN}", "_SYSTEMD_UNIT=kiosk.service"],
        [f"INVOCATION_ID={RUN}", "UNIT=kiosk.service", "_PID=1"],
    ]
    trusted = [group[-1] for group in groups if "COREDUMP_UNIT=kiosk.service" in group]
    assert trusted == [r"_SYSTEMD_SLICE=system-systemd\x2dcoredump.slice", "_UID=0"]


def test_without_the_tools_there_is_still_the_name(tool):
    event = unit_event("kiosk")
    assert (event.report.message, unit_log(event)) == ("kiosk.service failed", ())


def test_hung_tools_are_given_up(tool):
    tool("systemctl", "sleep 600")
    tool("journalctl", "trap '' TERM; sleep 600")
    descriptors = os.listdir("/proc/self/fd")
    event = unit_event("kiosk", seconds=0.05)
    assert (event.report.message, unit_log(event, seconds=0.05)) == ("kiosk.service failed", ())
    assert len(os.listdir("/proc/self/fd")) <= len(descriptors)


@pytest.mark.parametrize("name", ["*", "a b", "$(true)", "\x1b[2J"])
def test_what_is_no_unit_name_reaches_no_tool(tool, name):
    called = [tool("systemctl", ""), tool("journalctl", "echo secret")]
    event = unit_event(name)
    assert unit_log(event) == ()
    assert event.report.message.isprintable()
    assert not any(path.exists() for path in called)


def test_an_alias_is_taken_for_its_unit(tool):
    tool("systemctl", "echo Id=cage.service")
    event = unit_event("display-manager")
    assert (event.unit, event.report.message) == ("cage.service", "display-manager.service failed")


def test_an_on_failure_handler_says_which_check_failed(monitored, monkeypatch, tmp_path):
    monkeypatch.setattr(runtime, "FOLDER", str(tmp_path))
    write_verdict("kiosk.service", RUN, "It hung.")
    assert unit_event("kiosk").report.message.endswith("core dumped\nIt hung.")


def journalctl(*entries, otherwise=""):
    lines = " ".join(f"'{json.dumps(entry)}'" for entry in entries)
    return f"""case "$*" in *=json*) printf '%s\\n' {lines} cut;; {otherwise} esac"""


def test_a_users_unit_is_looked_up_in_the_journal(tool):
    asked = tool("systemctl", "")
    of_run = {"USER_INVOCATION_ID": RUN}
    entries = [
        {"USER_INVOCATION_ID": "1" * 32, "MESSAGE_ID": UNIT_FAILED, "UNIT_RESULT": "timeout"},
        of_run | {"MESSAGE_ID": PROCESS_EXITED, "EXIT_CODE": "exited", "EXIT_STATUS": "3"},
        of_run | {"MESSAGE_ID": UNIT_FAILED, "UNIT_RESULT": "exit-code", "EXIT_CODE": [1, 2]},
    ]
    arguments = tool("journalctl", journalctl(*entries))
    event = unit_event("root/player")
    assert event.report.message == "root/player.service failed: result exit-code, exit status 3"
    assert (event.unit, event.invocation, is_failed(event.unit)) == ("0/player.service", RUN, True)
    unit_log(event)
    groups = arguments.read_text().split("+\n")
    assert all("=user@0.service" in group and "USER_UNIT=player." in group for group in groups)
    tool("journalctl", journalctl(*entries, {"USER_INVOCATION_ID": "2" * 32}))
    assert not is_failed(event.unit) and not asked.exists()


def test_an_unknown_user_is_named():
    with pytest.raises(InputError, match="there is no user 'no-such-user'"):
        unit_event("no-such-user/player")


def test_output_that_has_an_earlier_runs_id_is_found_by_its_time(tool, monitored):
    started = {"INVOCATION_ID": RUN, "__REALTIME_TIMESTAMP": "1700000000000250"}
    answers = "*--since=@1700000000.000250*) echo last words;;"
    answers += " *) echo 'Nov 14 22:13:20 systemd[1]: Failed.';;"
    tool("journalctl", journalctl(started, otherwise=answers))
    assert unit_log(unit_event("kiosk")) == ("last words",)
