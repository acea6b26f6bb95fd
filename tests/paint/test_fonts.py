import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from tests.paint.canvas import ArrayCanvas
from wddmkms.paint import _fonts, _freetype
from wddmkms.paint._bitmap_font import bitmap_mask
from wddmkms.paint._glyphs import Glyphs
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import Style


def drawn(text, size=24, bold=False):
    kind = Glyphs(size, bold)
    canvas = ArrayCanvas(kind.width * 2 * len(text), kind.height)
    kind.draw(canvas, text, 0, 0, 0xFFFFFF, 0)
    return canvas.pixels.tobytes()


def all_differ(characters):
    return len({drawn(char) for char in characters}) == len(characters)


def test_tiles_make_the_line_that_pillow_would_draw():
    text, kind, ink, paper = "Disk failed: 42 é Жя", Glyphs(40), (255, 176, 0), (18, 64, 127)
    canvas = ArrayCanvas(kind.width * len(text), kind.height)
    kind.draw(canvas, text, 0, 0, 0xFFB000, 0x12407F)
    expected = Image.new("RGB", canvas.image().size, paper)
    font = ImageFont.truetype(_fonts._packaged_path(), 40, layout_engine=ImageFont.Layout.BASIC)
    ImageDraw.Draw(expected).text((0, 41), text, ink, font, anchor="ls")
    assert np.abs(np.asarray(canvas.image(), int) - np.asarray(expected)).max() <= 1


def test_accents_cyrillic_and_greek_have_their_own_glyphs():
    assert all_differ("eéèêßЖДяλΩά\U0010fffd")
    assert drawn("e\u0301 ") == drawn("é\u200d ")


def test_chinese_comes_from_a_system_font():
    assert all_differ("磁盘故障"), "install fonts-wqy-microhei"


def test_a_warmed_process_keeps_the_system_font_that_its_style_needs():
    Painter(Style(), 640, 480).warm()
    assert drawn("磁") == drawn("盘") != drawn(" ")
    Painter(Style(headline="故障"), 640, 480).warm()
    assert all_differ("磁盘故障")


def test_the_public_pillow_api_draws_the_same(monkeypatch):
    direct = drawn("Disk é", bold=True)
    monkeypatch.setattr(_freetype._Direct, "render", lambda self: None)
    assert drawn("Disk é", bold=True) == direct != drawn("Disk é")


@pytest.mark.parametrize("directories", [_fonts.FONT_DIRECTORIES, ()])
def test_text_shows_without_the_packaged_font(monkeypatch, directories):
    monkeypatch.setattr(_fonts, "_PACKAGE", "absent_package")
    monkeypatch.setattr(_fonts, "FONT_DIRECTORIES", directories)
    assert all_differ("DISK 0O磁")


def test_text_shows_with_a_damaged_font(monkeypatch):
    monkeypatch.setattr(_fonts, "_packaged_path", lambda: __file__)
    assert all_differ("DISK 0O")


def test_the_bitmap_font_tells_all_of_ascii_apart():
    characters = {chr(code).upper() for code in range(0x21, 0x7F)}
    masks = {bitmap_mask(char, 6) for char in characters}
    assert len(masks) == len(characters)
    assert {len(mask.coverage) for mask in masks} == {5 * 7}
