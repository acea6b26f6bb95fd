import os

import numpy as np
import pytest
from PIL import Image

from tests.paint.canvas import paint
from wddmkms.paint import _held_logo, _logo
from wddmkms.paint._held_logo import HeldLogo, decode_in_child
from wddmkms.paint._logo import FILE_LIMIT, check_logo, logo_pixels
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import Style
from wddmkms.report._report import InputError, Report

RED, GREY, BLUE = (200, 0, 0), (128, 128, 128), (0, 0, 255)
SIZE = (40, 20)


def shown(path):
    check_logo(str(path))
    pixels, width = logo_pixels(str(path), 20, 20, 0x0000FF)
    return np.frombuffer(pixels, np.uint8).reshape(-1, width, 4)[:, :, 2::-1].astype(int)


@pytest.mark.parametrize(
    ("name", "image", "options", "color"),
    [
        ("rgb.png", Image.new("RGB", SIZE, RED), {}, RED),
        ("palette.png", Image.new("RGB", SIZE, RED).quantize(), {}, RED),
        ("clear.png", Image.new("RGB", SIZE, RED).quantize(), {"transparency": 0}, BLUE),
        ("alpha.png", Image.new("RGBA", SIZE, (*RED, 128)), {}, (100, 0, 127)),
        ("grey.png", Image.new("LA", SIZE, (128, 255)), {}, GREY),
        ("deep.png", Image.new("I;16", SIZE, 0x8080), {}, GREY),
        ("bilevel.png", Image.new("1", SIZE, 1), {}, (255, 255, 255)),
        ("grey.jpg", Image.new("L", SIZE, 128), {}, GREY),
        ("cmyk.jpg", Image.new("RGB", SIZE, RED).convert("CMYK"), {}, RED),
        ("large.jpg", Image.new("RGB", (3000, 1500), RED), {}, RED),
    ],
)
def test_kinds_of_picture(tmp_path, name, image, options, color):
    image.save(tmp_path / name, **options)
    pixels = shown(tmp_path / name)
    assert pixels.shape == (10, 20, 3)
    assert np.abs(pixels - color).max() <= 3


def test_exif_rotation(tmp_path):
    image, exif = Image.new("RGB", SIZE), Image.Exif()
    image.paste(RED, (0, 0, 20, 20))
    exif[0x0112] = 6
    image.save(tmp_path / "turned.jpg", exif=exif)
    pixels = shown(tmp_path / "turned.jpg")
    assert pixels.shape == (20, 10, 3) and pixels[2, 5, 0] > 150 > pixels[17, 5, 0]


def test_what_is_refused(tmp_path):
    Image.effect_noise((200, 200), 60).save(tmp_path / "whole.png")
    (tmp_path / "cut").write_bytes((tmp_path / "whole.png").read_bytes()[:9000])
    (tmp_path / "text").write_text("<svg/>")
    (tmp_path / "heavy").touch()
    os.truncate(tmp_path / "heavy", FILE_LIMIT + 1)
    Image.new("1", (7000, 6000)).save(tmp_path / "wide.png")
    os.mkfifo(tmp_path / "fifo")
    causes = {"absent": "No such file", "cut": "damaged", "text": "not a PNG", "heavy": "MiB"}
    causes |= {"wide.png": "megapixels", "fifo": "not a regular", "": "not a regular"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            check_logo(str(tmp_path / name))


def test_the_logo_is_drawn_and_a_missing_one_costs_nothing_else(tmp_path, logged):
    Image.new("RGB", SIZE, RED).save(tmp_path / "logo.png")
    good, bad = (
        paint(Report("m"), (640, 480), Style(logo=str(tmp_path / name)))
        for name in ("logo.png", "absent.png")
    )
    assert set(good.pixels[good.pixels != bad.pixels]) == {0xC80000}
    assert len(logged) == 1 and "absent.png" in logged[0]


@pytest.mark.parametrize("size", [(1, 1), (9, 6), (59, 39), (60, 40), (150, 100)], ids=str)
def test_a_held_logo_scales_as_pillows_bilinear_filter_does(size):
    noise = np.random.default_rng(1).integers(0, 256, (40, 60, 4), np.uint8)
    noise[:10], noise[-10:] = 255, 0
    pixels, width = HeldLogo(noise.tobytes(), 60).scaled(size[0], 1000)
    ours = np.frombuffer(pixels, np.uint8).reshape(-1, width, 4).astype(int)
    image = Image.frombytes("CMYK", (60, 40), noise.tobytes())  # four channels with no alpha
    assert np.abs(ours - np.asarray(image.resize(size, Image.Resampling.BILINEAR))).max() <= 1


def test_a_warmed_painter_keeps_the_logo_when_its_file_has_gone(tmp_path):
    Image.new("RGB", SIZE, RED).save(tmp_path / "logo.png")
    style = Style(logo=str(tmp_path / "logo.png"))
    cold = paint(Report("m"), (1280, 800), style)
    Painter(style, 640, 480).warm()
    (tmp_path / "logo.png").unlink()
    _logo._decoded.cache_clear()
    Painter(style, 800, 600).warm()
    warm = paint(Report("m"), (1280, 800), style)
    assert (warm.pixels == 0xC80000).any() and np.array_equal(warm.pixels, cold.pixels)


def test_warming_says_why_it_leaves_the_logo_out_and_tries_again(tmp_path, logged):
    style = Style(logo=str(tmp_path / "logo.png"))
    (tmp_path / "logo.png").write_text("<svg/>")
    Painter(style, 640, 480).warm()
    assert len(logged) == 1 and "it is not a PNG" in logged[0]
    Image.new("RGB", SIZE, RED).save(tmp_path / "logo.png")
    Painter(style, 640, 480).warm()
    assert (paint(Report("m"), (640, 480), style).pixels == 0xC80000).any()


@pytest.mark.parametrize(
    ("child", "seconds", "cause"),
    [("import time; time.sleep(60)", 0.1, "took over"), ("import os; os._exit(9)", 20, "status 9")],
)
def test_a_decoder_that_hangs_or_dies_is_an_error(monkeypatch, child, seconds, cause):
    monkeypatch.setattr(_held_logo, "_CHILD", child)
    monkeypatch.setattr(_held_logo, "_SECONDS", seconds)
    with pytest.raises(InputError, match=cause):
        decode_in_child("logo.png", 0)
