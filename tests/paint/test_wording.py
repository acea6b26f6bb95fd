"""Whose words a screen has, and in which language."""

import numpy as np
import pytest

from tests.paint.canvas import ArrayCanvas, paint
from wddmkms.daemon._messages import add_request, added_report, encode, parse_request
from wddmkms.install._language_faults import of_language
from wddmkms.language._choice import languages
from wddmkms.language._words import HINTS
from wddmkms.paint import _fonts
from wddmkms.paint._console import as_text
from wddmkms.paint._glyphs import Glyphs
from wddmkms.paint._painter import Painter
from wddmkms.paint._preload import NoCanvas
from wddmkms.paint._style import Style
from wddmkms.paint.other_scripts import _bidi, _harfbuzz
from wddmkms.report._report import Report
from wddmkms.report._vmcore import WARNING, crash_report
from wddmkms.report.kernel._crash import Crash

REPORT = Report("kiosk.service failed: result signal\nIt has failed 3 times in a row.")
CRASH = crash_report(Crash("divide-error", "f", message="BUG", excerpt=("BUG",)), ())
CODE_PAGE_437 = bytes(range(256)).decode("cp437")


def looks(style, report=REPORT):
    return paint(report, (640, 480), style._replace(qr=False), HINTS[0]).pixels.tobytes()


def remedies(style):
    return [fault.remedy.partition(",")[0] for fault in of_language(style)]


def test_each_language_has_its_own_screen_with_no_box(monkeypatch):
    monkeypatch.setattr(Glyphs, "_box", lambda *_: pytest.fail("a box"))
    styles = [Style(language=code) for code in languages()]
    assert len(set(map(looks, styles))) == len(styles)
    assert [remedy for style in styles for remedy in remedies(style)] == []


@pytest.mark.parametrize("code", ["de", "ru", "ar", "ja", "zh"])
def test_a_warmed_process_draws_the_same(code):
    style = Style(language=code, contact="क्षमा करें 故障")
    reports = REPORT, CRASH._replace(warning=WARNING)
    expected = [looks(style, report) for report in reports]
    _fonts.fonts.cache_clear()
    Painter(style, 100, 100).warm()
    assert [looks(style, report) for report in reports] == expected


@pytest.mark.parametrize("is_warmed", [False, True])
@pytest.mark.parametrize(
    ("style", "package"),
    [
        (Style(language="zh"), "fonts-wqy-microhei or fonts-noto-cjk"),
        (Style(language="ja"), "fonts-noto-cjk"),
        (Style(language="ar"), "fonts-noto-core"),
        (Style(headline="क्षमा करें"), "fonts-noto-core"),
    ],
)
def test_with_no_font_it_is_english_and_status_names_one(monkeypatch, style, package, is_warmed):
    monkeypatch.setattr(_fonts, "FONT_DIRECTORIES", ())
    assert remedies(style) == [f"install {package}"]
    if is_warmed:
        Painter(style, 100, 100).warm()
    assert looks(style) == looks(Style())


@pytest.mark.parametrize("module", [_harfbuzz, _bidi])
def test_with_no_shaper_too(monkeypatch, logged, module):
    loader = "harfbuzz" if module is _harfbuzz else "fribidi"
    monkeypatch.setattr(module, "LIBRARY", "libabsent.so.0")
    monkeypatch.setattr(module, loader, getattr(module, loader).__wrapped__)
    assert looks(Style(language="ar", headline="שלום")) == looks(Style())
    assert looks(Style(contact="שלום 555")) != looks(Style(contact="שלום 556"))
    assert remedies(Style(language="ar")) == ["install libharfbuzz0b and libfribidi0"]
    assert "no text is shaped" in logged[0]


def test_the_code_stays_english():
    assert paint(CRASH, style=Style(language="ru")).scan() == paint(CRASH).scan()


def test_a_report_from_another_process_is_translated_after_private_has_had_its_say():
    report = added_report(parse_request(encode(add_request(CRASH, "", ""))))
    lines = as_text(report, Style(language="de", private=True), "", 80, 25).split("\n")
    assert lines[1:4] == [
        *("Das System hat versucht, durch null zu teilen.", ""),
        "Der Kernel hat einen Fehler gemeldet",
    ]


def test_the_owners_sentence_and_hint():
    style = Style(language="de", sentence="Back soon", hint="Tap")

    def said(report, hint):
        lines = as_text(report, style, hint, 80, 25).split("\n")
        return lines[1], lines[-1] == "Tap"

    assert said(REPORT, HINTS[0]) == said(REPORT, "") == ("Back soon", True)
    dump = CRASH._replace(warning=WARNING)
    assert said(dump, "") == ("Das System hat versucht, durch null zu teilen.", False)
    assert said(dump, HINTS[0])[1]
    assert (
        len({looks(style), *(looks(style._replace(**{k: "x"})) for k in ("sentence", "hint"))}) == 3
    )


@pytest.mark.parametrize("size", [(480, 320), (800, 1280), (1080, 1920)], ids=str)
def test_no_hint_is_cut_short(monkeypatch, size):
    drawn = []
    monkeypatch.setattr(Glyphs, "draw", lambda _, __, row, *rest: drawn.append(row))
    for code in languages():
        painter = Painter(Style(language=code, qr=False), *size)
        for hint in HINTS:
            painter.rest(NoCanvas(), Report(""), hint)
    assert drawn and [row for row in drawn if row.endswith("...")] == []


@pytest.mark.parametrize("code", ["de", "ja", "ar"])
def test_progress_ends_as_if_drawn_afresh(code):
    used, afresh = ArrayCanvas(640, 480), ArrayCanvas(640, 480)
    for canvas, steps in ((used, (5, 100, 42)), (afresh, (42,))):
        painter = Painter(Style(language=code), 640, 480)
        painter.backdrop(canvas)
        for percent in steps:
            painter.progress(canvas, percent)
    assert np.array_equal(used.pixels, afresh.pixels)


def test_the_text_console_has_what_its_font_can_show():
    def text(font=CODE_PAGE_437, **style):
        return as_text(REPORT, Style(**style), HINTS[0], 80, 25, font)

    assert "a échoué" in text(language="fr") and "precisa de atençao" in text(language="pt")
    assert text(language="ru") == text(headline="Сбой") == text()
    assert "Сбой" in text(bytes(range(256)).decode("cp866"), language="ru")
    assert text(None, language="ar") == text(None, language="zh") == text()
