import os

import numpy as np
import pytest
from PIL import Image

from tests.paint.canvas import paint
from wddmkms.paint._logo import FILE_LIMIT, check_logo, logo_pixels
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
