import os

import pytest

from wddmkms.report._unit import unit_event, unit_log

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
    matches = [f"_SYSTEMD_INVOCATION_ID={RUN}", "+", f"INVOCATION_ID={RUN}", "_PID=1"]
    assert arguments.read_text().split()[-4:] == matches
    groups = [group.split() for group in arguments.read_text().split("+\n")]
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
