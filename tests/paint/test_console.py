from hypothesis import given, settings
from hypothesis import strategies as st

from wddmkms.paint._console import as_text
from wddmkms.paint._style import HEADLINE, SENTENCE, Style
from wddmkms.paint._wrap import width_of, wrap
from wddmkms.report._report import Report

REPORT = Report("Disk failed", tuple(f"line {n}" for n in range(99)), host="kiosk", kernel="6.1")


def test_the_whole_screen():
    assert as_text(REPORT, Style(contact="Call us"), "Press a key", 80, 12).split("\n") == [
        *(HEADLINE, SENTENCE, "", "Disk failed", "", "line 97", "line 98"),
        *("", "kiosk  |  Linux 6.1", "Call us", "", "Press a key"),
    ]


def test_the_message_is_the_last_to_go():
    for rows in range(1, 30):
        assert "Disk failed" in as_text(REPORT, Style(), "Press a key", 40, rows)


def test_private_withholds_the_log():
    assert "line" not in as_text(REPORT, Style(private=True), "", 80, 25)


@settings(deadline=None)
@given(st.text(), st.lists(st.text()), st.integers(0, 90), st.integers(1, 30))
def test_any_report_fits_and_has_no_control_character(text, log, columns, rows):
    text += "\x1b[2J\x9b1m磁"
    report = Report(text, (*log, text), text, text, text, text, text)
    lines = as_text(report, Style(contact=text), text, columns, rows).split("\n")
    assert len(lines) <= rows
    assert max(map(width_of, lines)) <= columns
    assert not [char for char in "".join(lines) if char < " " or "\x7f" <= char <= "\x9f"]


@settings(deadline=None)
@given(st.text("ab é磁\n"), st.integers(2, 20))
def test_wrapping_loses_only_spaces(text, columns):
    rows = wrap(text, columns, 1000)
    assert "".join("".join(rows).split()) == "".join(text.split())
    assert max(map(width_of, rows)) <= columns
