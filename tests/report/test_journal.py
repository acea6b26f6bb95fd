"""The real libsystemd, on journal files of our own."""

import os
import re
import subprocess
import sys

import pytest

from tests.report.journal_files import (
    BOOT,
    OTHER_BOOT,
    OTHER_RUN,
    RUN,
    emergency,
    entry,
    exited,
    failed,
    job_failed,
    log_fixture,  # noqa: F401
    messages,
    output,
    readable,
    start_fixture,  # noqa: F401
    ticks,
)
from wddmkms.report import _ignored, _journal, _sd_journal, _senders
from wddmkms.report._event import CORE_DUMPED
from wddmkms.seat._memory_lock import resident_file_bytes

UNITS_OUTPUT = {"_TRANSPORT": "stdout", "SYSLOG_IDENTIFIER": "backup"}


def test_only_roots_emergencies_of_this_boot_fire(log, start):
    log(entry("booted"))
    journal = start()
    assert (messages(journal), journal.timeout(), readable(journal)) == ([], None, False)
    log(emergency("user", _UID=1000), entry("alert", PRIORITY=1), emergency("a"), emergency("b"))
    log(emergency("elsewhere", _BOOT_ID=OTHER_BOOT), file="other")
    assert readable(journal)
    assert messages(journal) == ["a", "b"]
    assert (messages(journal), readable(journal)) == ([], False)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (UNITS_OUTPUT, "a program's output"),
        ({"_TRANSPORT": "audit"}, "through the kernel"),
        ({"_TRANSPORT": "journal", "_UID": 1000, "_COMM": "systemd"}, "not from root"),
        ({"_TRANSPORT": "journal", "CONTAINER_ID": "ab"}, "a container's output"),
        ({"_TRANSPORT": "journal", "_EXE": "{}/su"}, "set-uid"),
        ({"_TRANSPORT": "syslog", "_EXE": "{}/su (deleted)"}, "set-uid"),
    ],
)
def test_an_emergency_that_a_user_could_have_worded_is_ignored(
    log, start, logged, tmp_path, monkeypatch, fields, reason
):
    monkeypatch.setattr(_senders, "_PROGRAM_FOLDERS", (tmp_path, tmp_path / "absent"))
    for name, mode in (("su", 0o4600), ("logger", 0o600)):
        (tmp_path / name).touch()
        (tmp_path / name).chmod(mode)
    fields = {key: str(value).format(tmp_path) for key, value in fields.items()}
    log(emergency("forged", **fields), emergency("native", _TRANSPORT="journal"))
    journal = start()
    assert messages(journal) == ["native"]
    log(emergency("forged", **fields))
    log(emergency("logger", _TRANSPORT="syslog", _EXE=tmp_path / "logger", _AUDIT_LOGINUID=1000))
    assert (messages(journal), messages(journal), messages(journal)) == (["logger"], [], [])
    assert [reason in each.text and '"forged"' in each.text for each in logged] == [True, True]


def test_systemd_cat_counts_only_if_its_whole_stream_is_an_emergency(log, start, logged):
    journal = start()
    piped, whole = ({"_TRANSPORT": "stdout", "_STREAM_ID": name} for name in "ab")
    log(entry("copying", **piped), emergency("a file's name", **piped), emergency("meant", **whole))
    assert messages(journal) == ["meant"] and "a file's name" in logged[-1].text


def test_a_flood_of_forgeries_hides_nothing_and_is_not_repeated(log, start, logged, monkeypatch):
    journal = start()
    log(emergency("real"), *(emergency(f"echo {n}", **UNITS_OUTPUT) for n in range(300)))
    assert (messages(journal), messages(journal), len(logged)) == (["real"], [], 5)
    monkeypatch.setattr(_ignored, "_PERIOD_SECONDS", 0)
    log(emergency("later", **UNITS_OUTPUT))
    assert messages(journal) == [] and "more like it were not logged" in logged[-1].text


def test_the_past_yields_its_first_emergency_once(log, start):
    log(emergency("first"), emergency("second"), failed("kiosk.service"))
    journal = start("kiosk")
    assert journal.timeout() == 0
    (event,) = journal.events()
    assert event.report.message == "first"
    assert messages(start("kiosk", after=event.cursor)) == []
    log(emergency("while away"))
    assert messages(start("kiosk", after=event.cursor)) == ["while away"]


@pytest.mark.parametrize("after", ["junk", f"s=1;i=1;b={OTHER_BOOT};m=ffffffffff;t=1;x=1"])
def test_a_cursor_that_is_not_from_this_boot_is_ignored(log, start, after):
    log(emergency("first"), emergency("second"))
    assert messages(start(after=after)) == ["first"]


def test_a_unit_failure_with_its_cause_and_the_log_of_that_run(log, start):
    log(output("earlier run", OTHER_RUN, "kiosk@1.service"))
    journal = start("kiosk@*")
    unit = "kiosk@1.service"
    log(
        output("last words", RUN, unit, SYSLOG_IDENTIFIER="kiosk"),
        output("by a user's own link", RUN, "user@1000.service", _SYSTEMD_USER_UNIT=unit),
        entry("forged", INVOCATION_ID=RUN, _PID=77),
        exited(unit, "exited", 0),
        exited(unit, "killed", 9),
        exited(unit, "exited", 1),
        failed(unit),
    )
    (event,) = journal.events()
    assert event.report.message == f"{unit} failed: result signal, killed by SIGKILL"
    assert (event.unit, event.invocation) == (unit, RUN)
    lines = [line.partition(" ")[2] for line in journal.tail(event)]
    assert lines == ["kiosk: last words", *["systemd: Exited."] * 3, "systemd: Failed."]
    assert messages(journal) == []


def test_a_core_dump_is_fetched_whole_and_only_from_systemd_coredump(log, start):
    def dump(text, unit="kiosk.service", **fields):
        return entry(text, MESSAGE_ID=CORE_DUMPED, COREDUMP_UNIT=unit, _UID=1500, **fields)

    real = {"_SYSTEMD_SLICE": r"system-systemd\x2dcoredump.slice"}
    journal = start("kiosk")
    log(
        dump("forged", _SYSTEMD_SLICE="user-1500.slice"),
        dump("another's", "other.service", **real),
        dump("Module a.so" + "\v and so on" * 1000 + "\v#0 crashed", **real),
        failed("kiosk.service"),
    )
    lines = journal.tail(journal.events()[0])
    assert lines[0].endswith("Module a.so") and lines[-2] == "#0 crashed"


def test_a_long_trace_is_fetched_from_its_start_and_little_more(log, start):
    said = [*["chatter"] * 500, "StackOverflowError", *["\tat Till.walk(Till.java:5)"] * 1024]
    journal = start("kiosk")
    log(*map(output, said), failed("kiosk.service"))
    lines = journal.tail(journal.events()[0])
    assert lines[-1026].endswith("StackOverflowError") and len(lines) < 1050


def test_what_failed_while_the_service_was_starting_is_not_past(log, start):
    log(emergency("long ago"), failed("kiosk.service", run=OTHER_RUN))
    started = next(ticks) / 1e6
    log(failed("kiosk.service"))
    events = start("kiosk", started=started).events()
    assert [(e.report.message[:8], e.invocation) for e in events] == [
        ("long ago", ""),
        ("kiosk.se", RUN),
    ]


def test_a_unit_that_never_got_to_start_fires_too(log, start):
    journal = start("kiosk")
    log(*job_failed("kiosk.service", "failed"), *job_failed("kiosk.service", "dependency"))
    (event,) = journal.events()
    assert event.report.message == "kiosk.service failed: result dependency"
    assert journal.tail(event)[-1].endswith("No mount.")


def test_other_units_and_forged_failures_do_not_fire(log, start):
    journal = start("kiosk", "data.mount")
    log(failed("other.service"), failed("kiosk.service", _PID=900), failed("data.mount", run=""))
    (event,) = journal.events()
    assert event.report.message == "data.mount failed: result signal"
    assert len(journal.tail(event)) == 1


def test_an_emergency_comes_with_the_recent_lines(log, start):
    log(*(entry(f"line {n}") for n in range(500)), emergency("x" * 100_000))
    journal = start()
    (event,) = journal.events()
    assert 4000 < len(event.report.message) <= _sd_journal.FIELD_BYTES
    assert journal.tail(event)[-2].endswith("line 499")


def test_nothing_fires_twice_across_a_flush_and_a_rotation(log, start, tmp_path):
    journal = start()
    descriptor = journal.fileno()
    early = [emergency("a"), emergency("b")]
    log(*early, file="runtime")
    assert messages(journal) == ["a", "b"]
    log(entry("renumbers what follows", at=1), *early)
    assert messages(journal) == []
    (tmp_path / "runtime.journal").unlink()
    assert messages(journal) == []
    log(emergency("c"))
    (tmp_path / "system.journal").rename(tmp_path / "archived.journal")
    log(emergency("d"))
    assert readable(journal)
    assert (messages(journal), messages(journal)) == (["c", "d"], [])
    assert journal.fileno() == descriptor


def test_entries_with_one_timestamp_each_fire_once(log, start):
    journal, now = start(), next(ticks)
    log(emergency("a", at=now))
    assert messages(journal) == ["a"]
    log(emergency("b", at=now))
    assert (messages(journal), messages(journal)) == (["b"], [])


def test_with_no_journal_yet_it_asks_to_be_called_again(log, start):
    journal = start()
    assert messages(journal) == [] and journal.timeout() > 0
    log(entry("booted"))
    assert messages(journal) == [] and journal.timeout() is None


def resident_kilobytes():
    with open("/proc/self/smaps") as smaps:
        return sum(map(int, re.findall(r"\.journal\n(?:.*\n)*?Rss: +(\d+)", smaps.read())))


@pytest.fixture
def grown(log, start, monkeypatch):
    """A journal that has read megabytes, and is due to change its handle."""
    monkeypatch.setattr(_journal, "resident_file_bytes", resident_file_bytes)
    monkeypatch.setattr(_journal, "_REPLACE_SECONDS", 0)
    log(*(entry(os.urandom(20_000).hex()) for _ in range(120)), emergency("a"))
    journal = start()
    assert journal.tail(journal.events()[0])
    assert resident_kilobytes() > 2000 and journal.timeout() == 0
    return journal


def test_what_was_read_does_not_stay_resident(log, grown):
    descriptors = len(os.listdir("/proc/self/fd"))
    assert (messages(grown), grown.timeout()) == ([], None)
    assert resident_kilobytes() < 1000 and len(os.listdir("/proc/self/fd")) == descriptors
    log(emergency("b"))
    assert readable(grown) and messages(grown) == ["b"]


def test_no_entry_and_no_wake_up_is_lost_while_the_handle_changes(log, grown, monkeypatch):
    adopt = grown._adopt

    def open_between_entries(*arguments, **more):
        log(emergency("before opening"))
        reader = _sd_journal.Reader(*arguments, **more)
        log(emergency("after opening"))
        return reader

    with monkeypatch.context() as patch:
        patch.setattr(_journal, "Reader", open_between_entries)
        patch.setattr(grown, "_adopt", lambda new: (log(emergency("after looking")), adopt(new)))
        assert messages(grown) == ["before opening", "after opening"]
    assert readable(grown)
    assert (messages(grown), messages(grown)) == (["after looking"], [])


@pytest.mark.parametrize("fault", ["no handle", "no files"])
def test_the_old_handle_stays_if_the_new_one_is_worse(log, grown, monkeypatch, tmp_path, fault):
    old, nowhere = grown._reader, tmp_path.with_name(f"{tmp_path.name}-empty")
    if fault == "no files":
        nowhere.mkdir()
    monkeypatch.setattr(_sd_journal.Reader, "has_persistent_files", lambda self: self is old)
    monkeypatch.setattr(_journal, "Reader", lambda *_, **__: _sd_journal.Reader(str(nowhere)))
    assert (messages(grown), grown.timeout()) == ([], None)
    log(emergency("b"))
    assert readable(grown) and messages(grown) == ["b"]


def test_a_compressed_entry_loads_no_library(log, tmp_path):
    """It tells only with systemd 256 or later; before that they come with libsystemd."""
    log(emergency("long " * 400))
    code = f"""
from wddmkms.report._journal import Journal
def libraries():
    return {{line.split()[-1] for line in open("/proc/self/maps") if ".so" in line}}
journal = Journal((), "b={BOOT};m=0", directory={str(tmp_path)!r}, boot={BOOT!r})
armed = libraries()
print(journal.events()[0].report.message[:4], *libraries() - armed)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "long\n"


def test_closing_leaves_no_descriptor(log, start):
    log(entry("booted"))
    before = set(os.listdir("/proc/self/fd"))
    start().close()
    assert set(os.listdir("/proc/self/fd")) <= before


def test_without_libsystemd(start, monkeypatch):
    monkeypatch.setattr(_sd_journal, "LIBRARY", "libabsent.so.0")
    with pytest.raises(OSError, match="libabsent"):
        start()
