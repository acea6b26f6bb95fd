import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.paint.canvas import UNTOUCHED, ArrayCanvas, paint, rows_of
from wddmkms.paint._layout import Layout
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import HEADLINE, SENTENCE, Style
from wddmkms.report._report import Report, merge

LOG = tuple(f"[{n:5}.000000] nvme0: I/O {n * 37} timeout, aborting" for n in range(300))
REPORT = Report("Disk failed", LOG, host="kiosk", kernel="6.12.0", time="2025-01-02 03:04:05 UTC")
SIZES = [(480, 320), (320, 480), (640, 480), (1280, 800), (800, 1280), (1920, 480), (1920, 1080)]
LARGE = [pytest.param(size, marks=pytest.mark.slow) for size in [(3840, 2160), (7680, 4320)]]


def same(one, other):
    return np.array_equal(one.pixels, other.pixels)


@pytest.mark.parametrize("size", SIZES + LARGE, ids=str)
def test_the_rest_covers_nothing_of_the_first_frame_and_the_code_scans(size):
    style = Style(contact="Call the front desk")
    canvas, painter = ArrayCanvas(*size), Painter(style, *size)
    painter.backdrop(canvas)
    backdrop = canvas.pixels.copy()
    assert not (backdrop == UNTOUCHED).any()
    painter.first(canvas, REPORT._replace(log=()), clean=True)
    first = canvas.pixels.copy()
    inked = first != backdrop
    assert inked.any()
    painter.rest(canvas, REPORT, "Press any key")
    painter.progress(canvas, 50)
    assert np.array_equal(canvas.pixels[inked], first[inked])
    for x, y, width, height in canvas.writes + canvas.fills:
        assert 0 <= x <= size[0] - width and 0 <= y <= size[1] - height
    assert max(width * height for _, _, width, height in canvas.writes) <= 70_000
    text = canvas.scan()
    assert text.startswith("Disk failed\nkiosk, Linux 6.12.0") and text.endswith(LOG[-1])


@pytest.mark.parametrize(
    "field", ["message", "headline", "sentence", "culprit", "warning", "host", "kernel", "time"]
)
def test_every_field_is_on_the_screen(field):
    style = Style(qr=False)
    changed = REPORT._replace(**{field: "other"})
    assert not same(paint(changed, (640, 480), style), paint(REPORT, (640, 480), style))


def test_the_newest_log_line_shows_and_the_oldest_does_not():
    def with_log(log):
        return paint(REPORT._replace(log=log), (640, 480), Style(qr=False))

    assert same(with_log(LOG), with_log(("other", *LOG[1:])))
    assert not same(with_log(LOG), with_log((*LOG[:-1], "other")))


def test_a_larger_screen_shows_more_rows():
    sizes = [(480, 320), (640, 480), (1280, 800), (1920, 1080), (2560, 1440), (3840, 2160)]
    counts = [len(rows_of(REPORT, size)) for size in sizes]
    assert counts == sorted(set(counts)) and counts[3] >= counts[2] + 4


def test_private_leaves_no_trace_of_the_log():
    for style in (Style(private=True), Style(private=True, qr_url="https://example.org/")):
        assert same(paint(REPORT, style=style), paint(REPORT._replace(log=()), style=style))


def test_a_warmed_painter_draws_the_same_in_a_few_writes():
    painter, canvas = Painter(Style(), 1280, 800), ArrayCanvas(1280, 800)
    painter.warm()
    painter.backdrop(canvas)
    painter.first(canvas, REPORT, clean=True)
    assert len(canvas.writes) == 3
    painter.rest(canvas, REPORT, "")
    assert same(canvas, paint(REPORT, hint=""))


def test_the_rest_can_be_drawn_again():
    painter, canvas = Painter(Style(), 640, 480), paint(REPORT, (640, 480))
    shorter = REPORT._replace(log=LOG[:1])
    painter.rest(canvas, shorter, "")
    assert same(canvas, paint(shorter, (640, 480), hint=""))


def test_log_and_code_give_way_to_the_message():
    layout = Layout(Style(), 480, 320)
    for words in range(0, 170, 7):
        page = layout.page(HEADLINE, SENTENCE, " ".join(["word"] * words))
        assert " ".join(page.message.rows).split() == ["word"] * words
    assert page.qr.width == 0
    assert layout.page(HEADLINE, SENTENCE, "word " * 999).message.rows[-1].endswith("...")


@pytest.mark.parametrize("stem", ["worker", "thumbnail-generator"])
def test_twenty_failed_units_are_all_named_on_the_smallest_screen(stem):
    names = [f"{stem}-{n}.service" for n in range(20)]
    merged = merge([Report(f"{name} failed: result signal") for name in names])
    rows = Layout(Style(), 480, 320).page(HEADLINE, SENTENCE, merged.message).message.rows
    assert set(names) <= set(" ".join(rows).replace(",", "").split())


def test_progress_writes_one_line_and_ends_as_if_drawn_afresh():
    painter, canvas = Painter(Style(), 640, 480), ArrayCanvas(640, 480)
    for percent in (0, 100, 7.9, float("nan"), 250, -1, 41):
        painter.progress(canvas, percent)
    canvas.writes, canvas.fills = [], []
    painter.progress(canvas, 41.5)
    assert canvas.writes + canvas.fills == []
    painter.progress(canvas, 42)
    assert sum(width * height for _, _, width, height in canvas.writes + canvas.fills) < 500
    afresh = ArrayCanvas(640, 480)
    Painter(Style(), 640, 480).progress(afresh, 42)
    assert same(canvas, afresh)


def test_every_error_from_the_canvas_passes_through():
    class Failing(ArrayCanvas):
        def system_display_write(self, *arguments, **geometry):
            if len(self.writes) == fail_at:
                raise OSError("unplugged")
            super().system_display_write(*arguments, **geometry)

    counted = ArrayCanvas(480, 320)
    Painter(Style(), 480, 320).rest(counted, REPORT, "hint")
    for fail_at in (0, 3, len(counted.writes) - 1):  # noqa: B007
        with pytest.raises(OSError, match="unplugged"):
            Painter(Style(), 480, 320).rest(Failing(480, 320), REPORT, "hint")


@settings(deadline=None, max_examples=40)
@given(st.integers(1, 700), st.integers(1, 700), st.text(), st.text(), st.lists(st.text()))
def test_any_text_on_any_screen(width, height, message, headline, log):
    report = Report(message, tuple(log), headline, headline)
    canvas = paint(report, (width, height), Style(contact=headline), message)
    assert not (canvas.pixels == UNTOUCHED).any()
