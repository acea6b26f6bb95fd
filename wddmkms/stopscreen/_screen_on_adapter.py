"""A stop screen on one adapter: the drawing, and noticing when it needs doing again."""

from functools import lru_cache
from typing import Any

from wddmkms.contract._choose import Route
from wddmkms.contract._drawing import Drawing
from wddmkms.contract._enabled import SystemDisplay
from wddmkms.contract._monitors import drop_unsupported_modes, monitors
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._picture import Picture
from wddmkms.contract._single_display import enable
from wddmkms.display._state import State
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import Style
from wddmkms.report._report import Report

painter_for = lru_cache(maxsize=2)(Painter)  # each holds glyphs for its size, which take memory


class OffScreenCanvas:
    """A canvas on a picture that is not on the screen yet."""

    def __init__(self, picture: Picture) -> None:
        self._surface = picture.surface
        self.system_display_fill: Any = picture.surface.fill

    def system_display_write(
        self,
        source: Any,
        x: int = 0,
        y: int = 0,
        *,
        width: int | None = None,
        height: int | None = None,
        stride: int | None = None,
    ) -> None:
        self._surface.write(source, x, y, width, height, stride)


class ScreenOnAdapter:
    def __init__(self, ownership: Ownership, style: Style) -> None:
        self.ownership = ownership
        self._style = style
        self._canvas = Drawing(ownership)
        self._seen: list[object] = []

    def _painter(self) -> Painter | None:
        surface = self.ownership.surface
        return surface and painter_for(self._style, surface.width, surface.height)

    def first(self, report: Report, target: str | None) -> SystemDisplay:
        """The headline and the message, painted before the buffer is shown."""

        def paint(picture: Picture, _: Route) -> None:
            painter = painter_for(self._style, picture.surface.width, picture.surface.height)
            clean, picture.prepared = picture.prepared, False
            painter.first(OffScreenCanvas(picture), report, clean=clean)

        display = enable(self.ownership, target, paint, any_size=True)
        self._seen = monitors(self.ownership.state)
        return display

    @property
    def leaves_master_free(self) -> bool:
        return not self.ownership.is_master

    def was_replaced(self, live: State) -> bool:
        return bool(self.ownership.outputs) and self.ownership.was_replaced(live)

    def drop_unsupported_modes(self) -> None:
        drop_unsupported_modes(self.ownership)

    def abandon(self) -> None:
        self.ownership.abandon()
        self.ownership.leave_vt()

    def rest(self, report: Report, hint: str) -> None:
        if painter := self._painter():
            with self._canvas.batch():
                painter.rest(self._canvas, report, hint)

    def progress(self, percent: float) -> None:
        if painter := self._painter():
            with self._canvas.batch():
                painter.progress(self._canvas, percent)

    def monitors_changed(self, live: State) -> bool:
        seen, self._seen = self._seen, monitors(live)
        return seen != self._seen
