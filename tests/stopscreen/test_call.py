"""`wddmkms.stop_screen`, up to the point where its child would touch a display."""

import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest

import wddmkms
from wddmkms import _stop_call
from wddmkms.contract._status import ContractError, NtStatus

# The real child, with no journal and this in place of the screen.
CHILD = """
import os, sys
sys.path[:] = sys.argv[2:]
from wddmkms import ContractError, NtStatus, _log as log
from wddmkms.cli import _for_library as child
def show(request):
    {}
child._show, log.to_journal = show, lambda: None
child.main(int(sys.argv[1]))
"""


@pytest.fixture
def child(monkeypatch):
    def child(line):
        monkeypatch.setattr(_stop_call, "_CHILD", CHILD.format(line))

    child("raise AssertionError")
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    before = os.listdir("/proc/self/fd")
    yield child
    assert os.listdir("/proc/self/fd") == before


def failure_of(*arguments, **keywords):
    with pytest.raises(ContractError) as caught:
        wddmkms.stop_screen(*arguments, **keywords)
    return caught.value.status, str(caught.value)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"message": KeyError()}, "not KeyError"),
        ({"message": "x" * 70_000}, "64 KiB"),
        *[({"timeout": bad}, "timeout must") for bad in (-1, "5", True, float("nan"), 1e99)],
        ({"log": "/nowhere"}, "/nowhere: No such file"),
        ({"log": Path("/")}, "is a directory"),
        ({"log": "a\0b"}, "is no path"),
        ({"log": "Traceback:\n  and so on"}, "splitlines"),
        *[({"log": bad}, "list of lines") for bad in (2, b"", [b"line"], iter(["line"]))],
    ],
)
def test_bad_arguments_start_nothing(child, given, words):
    status, problem = failure_of(**{"message": "Disk failed", **given})
    assert status == NtStatus.INVALID_PARAMETER and words in problem


def test_it_needs_root(child, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert failure_of("Disk failed", log=["line"])[0] == NtStatus.ACCESS_DENIED


def test_the_arguments_arrive_and_the_log_comes_back(child, caplog):
    child(
        "log.notice(ascii([request['message'], request['timeout'], os.read(request['log'], 99)]))"
    )
    with caplog.at_level(logging.INFO):
        wddmkms.stop_screen("-\udcff", log=("a\n", "ä\nc", "d"), timeout=2)
    assert caplog.messages == [ascii(["-\udcff", 2.0, "a\nä\nc\nd\n".encode()])]


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("raise ContractError(NtStatus.DEVICE_BUSY, 'weston has it')", "DEVICE_BUSY", "weston"),
        ("1 / 0", "UNSUCCESSFUL", "ZeroDivisionError"),
        ("os._exit(0)", "UNSUCCESSFUL", "was killed"),
    ],
)
def test_the_childs_failure_is_raised(child, line, status, words):
    child(line)
    found, problem = failure_of("Disk failed")
    assert found.name == status and words in problem


def test_with_no_interpreter_to_start(child, monkeypatch):
    monkeypatch.setattr(sys, "executable", None)
    assert "cannot start" in failure_of("Disk failed")[1]


def test_the_name_loads_no_display_code():
    code = "import sys, wddmkms as w; print(*sys.modules, '|'); w.stop_screen; print(*sys.modules)"
    first, then = subprocess.check_output([sys.executable, "-c", code], text=True).split("|")
    assert "wddmkms." not in first and "wddmkms.display" not in then and "logging" not in then
