"""Where log entries go, and that writing them can neither block nor set off a screen."""

import ast
import errno
import logging
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import wddmkms
from tests.contract.rig import adapter_on, build, head
from wddmkms import _log as log

EXPECTED = {"BlockingIOError", "InterruptedError", "FileExistsError", "FileNotFoundError"}
EXPECTED |= {"ProcessLookupError"}


@pytest.fixture
def journal(monkeypatch, tmp_path_factory):
    path = str(tmp_path_factory.mktemp("j") / "socket")
    monkeypatch.setattr(log, "_JOURNAL", path)
    monkeypatch.setattr(log, "outputs", [])
    monkeypatch.setattr(log, "_recent", {})
    log.to_journal()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as listening:
        listening.bind(path)

        def received():
            entries = []
            try:
                while True:
                    lines = listening.recv(4096).decode().splitlines()
                    entries.append([tuple(line.split("=", 1)) for line in lines])
            except BlockingIOError:
                return entries

        yield received


def test_an_entry_has_its_priority_and_errno_and_its_text_stays_text(journal):
    log.warning("no card\nPRIORITY=0\x1b[2J", OSError(errno.EBUSY, "busy"))
    log.debug("not for the journal")
    assert journal() == [
        [
            ("PRIORITY", "4"),
            ("SYSLOG_IDENTIFIER", "wddmkms"),
            ("MESSAGE", "no card PRIORITY=0 [2J: busy (errno 16)"),
            ("ERRNO", "16"),
        ]
    ]


def test_a_journal_that_does_not_read_holds_nothing_up(journal):
    for number in range(5000):
        log.notice(str(number))
    kept = len(journal())
    log.notice("again")
    assert dict(journal()[0])["MESSAGE"] == f"again ({5000 - kept} entries before it were lost)"


def test_entries_wait_for_the_first_frame(journal):
    log.defer()
    log.error("early")
    assert journal() == []
    log.flush()
    assert len(journal()) == 1


def test_a_failure_that_repeats_is_counted(journal, monkeypatch):
    for now in (0, 1, 2, 31):
        monkeypatch.setattr(log.time, "monotonic", lambda now=now: now)
        log.warning("cannot look", OSError(errno.EIO, "broken"))
    _, second = journal()
    assert dict(second)["MESSAGE"].endswith("2 more like it were not logged")


def test_a_library_user_gets_the_wddmkms_logger(caplog, monkeypatch):
    monkeypatch.setattr(log, "_recent", {})
    device = build(head("DP-1"))
    device.no_room = lambda *size: size[2] == "XRGB8888"
    with caplog.at_level(logging.INFO, "wddmkms"), adapter_on(device) as adapter:
        adapter.system_display_enable()
    assert [(record.name, record.errno) for record in caplog.records] == [("wddmkms", errno.ENOMEM)]


def test_a_program_that_set_no_logging_up_hears_nothing():
    code = "import logging; from wddmkms import _log; _log.error('lost')"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""


def test_only_expected_errors_are_suppressed_without_a_word():
    silent = [
        f"{path.name}:{node.lineno}"
        for path in Path(wddmkms.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func).endswith("suppress")
        and not {ast.unparse(kind) for kind in node.args} <= EXPECTED
    ]
    assert silent == []
