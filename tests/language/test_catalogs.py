"""The shipped catalogs are whole, and nothing of ours reaches the screen but through them."""

import ast
import re
import subprocess
from pathlib import Path

import polib
import pytest

from wddmkms import explain
from wddmkms.language._catalog import placeholders
from wddmkms.language._choice import catalog_for, languages
from wddmkms.language._words import HINTS
from wddmkms.paint._console import as_text, progress_text
from wddmkms.paint._glyphs import Glyphs
from wddmkms.paint._painter import Painter
from wddmkms.paint._preload import NoCanvas
from wddmkms.paint._style import Style
from wddmkms.report._event import failure_message
from wddmkms.report._files import unreadable
from wddmkms.report._kmsg import read_kmsg
from wddmkms.report._report import Report, merge
from wddmkms.report._vmcore import WARNING, crash_report, read_vmcore
from wddmkms.report.kernel._crash import _SENTENCES, Crash

SOURCE = Path(__file__).parents[2] / "wddmkms"
PO = SOURCE / "language/po"
SHIPPED = ["ar", "de", "es", "fr", "it", "ja", "pt", "ru", "zh"]
TREES = {path: ast.parse(path.read_text()) for path in SOURCE.rglob("*.py")}


def calls(*names):
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            name = isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2]
            if name in names:
                yield path, node


MARKED = {tuple(each.value for each in call.args) for _, call in calls("marked", "Counted")}


def ids_in(path):
    return {tuple(filter(None, (e.msgid, e.msgid_plural))) for e in polib.pofile(str(path))}


def test_the_template_has_each_marked_string():
    assert ids_in(PO / "wddmkms.pot") == MARKED and languages() == sorted([*SHIPPED, "en"])


@pytest.mark.parametrize("code", SHIPPED)
def test_a_catalog_has_each_marked_string_with_its_placeholders(code):
    path = PO / f"{code}.po"
    catalog = polib.pofile(str(path))
    assert ids_in(path) == MARKED and catalog.percent_translated() == 100
    assert "Model-translated" in catalog.header and catalog.metadata["Language"] == code
    count = int(re.match(r"nplurals=(\d)", catalog.metadata["Plural-Forms"])[1])
    for entry in catalog:
        forms = list(entry.msgstr_plural.values()) or [entry.msgstr]
        assert len(forms) == (count if entry.msgid_plural else 1)
        for at, form in enumerate(forms):
            # Arabic has words for "once" and "twice".
            spelled = {"count", "seconds"} if code == "ar" and at in (1, 2) else set()
            assert placeholders(form) - spelled == placeholders(entry.msgid) - spelled
    assert catalog_for(code).problems == ()
    subprocess.run(["msgfmt", "--check", "--output-file=-", path], check=True, capture_output=True)


def literals(node):
    """The English in an expression, with {} for each value."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(
            each.value if isinstance(each, ast.Constant) else "{}" for each in node.values
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from literals(child)


def test_no_words_are_put_in_a_report_unmarked():
    known = {re.sub(r"\{\w+\}", "{}", text) for texts in MARKED for text in texts}
    fields = ("message", "headline", "sentence", "warning", "time")
    found = set()
    for _, call in calls("new_report", "Report", "_replace"):
        given = [*call.args[:1], *(each.value for each in call.keywords if each.arg in fields)]
        found |= {text for each in given for text in literals(each)}
    for tree in TREES.values():  # and hints, or lines for a message, wherever they are made
        texts = (text for text in literals(tree) if "\n" not in text)
        found |= {text for text in texts if re.fullmatch(r"[A-Z].*(to continue|in a row)\.", text)}
    sentences = {re.sub(r"\{\w+\}", "{}", text) for text in found if re.search("[a-z] [a-z]", text)}
    assert "The system has stopped." in sentences
    assert sentences - known == set()


def reports():
    """Each kind of screen. What is not ours is in capitals, or one of the names in `VALUES`."""
    failures = [
        Report(failure_message("a.service", *details))
        for details in (
            (),
            ("exit-code", "exited", "3"),
            ("core-dump", "dumped", "SEGV"),
            ("signal", "killed", "99"),
        )
    ]
    yield from failures
    yield merge([failures[1], Report(failure_message("pi/b.service"))])
    yield Report("It has failed 3 times in a row.\nIts health command failed 3 times in a row.")
    yield Report("It showed no new frame for 2.5 seconds.")
    yield Report("X", unreadable(OSError(5, "EIO")))
    yield Report(
        "X",
        tuple(line.replace("No such file or directory", "X") for line in read_kmsg("/nonexistent")),
    )
    yield read_vmcore("/dev/null")._replace(host="", time="", warning=WARNING)
    for kind in _SENTENCES:
        crash = Crash(kind, "F", "M", message="BUG", excerpt=("BUG",))
        yield crash_report(crash, ())._replace(host="", time="")
    log = (Path(__file__).parents[1] / "report/kernel/logs/stack-overflow.log").read_text()
    ours = [line for line in explain(log).excerpt if line.startswith("Task") or "times)" in line]
    ours = [re.sub(r"\S*[-_]\S*", "X", line) for line in ours]
    yield Report("X", tuple(ours), key_lines=(0, 1), time="time unknown")


VALUES = r"(a|pi/b)\.service|exit-code|core-dump|signal(?=,)|vmcore-dmesg|kexec-tools"


@pytest.mark.parametrize("private", [False, True])
def test_no_english_is_left_on_a_russian_screen(monkeypatch, private):
    style, drawn = Style(language="ru", private=private, qr=False), []
    monkeypatch.setattr(Glyphs, "draw", lambda _, __, row, *rest: drawn.append(row))
    for at, report in enumerate(reports()):
        painter, hint = Painter(style, 1920, 1080), HINTS[at % len(HINTS)]
        painter.rest(NoCanvas(), report, hint)
        painter.progress(NoCanvas(), 5)
        drawn += [as_text(report, style, hint, 200, 50), progress_text(style, 5)]
    assert re.findall("[a-z]+", re.sub(VALUES, "", " ".join(drawn))) == []
    assert ("Ядро сообщило об ошибке" in drawn) == private
