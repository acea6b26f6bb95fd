"""Journal files that systemd-journal-remote writes into a temporary directory."""

import itertools
import select
import subprocess

import pytest

from wddmkms.report._journal import Journal
from wddmkms.report.units._failures import JOB_FAILED, PROCESS_EXITED, UNIT_FAILED

WRITER = "/lib/systemd/systemd-journal-remote"
BOOT, OTHER_BOOT = "b" * 32, "c" * 32
RUN, OTHER_RUN = "1" * 32, "2" * 32
ticks = itertools.count(1_000_000, 1000)


def entry(message, at=None, **fields):
    at = at or next(ticks)
    stamps = {"__REALTIME_TIMESTAMP": 1_700_000_000_000_000 + at, "__MONOTONIC_TIMESTAMP": at}
    return stamps | {"_BOOT_ID": BOOT, "MESSAGE": message, "PRIORITY": 6, "_UID": 0} | fields


def emergency(message, **fields):
    return entry(message, PRIORITY=0, **fields)


def output(message, run=RUN, unit="kiosk.service", **fields):
    return entry(message, _SYSTEMD_INVOCATION_ID=run, _SYSTEMD_UNIT=unit, **fields)


def from_pid1(message, unit, run, **fields):
    common = {"_PID": 1, "SYSLOG_IDENTIFIER": "systemd", "UNIT": unit}
    return entry(message, **common | ({"INVOCATION_ID": run} if run else {}) | fields)


def failed(unit, run=RUN, **fields):
    return from_pid1("Failed.", unit, run, MESSAGE_ID=UNIT_FAILED, UNIT_RESULT="signal", **fields)


def job_failed(unit, result):
    """For a dependency, systemd says it twice."""
    job = {"JOB_TYPE": "start", "JOB_RESULT": result}
    first = from_pid1("Failed to start.", unit, RUN, MESSAGE_ID=JOB_FAILED, **job)
    return [first, *[from_pid1("No mount.", unit, "", **job)] * (result == "dependency")]


def exited(unit, code, status, run=RUN):
    fields = {"MESSAGE_ID": PROCESS_EXITED, "EXIT_CODE": code, "EXIT_STATUS": status}
    return from_pid1("Exited.", unit, run, **fields)


def messages(journal):
    return [event.report.message for event in journal.events()]


def readable(journal):
    return bool(select.select([journal], [], [], 0)[0])


@pytest.fixture(name="log")
def log_fixture(tmp_path):
    def write(*entries, file="system"):
        text = "".join("".join(f"{k}={v}\n" for k, v in each.items()) + "\n" for each in entries)
        command = [WRITER, f"--output={tmp_path}/{file}.journal", "-"]
        subprocess.run(command, input=text.encode(), check=True, capture_output=True)

    return write


@pytest.fixture(name="start")
def start_fixture(tmp_path, monkeypatch):
    # The first use of a library in this process would pass for a journal that has grown.
    monkeypatch.setattr("wddmkms.report._journal.resident_file_bytes", lambda: 0)
    opened = []

    def open_journal(*units, after="", **more):
        opened.append(Journal(units, after, directory=str(tmp_path), boot=BOOT, **more))
        return opened[-1]

    yield open_journal
    for journal in opened:
        journal.close()
