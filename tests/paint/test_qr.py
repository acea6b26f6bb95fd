import random

import pytest
import segno
from PIL import Image, ImageFilter
from zxingcpp import read_barcodes

from tests.paint.canvas import ArrayCanvas, paint
from wddmkms.paint import _qr, _qr_encoders
from wddmkms.paint._canvas import Box
from wddmkms.paint._qr import QUIET_ZONE, draw_code, make_code
from wddmkms.paint._style import Style
from wddmkms.report._panic_url import decode_url
from wddmkms.report._report import Report

BASE = "https://example.org/panic"
_random = random.Random(1)
LOG = tuple(f"{n}: é {_random.randbytes(12).hex()}" for n in range(400))

both = pytest.mark.usefixtures("encoder")


@pytest.fixture(params=["libqrencode", "segno"])
def encoder(request, monkeypatch):
    assert _qr_encoders._qrencode()
    if request.param == "segno":
        monkeypatch.setattr(_qr_encoders, "_qrencode", lambda: None)


@pytest.mark.parametrize("message", ["Disk failed", "12345", "café", "Диск Ελλάδα 磁盘故障 🔥"])
@both
def test_the_code_holds_the_true_text(message):
    assert paint(Report(message), (640, 480)).scan() == message


def test_the_code_holds_an_unbroken_tail_and_more_on_a_larger_screen():
    small, large = (paint(Report("m", LOG), size).scan() for size in [(640, 480), (1920, 1080)])
    tail = large.split("\n")[2:]
    assert tuple(tail) == LOG[-len(tail) :]
    assert 500 < len(small) < 1500 < len(large)


@both
def test_a_url_code_decodes_to_the_log_and_the_message():
    report = Report("Диск", LOG, kernel="6.12.0", machine="x86_64")
    url = paint(report, style=Style(qr_url=BASE)).scan()
    assert url.startswith(f"{BASE}?a=x86_64&v=6.12.0&z=")
    *tail, message = decode_url(url).log.splitlines()
    assert message == "Диск" and len(tail) > 50 and tuple(tail) == LOG[-len(tail) :]


@pytest.mark.parametrize("base", ["", BASE])
@both
def test_a_long_message_is_cut_only_when_no_code_can_hold_it(base):
    def carried(message):
        canvas = ArrayCanvas(400, 400)
        matrix = make_code(Report(message, LOG), Style(qr_url=base), 400, 4)
        draw_code(canvas, matrix, Box(0, 0, 400, 400), 9)
        text = canvas.scan()
        return decode_url(text).log if base else text

    message = " ".join(LOG)
    assert message[:2500] in carried(message[:2500])
    cut = carried(message).strip()
    assert cut.endswith("...") and len(cut) > 2500 and message.startswith(cut[:-3])


@pytest.mark.parametrize("base", ["", BASE])
@both
def test_a_code_never_outgrows_its_box(base):
    for side in range(130, 260, 9):
        matrix = make_code(Report("é", LOG), Style(qr_url=base), side, 2)
        assert (len(matrix) + 2 * QUIET_ZONE) * 2 <= side


@both
def test_a_full_code_scans_from_a_tilted_blurred_picture_of_any_colours():
    canvas = paint(Report("m", LOG), (1920, 1080), Style(background=0, foreground=0xFFB000))
    photo = canvas.image().rotate(4, Image.Resampling.BILINEAR).filter(ImageFilter.GaussianBlur(1))
    assert [code.text for code in read_barcodes(photo)] == [canvas.scan()]


@pytest.mark.parametrize("version", range(1, 41))
def test_the_capacity_is_what_segno_finds(version):
    bits = _qr._capacity(17 + 4 * version + 2 * QUIET_ZONE)
    most = (bits - (12 if version < 10 else 20)) // 8
    assert segno.make_qr(b"a" * most, error="L", mask=0).version == version
    with pytest.raises(segno.DataOverflowError):
        segno.make_qr(b"a" * (most + 1), error="L", version=version)


@both
def test_a_links_digits_are_a_numeric_segment():
    # In byte mode the largest code holds 2,953 characters.
    assert len(paint(Report("m", LOG), (1920, 1080), Style(qr_url=BASE)).scan()) > 4000


@pytest.mark.parametrize("convert", [str, str.strip], ids=["misreads", "raises"])
def test_a_segno_that_takes_no_list_still_gives_a_link(monkeypatch, logged, convert):
    make = segno.make_qr
    monkeypatch.setattr(segno, "make_qr", lambda content, **more: make(convert(content), **more))
    uncached = _qr_encoders._segno_takes_segments.__wrapped__
    monkeypatch.setattr(_qr_encoders, "_segno_takes_segments", uncached)
    monkeypatch.setattr(_qr_encoders, "_qrencode", lambda: None)
    url = paint(Report("m", LOG), style=Style(qr_url=BASE)).scan()
    *tail, message = decode_url(url).log.splitlines()
    assert message == "m" and len(tail) > 10 and tuple(tail) == LOG[-len(tail) :]
    assert "cannot mix modes" in logged[0]


@pytest.mark.parametrize("version", range(1, 41))
def test_libqrencode_needs_no_more_room_than_is_allowed_for(version):
    width = 17 + 4 * version
    room = _qr._capacity(width + 2 * QUIET_ZONE)
    for head in ("a", "é"):
        text = head + "a" * ((room - _qr._bits([head])) // 8)
        digits = "7" * ((room - _qr._bits([head, ""])) * 3 // 10)
        assert len(_qr_encoders.encode(text)) <= width >= len(_qr_encoders.encode(head, digits))


def test_no_code_when_switched_off():
    assert paint(Report("m"), (640, 480), Style(qr=False)).scan() is None
