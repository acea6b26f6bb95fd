from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.paint.canvas import rows_of
from wddmkms.report._report import GAP, Report
from wddmkms.report._text import LOG_LINES, TRACE_LINES, log_lines
from wddmkms.report.program import _excerpt
from wddmkms.report.program._excerpt import with_program_log, with_unit_log

TRACES = Path(__file__).with_name("traces")
# What the smallest screen has to show, and what no screen needs.
EXPECTED = {
    "python-deep": (["KeyError: 'airport'", "price_for_trip"], "^^^"),
    "python-chain": (["RuntimeError: no fare", "KeyError: 'airport'", "in sell"], "^^^"),
    "python-group": (["KeyError: 'airport'", "price_for_trip"], "^^^"),
    "node-plain": (["TypeError: Cannot read", "at priceForTrip"], "node:internal"),
    "node-cause": (["Error: cannot start", "ENOENT", "at readFares"], "node:internal"),
    "java-cause": (["IllegalStateException", "NumberFormatException: For"], "... 1 more"),
    "go": (["index out of range", "main.priceForTrip", "fares.go:12"], "main.idle"),
    "rust-plain": (["till.rs:1:56", "index out of bounds"], "RUST_BACKTRACE"),
    "rust-backtrace": (["index out of bounds", "till::price_for_trip"], "core::"),
    "rust-full": (["index out of bounds", "till::price_for_trip"], "/rustc/"),
    "core-dump": (["dumped core", "#0 price_for_trip"], "__poll"),
}
SHORT = "Mar 03 10:04:41 till[812]: "
FORMS = {
    "bare": lambda lines: lines,
    "an entry a line": lambda lines: [SHORT + line for line in lines],
    "one entry": lambda lines: [SHORT + lines[0], *(" " * len(SHORT) + x for x in lines[1:])],
    "watch": lambda lines: [f"10:04:41 till: {line}" for line in lines],
    "syslog": lambda lines: [
        "2025-03-03T10:04:41.5+01:00 kiosk till[812]: " + line.replace("\t", "#011")
        for line in lines
    ],
    "with another program": lambda lines: [
        each
        for at, line in enumerate(lines)
        for each in [SHORT + line, *["Mar 03 10:04:41 cron[9]: tick"] * (at == 3)]
    ],
}
START = ["Mar 03 10:00:02 systemd[1]: Started till.service."]
END = [f"Mar 03 10:04:42 systemd[1]: till.service: Line {n} on its end." for n in range(9)]
FAILED = Report("till.service failed")


def trace(name):
    return (TRACES / f"{name}.txt").read_text().strip("\n").split("\n")


def read(lines):
    return log_lines("\n".join(lines), TRACE_LINES)


def of_unit(lines):
    return with_unit_log(FAILED, "till.service", read(START + lines + END))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", EXPECTED)
def test_the_exception_and_its_failing_frame_are_on_the_smallest_screen(name, form):
    wanted, useless = EXPECTED[name]
    chatter = [f"sold ticket {n}" for n in range(500)]
    lines = FORMS["an entry a line"](chatter) + FORMS[form](trace(name))
    for report in (of_unit(lines), with_program_log(FAILED, read(lines + END))):
        shown = "".join(rows_of(report, (480, 320))).replace(" ", "")
        assert [each for each in wanted if each.replace(" ", "") not in shown] == []
        assert useless not in "\n".join(report.log)


def test_the_journals_own_sample_wastes_no_row():
    report = with_program_log(FAILED, read([(TRACES / "python.journal.log").read_text()]))
    rows = rows_of(report)
    first = rows.index("Unhandled error in the sales loop")
    assert rows[first - 2 : first] == [
        "10:00:03 ticket-kiosk: fare table 2025-03 loaded, 14 zones",
        "10:04:41 card read, pricing a trip from zone 2",
    ]
    assert rows[first + 8 : first + 11] == [
        '  File "/opt/ticket-kiosk/kiosk/fares.py", line 37, in price_for_trip',
        "    return fares[trip.zone].adult",
        "KeyError: 'airport'",
    ]


def test_a_java_stack_overflow_starts_a_thousand_lines_back():
    frames = ["\tat Till.step(Till.java:6)", "\tat Till.walk(Till.java:5)"] * 512
    head = 'Exception in thread "main" java.lang.StackOverflowError'
    report = of_unit(FORMS["watch"]([head, *frames]))
    assert report.log[report.key_lines[0]] == head and len(report.log) < 30


def test_a_panic_and_its_core_dump_of_many_threads_both_show():
    dump = trace("core-dump")
    dump = FORMS["one entry"](dump[:-1] + dump[-9:-1] * 100)
    dump[0] = dump[0].replace("till[812]", "systemd-coredump[900]")
    shown = "\n".join(rows_of(of_unit(FORMS["watch"](trace("rust-plain")) + dump)))
    assert "index out of bounds" in shown and "#0 price_for_trip" in shown


def test_an_earlier_runs_core_dump_is_left_out():
    old = ["Mar 03 09:00:00 systemd-coredump[7]: " + "\n".join(trace("core-dump"))]
    assert "dumped" not in "".join(with_unit_log(FAILED, "till.service", read(old + START)).log)


@pytest.mark.parametrize("name", ["python-deep", "java-cause"])
def test_a_trace_that_the_program_survived_is_no_crash(name):
    lines = read(FORMS["an entry a line"](trace(name) + [f"sold {n}" for n in range(500)]))
    assert with_program_log(FAILED, lines) == FAILED._replace(log=lines[-LOG_LINES:])


def test_the_oom_killers_verdict_on_this_unit_outlasts_later_lines(monkeypatch):
    def kill(cgroup, name, pid):
        return (
            f"[ 9.000000] oom-kill:constraint=CONSTRAINT_MEMCG,nodemask=(null),cpuset=/,"
            f"mems_allowed=0,oom_memcg={cgroup},task_memcg={cgroup},task={name},pid={pid},uid=0",
            f"[ 9.000001] Memory cgroup out of memory: Killed process {pid} ({name}) total-vm:9kB",
        )

    kernel = kill("/system.slice/till.service", "till", 812) + kill("/a/still.service", "other", 9)
    monkeypatch.setattr(_excerpt, "read_kmsg", lambda: kernel)
    verdict = "till.service: A process of this unit has been killed by the OOM killer."
    later = FORMS["watch"]([f"worker {n} ends" for n in range(60)])
    shown = " ".join(rows_of(of_unit([f"10:04:40 systemd: {verdict}", *later])))
    assert "by the OOM killer" in " ".join(shown.split()) and "process 812 (till)" in shown
    assert "other" not in shown and "Killed" not in "".join(of_unit(later).log)


LINES = sorted({line for name in EXPECTED for line in trace(name)})


@settings(deadline=None, derandomize=True, max_examples=300)
@given(st.lists(st.sampled_from(LINES) | st.text(), max_size=12), st.data())
def test_any_cut_or_mixed_trace_gives_a_sound_report(extra, data):
    whole = trace(data.draw(st.sampled_from(list(EXPECTED))))
    start, end = sorted(data.draw(st.integers(0, len(whole))) for _ in range(2))
    lines = read(extra[::2] + whole[start:end] + extra[1::2])
    for report in (with_program_log(FAILED, lines), with_unit_log(FAILED, "till.service", lines)):
        assert all(report.log[at] != GAP or GAP in lines for at in report.key_lines)
        assert bool(report.log) == bool(lines)
