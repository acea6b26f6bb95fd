"""Shaped rows, against Pillow's raqm, which brings a HarfBuzz of its own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from tests.paint.canvas import UNTOUCHED, ArrayCanvas, paint
from wddmkms.paint._fonts import fonts
from wddmkms.paint._glyphs import Glyphs
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import Style
from wddmkms.paint._wording import Wording
from wddmkms.paint._wrap import wrap
from wddmkms.paint.other_scripts._bidi import visual_order
from wddmkms.report._report import Report

SIZE = 60


def cropped(image):
    return image.crop(image.getbbox())


def ours(row):
    kind = Glyphs(SIZE)
    canvas = ArrayCanvas(kind.measure(row), kind.height)
    kind.draw(canvas, row, 0, 0, 0xFFFFFF, 0)
    return cropped(canvas.image().convert("L"))


def pillows(row, engine):
    """In the font that we chose."""
    font = ImageFont.truetype(next(iter(fonts().installed.used)), SIZE, layout_engine=engine)
    image = Image.new("L", (40 * SIZE, 3 * SIZE))
    ImageDraw.Draw(image).text((SIZE, SIZE // 2), row, 255, font)
    return cropped(image)


def difference(one, other):
    """As a share of the ink. Hinting and the width of a space move an edge a little."""
    pair = (each.resize(one.size).filter(ImageFilter.GaussianBlur(3)) for each in (one, other))
    first, second = (np.asarray(each, int) for each in pair)
    return np.abs(first - second).sum() / first.sum() + abs(one.width / other.width - 1)


@pytest.mark.parametrize(
    "row", ["لا تطفئ الحاسوب", "رقم ١٢٣ حُفظت", "שלום עולם", "क्षमा", "किर्ति", "प्रतीक्षा"]
)
def test_a_row_looks_as_raqm_draws_it_and_not_as_it_is_stored(row):
    drawn = ours(row)
    assert difference(drawn, pillows(row, ImageFont.Layout.RAQM)) < 0.2
    assert difference(drawn, pillows(row, ImageFont.Layout.BASIC)) > 0.4


def test_latin_and_brackets_take_their_places_among_hebrew():
    pieces = list(Glyphs(SIZE)._shaped._pieces("אב (cd) 12!"))
    assert "".join(pieces[:-1]) == "!12 (cd) " and pieces[-1] == fonts().source.word("אב")


def test_a_name_and_a_phone_number_keep_their_order_in_arabic():
    wording = Wording(Style(language="ar", contact="اتصل +971 4 555-0100"), fonts().can_show)
    culprit = wording.of(Report("", culprit="__free (cam)")).culprit
    seen = [visual_order(row)[0].replace("\u200e", "") for row in (wording.contact, culprit)]
    assert seen[0].startswith("+971 4 555-0100 ") and seen[1].startswith("__free (cam) :")


@pytest.mark.parametrize("key", ["headline", "sentence", "hint", "contact"])
def test_a_line_that_runs_from_the_right_starts_there(key):
    def inked(text):
        one, other = (paint(Report("x"), style=Style(**{key: each})) for each in (text, "\u2800"))
        return np.flatnonzero((one.pixels != other.pixels)[:, 100:].any(axis=0)) + 100

    assert 1000 < inked("שלום").min() < 1220 < inked("שלום").max() <= 1230
    assert inked("abc שלום").max() < 640


@pytest.mark.parametrize("text", ["رسالة جديدة لا نعرفها", "הודעה חדשה"])
def test_a_warmed_process_joins_and_orders_words_that_it_never_saw(text):
    expected = ours(text)
    Painter(Style(language="ar", contact="שלום"), 640, 480).warm()
    assert fonts().source.word(text.split()[0]) is None
    assert difference(ours(text), expected) < 0.2


def test_rows_of_a_paragraph_keep_its_direction_and_lose_no_word():
    kind, text = Glyphs(20), "واجه هذا kiosk.service player.service الحاسوب مشكلة"
    rows = kind.wrap(text, 200, 9)
    assert len(rows) > 2 and {row[0] for row in rows} == {"\u200f"}
    assert " ".join(row[1:] for row in rows) == text and max(map(kind.measure, rows)) <= 200
    [cut] = kind.fit(text, 200, 1)
    assert cut.endswith("...") and kind.measure(cut) <= 200


def test_a_latin_row_of_a_shaped_paragraph_is_drawn_as_it_was_measured():
    kind = Glyphs(20)
    assert max(map(kind.measure, kind.wrap("a b " * 30 + "שלום", 200, 9))) <= 200


def test_chinese_and_japanese_break_anywhere_but_at_punctuation_or_in_a_name():
    assert wrap("系统已停止。请等待", 10, 9) == ["系统已停", "止。请等待"]
    assert wrap("問題が「発生」した", 8, 9) == ["問題が", "「発生」", "した"]
    assert wrap("服务在kiosk中失败", 10, 9) == ["服务在", "kiosk中失", "败"]
    assert wrap("a 计算机遇到问题", 10, 9) == ["a 计算机遇", "到问题"]
    assert wrap("오류가 발생했습니다", 14, 9) == ["오류가", "발생했습니다"]


@settings(deadline=None, max_examples=40)
@given(st.integers(1, 700), st.text("لاب ًשׁ क्षि\u200d\u200f1١(.a磁\n", max_size=200))
def test_any_mixture_stays_on_the_screen(width, text):
    style = Style(language="ar", headline=text, sentence=text, hint=text, contact=text, qr=False)
    canvas = paint(Report(text, (text,)), (width, 320), style)
    assert not (canvas.pixels == UNTOUCHED).any()
    if width >= 200:
        assert all(0 <= x <= width - size for x, _, size, _ in canvas.writes)
