"""Drawing once for nobody, so that lazy imports, codecs and patterns are loaded."""

from typing import TYPE_CHECKING

from wddmkms.report._report import new_report

if TYPE_CHECKING:
    from wddmkms.screen._painter import Painter

_AWKWARD = "\x1b[1mcaf\udcc3\udca9\x1b[0m\t\0e\u0301 \u4e2d"


class NoCanvas:
    def system_display_write(
        self, source: bytes | bytearray, x: int = 0, y: int = 0, **geometry: int | None
    ) -> None:
        pass

    def system_display_fill(self, color: int, x: int, y: int, width: int, height: int) -> None:
        pass


def rehearse(painter: "Painter") -> None:
    canvas = NoCanvas()
    report = new_report(_AWKWARD, log=(_AWKWARD,))
    # The second size has room for every part, even where the first has not.
    for each in (painter, type(painter)(painter.style, 640, 480)):
        each.first(canvas, report)
        each.rest(canvas, report, _AWKWARD)
        each.progress(canvas, 50)
