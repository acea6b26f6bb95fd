import csv
import json
from pathlib import Path
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wddmkms
from tests.report.kernel import reports as make
from tests.report.kernel.reports import FATAL, NULL, POKE, RELEASE, REPORTS
from wddmkms import explain
from wddmkms.report._panic_url import decode_url
from wddmkms.report.kernel import _scan
from wddmkms.report.kernel._crash import Kind
from wddmkms.report.kernel._explain import explain_pieces
from wddmkms.report.kernel._rust import rust_path

LOGS = Path(__file__).with_name("logs")
SAMPLES = list(csv.DictReader((LOGS / "expected.tsv").read_text().splitlines(), delimiter="\t"))
PREFIXES = {
    "dmesg": "[{t:12.6f}] {}",
    "dmesg -t": "{}",
    "dmesg -T": "[Mo Mär  3 10:00:{s:02} 2025] {}",
    "dmesg -e": "[  +0.000{n:03}] {}",
    "dmesg -d": "[{t:12.6f} <    0.000100>] {}",
    "dmesg -x": "kern  :alert : [{t:12.6f}] {}",
    "dmesg iso": "2025-03-03T10:00:{s:02},123456+01:00 {}",
    "colours": "\x1b[32m[{t:12.6f}] \x1b[0m\x1b[31m{}\x1b[0m",
    "caller": "[{t:12.6f}][   T9] {}",
    "pstore": "<4>[{t:12.6f}] {}",
    "kmsg": "4,{n},{u},-,caller=T9;{}\n SUBSYSTEM=pci",
    "netconsole": "6.6.1-test,4,{n},{u},-;{}",
    "netconsole to syslog": "Mar  3 10:00:{s:02} 192.0.2.7 [{t:12.6f}] {}",
    "syslog": "2025-03-03T10:00:{s:02}.123456+00:00 kiosk kernel: [{t:12.6f}] {}",
    "rfc 5424": "<4>1 2025-03-03T10:00:{s:02}Z kiosk kernel - - - {}",
    "busybox": "Mar  3 10:00:{s:02} kiosk kern.warn kernel: {}",
    "journalctl": "Mar 03 10:00:{s:02} kiosk kernel: {}",
    "journalctl full": "Mon 2025-03-03 10:00:{s:02} CET kiosk kernel: {}",
    "journalctl monotonic": "[{t:12.6f}] kiosk kernel: {}",
    "journalctl unix": "17410000{s:02}.123456 kiosk kernel: {}",
    "serial": "[2025-03-03 10:00:01.123] root@kiosk:~# [{t:12.6f}] {}\r\r",
    "serial with no times": "kiosk login: {}\r",
    "mail": "> > [{t:12.6f}] {}",
}


def saved(lines, start=5.0, form=PREFIXES["dmesg"]):
    times = ((n, start + n / 1000, line) for n, line in enumerate(lines))
    return "".join(
        form.format(line, n=n, t=t, s=int(t) % 60, u=int(t * 1e6)) + "\n" for n, t, line in times
    )


def chatter(count, start=0.0, text="usb 1-1: new device"):
    return saved([text] * count, start)


@pytest.mark.parametrize("row", SAMPLES, ids=lambda row: row["file"])
def test_the_samples(row):
    text = (LOGS / row["file"]).read_bytes().decode()
    is_link = row["file"].endswith(".url")
    crash = explain(text := decode_url(text).log if is_link else text)
    assert crash[:4] == tuple(row[key] or None for key in ("kind", "function", "module", "task"))
    assert f" {crash.release} " in text
    shown = text if is_link else "\n".join(crash.excerpt)
    assert [each for each in row["must_show"].split(" | ") if each not in shown] == []
    assert not [line for line in crash.excerpt if "? " in line or "RSP" in line or "x29:" in line]


@pytest.mark.parametrize("name", REPORTS)
def test_each_report_in_each_saved_form(name):
    kind, culprit, lines = REPORTS[name]
    crash = explain(saved(lines))
    assert crash[:4] == (kind, *culprit)
    assert crash.release == (RELEASE if any(RELEASE in line for line in lines) else None)
    assert crash.message in crash.excerpt and crash.sentence.endswith(".")
    for form, prefix in PREFIXES.items():
        assert explain(saved(lines, form=prefix))[:8] == crash[:8], form
    as_json = "\n".join(json.dumps({"_PID": "0", "MESSAGE": line}) for line in lines)
    assert explain(as_json)[:8] == crash[:8]


def test_every_kind_has_a_report():
    assert {kind for kind, *_ in REPORTS.values()} == set(get_args(Kind))


@pytest.mark.parametrize(
    "text",
    [
        "",
        chatter(9),
        saved(make.warning()) + chatter(400, 6),
        saved(make.warning()) + chatter(1, 900),
        saved(["rcu: INFO: rcu_preempt detected expedited stalls on CPUs/tasks"]) + chatter(1, 900),
        saved(["mce: [Hardware Error]: CPU 0: Machine Check: 0 Bank 4: 9c00", "DEBUG: x"]),
        saved(["Memory cgroup out of memory: Killed process 9 (cam) total-vm:1kB"]),
        saved([f"{name}[7]: segfault at 0" for name in ("kernel BUG at /", "Oops [#1]", "BUG: x")]),
        saved(FATAL, form="Mar 03 10:00:01 kiosk qemu[7]: [{t:12.6f}] {}"),
    ],
    ids=range(9),
)
def test_logs_with_no_crash(text):
    assert explain(text) == wddmkms.Crash() and explain(text).sentence is None


def test_an_old_oops_is_not_blamed():
    old = saved(make.oops("old@wifi"))
    assert explain(old + saved(make.oops(number=2) + FATAL, 900))[1:4] == POKE
    assert explain(old + saved(make.panic("no fan", "poke@cam"), 900))[:4] == ("other", *POKE)
    assert explain(old + saved(make.hung("x"), 250)).function == "old"


def test_a_stall_with_no_trace_does_not_get_a_later_one():
    crash = explain(saved([make.RCU_OTHERS]) + saved(make.x86("poke@cam", "a"), 900))
    assert crash[:4] == ("rcu-stall", None, None, None)


def test_the_last_crash_wins_and_has_the_release_of_its_own_boot():
    first, second, third = (saved([f"Linux version 6.{n}.0 (a@b)"], 0) for n in (1, 2, 3))
    log = first + saved(make.oops("old") + FATAL) + second + saved(make.panic("RCU Stall"))
    crash = explain(log + third + saved(make.warning()))
    assert (crash.kind, crash.release) == ("rcu-stall", "6.2.0")
    assert explain(saved(make.oops("old") + FATAL) + saved(make.oops(), 6)).function == "poke"


def test_another_cpus_lines_are_left_out():
    ours = saved(make.oops(), form=PREFIXES["caller"]).splitlines()
    theirs = saved(make.x86("a", "b", "other"), form="[{t:12.6f}][   C3] {}").splitlines()
    assert explain("\n".join([*ours[:2], *theirs, *ours[2:]]))[1:4] == POKE


def test_a_hung_task_whose_own_line_is_lost():
    lines = [line for line in make.hung() if not line.startswith("task:")]
    assert explain(saved(lines))[1:5] == (*POKE, RELEASE)


def test_every_line_twice():
    assert explain(saved([line for line in make.hung() for _ in "ab"]))[1:4] == POKE


def test_pstores_parts_are_put_in_order():
    lines = saved(make.oops() + FATAL).splitlines(keepends=True)
    parts = ["".join(lines[at : at + 3]) for at in range(0, len(lines), 3)][::-1]
    text = "".join(f"Panic#1 Part{n}\n{part}" for n, part in enumerate(parts, 1))
    assert explain(text) == explain("".join(lines))
    again = f"Oops#1 Part1\n{''.join(lines[:-2])}Panic#2 Part1\n{''.join(lines[1:])}"
    assert explain(again).message == NULL


@pytest.mark.parametrize("noise", ["usb 1-1: new device", "DEBUG: WARNING [#####] x"])
def test_a_crash_in_the_middle_of_a_long_log(noise):
    around = chatter(1000, 0, noise) * 40
    crash = explain(around + saved(make.oops() + FATAL) + around)
    assert crash[:4] == ("null-dereference", *POKE)


def test_a_crash_across_the_edge_of_a_block():
    text = saved(make.oops() + FATAL)
    for edge in (_scan._BLOCK, _scan._BLOCK - _scan._AFTER):
        for cut in (5, 20, 100, 300):
            padded = "\n" * (edge - cut) + text + "\n" * _scan._BLOCK
            pieces = (padded[at : at + 70_001] for at in range(0, len(padded), 70_001))
            assert explain_pieces(pieces) == explain(text)


@pytest.mark.parametrize(
    ("symbol", "path"),
    [
        ("_RNvCs7hQ_8acme_led9set_pixel", "acme_led::set_pixel"),
        ("_RNCNvCs1_3cam4poke0B3_", "cam::poke"),
        ("_RINvNtCs1_4core3ptr13drop_in_placeNtCs2_3cam4RingEB1_", "core::ptr::drop_in_place"),
        ("_RNvXs1_Cs2_3camNtB5_4RingNtNtCs3_6kernel4file3Ops5write", "cam::Ring::write"),
        ("_RNvMCs2_3camINtB2_4RingRShKj8_E4poke", "cam::Ring::poke"),
        ("_RNvNtCs1_4co", ""),
        ("_R" + "N" * 999, ""),
    ],
    ids=range(7),
)
def test_rust_symbols(symbol, path):
    assert "::".join(rust_path(symbol)) == path


def test_bytes_are_refused():
    with pytest.raises(TypeError, match="str, not bytes"):
        explain(b"Oops")


LINES = st.sampled_from(sorted({line for *_, lines in REPORTS.values() for line in lines}))
SPOILED = st.builds(lambda a, cut, junk: a[:cut] + junk, LINES, st.integers(0, 90), st.text())


@settings(deadline=None, derandomize=True, max_examples=200)
@given(st.lists(LINES | SPOILED, max_size=40), st.sampled_from(list(PREFIXES.values())))
def test_any_log_gets_an_answer_that_is_safe_to_print(lines, form):
    crash = explain(saved(lines, form=form))
    assert (crash.kind is None) == (crash.message is None)
    assert not set("".join(crash.excerpt + crash.context)) & set(map(chr, range(32)))


@settings(deadline=None, derandomize=True, max_examples=200)
@given(st.lists(LINES, max_size=40), st.sampled_from(list(PREFIXES.values())))
def test_a_prefix_never_changes_the_answer(lines, form):
    lines = [line for line in lines if "Kernel panic" not in line] + FATAL
    assert explain(saved(lines, form=form))[:8] == explain(saved(lines))[:8]


@settings(deadline=None, derandomize=True)
@given(st.text("NCMXYIBKRQPSATFDEvths019_"))
def test_any_symbol_is_read_or_left_alone(text):
    assert all(name in text for name in rust_path(f"_R{text}"))
