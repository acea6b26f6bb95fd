import gc
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from tests.paint.canvas import ArrayCanvas
from wddmkms.paint import _fonts, _freetype
from wddmkms.paint._bitmap_font import bitmap_mask
from wddmkms.paint._glyphs import Glyphs
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import Style
from wddmkms.paint.other_scripts import _held_glyphs


def drawn(text, size=24, bold=False):
    kind = Glyphs(size, bold)
    canvas = ArrayCanvas(kind.width * 2 * len(text), kind.height)
    kind.draw(canvas, text, 0, 0, 0xFFFFFF, 0)
    return canvas.pixels.tobytes()


def all_differ(characters):
    return len({drawn(char) for char in characters}) == len(characters)


def test_tiles_make_the_line_that_pillow_would_blend():
    text, kind, ink, paper = "Disk:42éЖя", Glyphs(40), (255, 176, 0), (18, 64, 127)
    canvas = ArrayCanvas(kind.width * len(text), kind.height)
    kind.draw(canvas, text, 0, 0, 0xFFB000, 0x12407F)
    expected = Image.new("RGB", canvas.image().size, paper)
    for index, char in enumerate(text):
        mask = _fonts.fonts().face(40, False).outline(char).mask()
        shape = Image.frombytes("L", (mask.width, mask.height), mask.coverage)
        expected.paste(ink, (index * kind.width + mask.left, 41 + mask.top), shape)
    assert np.abs(np.asarray(canvas.image(), int) - np.asarray(expected)).max() <= 1


@pytest.mark.parametrize("weight", [400, 700])
def test_glyphs_have_the_shape_place_and_weight_that_pillow_gives_them(weight):
    """Pillow may bring another FreeType, whose hinting moves an edge by a pixel."""
    font = ImageFont.truetype(_fonts._packaged_path(), 200, layout_engine=ImageFont.Layout.BASIC)
    font.set_variation_by_axes([weight])
    for char in "Dg4éЖ":
        ours = np.frombuffer(drawn(char, 200, weight == 700), np.uint8)[::4].reshape(264, 240)
        expected = Image.new("L", (120, 264))
        ImageDraw.Draw(expected).text((0, 204), char, 255, font, anchor="ls")
        theirs = np.asarray(expected, int)
        assert np.abs(ours[:, :120] - theirs).sum() < 0.08 * theirs.sum()


def test_accents_cyrillic_and_greek_have_their_own_glyphs():
    assert all_differ("eéèêßЖДяλΩά\U0010fffd")
    assert drawn("e\u0301 ") == drawn("é\u200d ")


def test_chinese_comes_from_a_system_font():
    assert all_differ("磁盘故障"), "install fonts-wqy-microhei"


def test_a_warmed_process_keeps_the_common_characters_of_its_styles_script():
    Painter(Style(), 640, 480).warm()
    assert drawn("磁") == drawn("盘") != drawn(" ")
    Painter(Style(headline="故障"), 640, 480).warm()
    assert all_differ("磁盘故障")


@pytest.mark.parametrize(
    ("headline", "others"), [("こしょう", "読込働"), ("磁碟錯誤", "體關"), ("오류", "한국")]
)
def test_the_common_characters_are_those_of_the_country(headline, others):
    expected = drawn(others, 57)
    Painter(Style(headline=headline), 640, 480).warm()
    gc.collect()
    assert drawn(others, 57) == expected and all_differ(others)
    assert drawn("鱻") == drawn("龘")
    assert len(_fonts.fonts().source.outlines) < 2_000_000


def test_with_no_child_the_glyphs_are_collected_here(monkeypatch, logged):
    monkeypatch.setattr(sys, "executable", "/nonexistent")
    Painter(Style(headline="故障"), 640, 480).warm()
    assert all_differ("磁盘故障") and "no child can read the fonts" in logged[0]


def test_a_child_that_hangs_costs_only_the_language(monkeypatch, logged):
    monkeypatch.setattr(_held_glyphs, "_CHILD", "import time; time.sleep(60)")
    monkeypatch.setattr(_held_glyphs, "_SECONDS", 0.05)
    Painter(Style(language="zh"), 640, 480).warm()
    assert "doing without the system's fonts" in logged[0] and "in English" in logged[1]


def test_a_packed_outline_is_the_fonts_own():
    face = _freetype.Face(_fonts.fonts().installed.find(("wqy-microhei",))[0], 96, hinted=False)
    for char in "国磁。":
        whole, packed = face.outline(char).mask(), _fonts.fonts().borrow(char, 96)
        both = _freetype._overlay(whole, packed)
        ink = sum(whole.coverage)
        assert abs(sum(packed.coverage) - ink) < 0.03 * ink > sum(both.coverage) - ink


def test_a_borrowed_glyph_has_the_size_asked_for():
    for size in (12, 48, 200):
        mask = _fonts.fonts().borrow("国", size)
        assert 0.75 * size <= mask.height <= size + 1 and -mask.top > 0.7 * size


def test_a_mark_with_no_precomposed_form_sits_above_its_letter():
    face = _fonts.fonts().face(40, False)
    bare, marked = face.outline("q").mask(), face.outline("q\u0301").mask()
    assert marked.top < bare.top - 4 and abs(marked.width - bare.width) <= 2
    assert marked.top + marked.height == bare.top + bare.height
    assert face.outline("q\u0e34").mask() == bare and face.outline("\u0e01\u0301") is None


def test_a_mark_that_is_drawn_back_from_the_pen_sits_above_its_letter_too():
    face = _freetype.Face(_fonts.fonts().installed.find(("wqy-microhei",))[0], 40)
    bare, marked = face.outline("q").mask(), face.outline("q\u0301").mask()
    assert marked.top < bare.top - 4 and abs(marked.width - bare.width) <= 2


def test_a_face_keeps_the_bytes_that_it_reads():
    face = _freetype.Face(Path(_fonts._packaged_path()).read_bytes(), 24)
    gc.collect()
    litter = [bytes([n]) * 187_000 for n in range(20)]
    assert litter and face.outline("g").mask() == _fonts.fonts().face(24, False).outline("g").mask()


def test_fontpkg_is_asked_when_its_file_has_moved(monkeypatch):
    usual = _fonts._packaged_path()
    monkeypatch.setattr(_fonts, "_PACKAGED_FILE", "moved.ttf")
    assert Path(_fonts._packaged_path()).samefile(usual)


def test_debians_package_of_the_font_serves_with_its_own_bold(monkeypatch, tmp_path, logged):
    regular, packaged = drawn("Disk"), Path(_fonts._packaged_path())
    folder = tmp_path / "truetype/jetbrains-mono"
    folder.mkdir(parents=True)
    shutil.copy(packaged, folder / "JetBrainsMono-Regular.ttf")
    shutil.copy(next(packaged.parent.glob("*Italic*")), folder / "JetBrainsMono-Bold.ttf")
    monkeypatch.setattr(_fonts, "_PACKAGE", "absent_package")
    monkeypatch.setattr(_fonts, "FONT_DIRECTORIES", (str(tmp_path),))
    _fonts.fonts.cache_clear()
    assert drawn("Disk") == regular != drawn("Disk", bold=True) and logged == []


def test_text_shows_without_freetype(monkeypatch, logged):
    monkeypatch.setitem(sys.modules, "wddmkms.paint._libfreetype", None)
    monkeypatch.setattr(_freetype, "_freetype", _freetype._freetype.__wrapped__)
    assert all_differ("DISK 0O") and drawn("d") == drawn("D")
    assert len(logged) == 1 and "cannot load FreeType" in logged[0]


@pytest.mark.parametrize("directories", [_fonts.FONT_DIRECTORIES, ()])
def test_text_shows_without_the_packaged_font(monkeypatch, directories):
    monkeypatch.setattr(_fonts, "_PACKAGE", "absent_package")
    monkeypatch.setattr(_fonts, "FONT_DIRECTORIES", directories)
    assert all_differ("DISK 0O磁")


def test_text_shows_with_a_damaged_font(monkeypatch, logged):
    monkeypatch.setattr(_fonts, "_packaged_path", lambda: __file__)
    assert all_differ("DISK 0O")
    assert "cannot use the font" in logged[0]


def test_the_bitmap_font_tells_all_of_ascii_apart():
    characters = {chr(code).upper() for code in range(0x21, 0x7F)}
    masks = {bitmap_mask(char, 6) for char in characters}
    assert len(masks) == len(characters)
    assert {len(mask.coverage) for mask in masks} == {5 * 7}
