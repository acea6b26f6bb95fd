"""From a kernel's log to the rows that are drawn, and to the QR code."""

import json
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from tests.paint.canvas import ArrayCanvas, paint, rows_of
from tests.report.kernel.test_explain import LOGS, SAMPLES, chatter, saved
from wddmkms import ContractError, explain
from wddmkms.daemon import _messages as messages
from wddmkms.paint._console import as_text
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import Style
from wddmkms.report import _files, _vmcore
from wddmkms.report._panic_url import decode_url
from wddmkms.report._report import Report, merge, new_report
from wddmkms.report._text import LOG_LINES
from wddmkms.report.kernel import _excerpt, _explain
from wddmkms.stopscreen._logs import with_file, with_second_log

LINK = Style(qr_url="https://example.org/p")
MESSAGE = Report("Camera failed")
FILES = [row for row in SAMPLES if row["file"].endswith(".log")]
each_sample = pytest.mark.parametrize("row", FILES, ids=lambda row: row["file"])


def by_log(path, report=MESSAGE):
    with open(path, "rb") as file:
        return with_file(file.fileno(), report)


def by_vmcore(path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_vmcore, "find_program", lambda _: "cat")  # as vmcore-dmesg
        return _vmcore.read_vmcore(str(path))


both_ways = pytest.mark.parametrize("read", [by_log, by_vmcore])


@both_ways
@each_sample
def test_the_cause_and_the_culprit_are_drawn_and_no_registers(row, read):
    report = read(LOGS / row["file"])
    rows = rows_of(report)
    assert [s for s in row["must_show"].split(" | ") if not any(s in each for each in rows)] == []
    crash = explain((LOGS / row["file"]).read_text())
    assert rows[1] == crash.sentence
    assert (rows[2] == f"What failed: {crash.culprit}") == bool(row["function"])
    stale = ("? ", "RSP", "RAX", "x29:", "Code: ", "CR2")
    assert [each for each in rows if any(mark in each for mark in stale)] == []
    assert read is by_vmcore or "Camera failed" in rows


@each_sample
def test_explain_understands_the_link_of_a_small_screen_and_of_a_large(row):
    crash = explain((LOGS / row["file"]).read_text())
    for read, size in ((by_log, (480, 320)), (by_vmcore, (1280, 800))):
        again = explain(decode_url(paint(read(LOGS / row["file"]), size, LINK).scan()).log)
        assert again[:6] == crash[:6]
    assert [x for x in again.excerpt if x[0] == " "] == [x for x in crash.excerpt if x[0] == " "]


def test_a_summary_in_a_running_kernels_log_is_not_believed():
    text = (LOGS / "bug-on.log").read_text() + "wddmkms found: function=innocent kind=warning\n"
    assert explain(text).function == "acme_check_ring"


def test_a_small_code_drops_old_lines_and_deep_frames_before_the_cause():
    report = by_log(LOGS / "gpu-timeout-then-oops.log")
    small, large = (paint(report, size).scan() for size in [(400, 240), (1920, 1080)])
    for text in (small, large):
        assert "NULL pointer" in text and "What failed: acme_ring_replay_jobs (amdgpu)" in text
    assert [words in small for words in ("VRAM is lost", "ret_from_fork")] == [False, False]
    assert "VRAM is lost" in large and "ret_from_fork" in large


@both_ways
@pytest.mark.parametrize("name", ["soft-lockup", "bug-on", "rust-panic", "hung-task"])
def test_private_names_no_function_module_or_task(name, read):
    alone = read(LOGS / f"{name}.log")
    sent = messages.parse_request(messages.encode(messages.add_request(alone, "", "")))
    for report in (alone, merge([Report("kiosk.service failed"), messages.added_report(sent)])):
        private = Style(private=True)
        outputs = [
            "\n".join(rows_of(report, style=private)),
            as_text(report, private, "", 100, 60),
            paint(report, style=private).scan(),
            decode_url(paint(report, style=LINK._replace(private=True)).scan()).log,
        ]
        for text in outputs:
            assert [w for w in ("acme_", "cam-", "light-show", "BUG", "INFO") if w in text] == []
            assert ("Camera failed" if read is by_log else "The kernel reported an error") in text
        assert alone.sentence in outputs[0]


def test_the_text_console_names_the_culprit_and_warns():
    report = by_vmcore(LOGS / "null-deep-chain.log")._replace(warning=_vmcore.WARNING)
    lines = as_text(report, Style(), "", 78, 23).split("\n")
    assert lines[2:4] == ["What failed: acme_fill_descriptor (acme_cam)", _vmcore.WARNING]
    assert " acme_map_plane+0xa/0x20 [acme_cam]" in lines


@pytest.mark.parametrize("size", [(480, 320), (1280, 800), (800, 1280)], ids=str)
def test_the_top_is_drawn_again_with_no_flash(size):
    class Filmed(ArrayCanvas):
        def system_display_fill(self, *arguments):
            super().system_display_fill(*arguments)
            frames.append(self.pixels[:top].copy())

    message = Report("Camera failed\nin bay 2")
    report, frames = by_log(LOGS / "bug-on.log", message), []
    painter, afresh = Painter(Style(), *size), ArrayCanvas(*size)
    painter.first(afresh, report)
    painter.rest(afresh, report, "")
    top = painter._page(report).qr.y if size[0] > size[1] else painter._page(report).log.y
    canvas = Filmed(*size)
    painter.first(canvas, message)
    before, frames = canvas.pixels[:top].copy(), []
    painter.rest(canvas, report, "")
    assert np.array_equal(canvas.pixels, afresh.pixels)
    assert all(((each == before) | (each == afresh.pixels[:top])).all() for each in frames)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("later", [0, 900, 1000, 30_000])
def test_a_crash_far_from_the_end_of_a_long_file(tmp_path, monkeypatch, encoding, later):
    monkeypatch.setattr(_explain, "_PART", 40_000)
    monkeypatch.setattr(_files, "LOG_SECONDS", 600)
    warning = saved(["WARNING: CPU: 0 PID: 1 at a.c:1 harmless+0x1/0x2"], 35)
    crash = (LOGS / "null-deep-chain.log").read_text()
    text = chatter(15_000) + crash + chatter(later) + warning + saved(["last words"], 36)
    (tmp_path / "log").write_text(text, encoding)
    report = by_log(tmp_path / "log")
    assert (report.culprit, report.log[-1][-10:]) == (explain(crash).culprit, "last words")


def test_a_file_too_long_for_the_time_still_shows_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(_files, "LOG_SECONDS", 0)
    with open(tmp_path / "log", "wb") as file:
        file.seek(10**11)
        file.write(b"\nlast words\n")
    assert by_log(tmp_path / "log") == MESSAGE._replace(log=("last words",))


def test_a_log_with_no_crash_but_an_old_warning_shows_as_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr(_explain, "_PART", 4000)  # so that the warning is near the end of one
    text = saved(["WARNING: CPU: 0 PID: 1 at a.c:1 harmless+0x1/0x2"], 0) + chatter(20_000)
    (tmp_path / "log").write_text(text)
    assert by_log(tmp_path / "log") == MESSAGE._replace(log=tuple(text.splitlines()[-LOG_LINES:]))


def test_a_crash_from_a_pipe():
    reader, writer = os.pipe()
    with open(writer, "wb") as pipe:
        pipe.write((LOGS / "bug-on.log").read_bytes())
    with open(reader, "rb"):
        assert with_file(reader, MESSAGE).culprit == "acme_check_ring (acme_cam)"


def test_a_crash_keeps_its_place_beside_other_logs():
    noisy = Report("kiosk.service failed", tuple(f"line {n}" for n in range(400)))
    crash = by_vmcore(LOGS / "null-deep-chain.log")
    second = with_second_log(None, "kern.log", partial(by_log, LOGS / "null-deep-chain.log"), noisy)
    for report in (merge([crash, noisy]), merge([noisy, crash]), second):
        rows = rows_of(report)
        assert rows[1:3] == [crash.sentence, "What failed: acme_fill_descriptor (acme_cam)"]
        assert "line 399" in rows and any("acme_map_plane" in row for row in rows)


def test_an_oops_is_explained_and_not_a_graver_one_before_it(monkeypatch):
    lines = [
        line
        for name in ("bug-on", "soft-lockup")
        for line in (LOGS / f"{name}.log").read_text().splitlines()
        if "Kernel panic" not in line
    ]
    monkeypatch.setattr(_excerpt, "read_kmsg", lambda **_: tuple(lines))
    first_line = next(line for line in lines if "soft lockup" in line).partition("] ")[2]
    assert _excerpt.with_oops(new_report(first_line)).culprit == "acme_poll_ready (acme_cam)"
    assert _excerpt.with_oops(new_report("BUG: overwritten")).log == tuple(lines)


def test_the_add_request_keeps_its_first_format():
    report = by_log(LOGS / "bug-on.log")
    sent = json.loads(messages.encode(messages.add_request(report, "a.service", "")))
    got = messages.added_report(messages.parse_request(json.dumps(sent).encode()))
    assert got._replace(host="", kernel=report.kernel, time="", machine="") == report
    old = {key: sent[key] for key in ("version", "op", *messages.FIELDS["add"])}
    got = messages.added_report(messages.parse_request(json.dumps(old).encode()))
    assert (sent["version"], got.message, got.log) == (1, report.message, report.log)
    for wrong in ({"key_lines": ["1"]}, {"quoted": "BUG"}, {"culprit": 1}):
        with pytest.raises(ContractError, match=f"proper {next(iter(wrong))}"):
            messages.added_report(sent | wrong)
    assert report.log[-1] in rows_of(messages.added_report(sent | {"key_lines": [-1, 999]}))


def test_once_its_parsers_are_loaded_the_armed_service_imports_nothing():
    script = """
import sys
from wddmkms.report._report import new_report
from wddmkms.report.kernel import _excerpt as kernel
from wddmkms.report.program._excerpt import with_unit_log
logs = [tuple(open(path).read().splitlines()) for path in sys.argv[1:]]
sys.addaudithook(lambda event, arguments: event in ("import", "open") and print(arguments[0]))
culprits = set()
for lines in logs:
    kernel.read_kmsg = lambda **_: lines
    for line in lines:
        if "BUG" in line or "panicked" in line:
            culprits.add(kernel.with_oops(new_report(line.partition("] ")[2])).culprit)
    with_unit_log(new_report(""), "a.service", lines)
assert {"set_pixel (acme_led)", "acme_walk_graph (acme_cam)"} <= culprits
"""
    logs = [*LOGS.glob("*.log"), *LOGS.parents[1].glob("program/traces/*.txt")]
    assert subprocess.check_output([sys.executable, "-c", script, *logs], text=True) == ""
