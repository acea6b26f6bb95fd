"""A canvas in an array, and ways to read back what is on it."""

import numpy as np
import pytest
import zxingcpp
from PIL import Image

from wddmkms.paint._glyphs import Glyphs
from wddmkms.paint._painter import Painter
from wddmkms.paint._preload import NoCanvas
from wddmkms.paint._style import Style

UNTOUCHED = 0xFF00FF
DEFAULT_STYLE = Style()


class ArrayCanvas:
    def __init__(self, width, height):
        self.pixels = np.full((height, width), UNTOUCHED, np.uint32)
        self.writes = []
        self.fills = []

    def system_display_write(self, source, x=0, y=0, *, width=None, height=None, stride=None):
        assert width > 0 and height > 0 and len(source) == stride * height
        self.writes.append((x, y, width, height))
        block = np.frombuffer(source, "<u4").reshape(height, stride // 4)[:, :width]
        view = self._clipped(x, y, width, height)
        view[:] = block[max(0, -y) :, max(0, -x) :][: view.shape[0], : view.shape[1]] & 0xFFFFFF

    def system_display_fill(self, color, x, y, width, height):
        assert width > 0 and height > 0
        self.fills.append((x, y, width, height))
        self._clipped(x, y, width, height)[:] = color

    def _clipped(self, x, y, width, height):
        return self.pixels[max(0, y) : max(0, y + height), max(0, x) : max(0, x + width)]

    def image(self):
        return Image.frombytes("RGB", self.pixels.shape[::-1], self.pixels.tobytes(), "raw", "BGRX")

    def scan(self):
        """The text of the QR code, or None."""
        codes = zxingcpp.read_barcodes(self.image(), formats=zxingcpp.BarcodeFormat.QRCode)
        return codes[0].text if codes else None


def paint(report, size=(1280, 800), style=DEFAULT_STYLE, hint="Press any key to continue"):
    canvas, painter = ArrayCanvas(*size), Painter(style, *size)
    painter.first(canvas, report._replace(log=()))
    painter.rest(canvas, report, hint)
    return canvas


def rows_of(report, size=(1280, 800), style=DEFAULT_STYLE):
    """The text that is drawn above the footer, from the top down."""
    drawn, painter = [], Painter(style, *size)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Glyphs, "draw", lambda _, __, row, x, y, *colors: drawn.append((y, row)))
        patch.setattr(Painter, "_draw_qr", lambda *_: None)
        painter.rest(NoCanvas(), report, "")
    return [row for y, row in sorted(drawn) if y < painter._layout.progress.y]
