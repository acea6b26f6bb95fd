"""A stop screen on one adapter: the drawing, and noticing when it needs doing again."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from wddmkms import _log as log
from wddmkms.contract._choose import Route
from wddmkms.contract._enabled import Fate, LitDisplay
from wddmkms.contract._monitors import drop_unsupported_modes, light_the_rest, monitors
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._picture import Output, Picture
from wddmkms.contract._single_display import Others, enable
from wddmkms.contract._status import ContractError
from wddmkms.daemon._rotation import screen_rotation
from wddmkms.display._device import Rect
from wddmkms.display._state import State
from wddmkms.paint._canvas import Canvas
from wddmkms.paint._painter import Painter
from wddmkms.paint._style import Style
from wddmkms.report._report import Report

painter_for = lru_cache(maxsize=2)(Painter)  # each holds glyphs for its size, which take memory


class OffScreenCanvas:
    """A canvas that flushes nothing. `damage` is what a picture on the screen would need."""

    def __init__(self, picture: Picture) -> None:
        self._surface = picture.surface
        self._rects: list[Rect | None] = []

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
        self._rects.append(self._surface.write(source, x, y, width, height, stride))

    def system_display_fill(self, color: int, x: int, y: int, width: int, height: int) -> None:
        self._rects.append(self._surface.fill(color, x, y, width, height))

    @property
    def damage(self) -> Rect | None:
        if not any(self._rects):
            return None
        x1, y1, x2, y2 = zip(*filter(None, self._rects), strict=True)
        return min(x1), min(y1), max(x2), max(y2)


class ScreenOnAdapter:
    """`rotate` is as in the config, and `console` the console's rotation."""

    def __init__(
        self, ownership: Ownership, style: Style, rotate: str | None = None, console: int = 0
    ) -> None:
        self.ownership = ownership
        self._style, self._rotate, self._console = style, rotate, console
        # A painter remembers what it has drawn, so no two monitors share one.
        self._painters: WeakKeyDictionary[Picture, Painter] = WeakKeyDictionary()
        self._rotations: dict[int, int] = {}  # by connector
        self._seen: list[object] = []

    def _turn(self, route: Route) -> Route:
        """Decided once for a monitor: our own picture hides how its plane was turned."""
        connector_id, ownership = route.connector_ids[0], self.ownership
        if connector_id not in self._rotations:
            before = ownership.saved
            if before is None or all(known.id != connector_id for known in before.connectors):
                before = ownership.state
            self._rotations[connector_id] = screen_rotation(
                self._rotate, before, connector_id, lambda: self._console
            )
        return route._replace(rotation=self._rotations[connector_id])

    def _paint(self, picture: Picture, report: Report, painter: Painter) -> None:
        self._painters[picture] = painter
        clean, picture.prepared = picture.prepared, False
        painter.first(OffScreenCanvas(picture), report, clean=clean)

    def first(self, report: Report, target: str | None, *, mirror: bool = False) -> LitDisplay:
        """The headline and the message, painted before the buffer is shown.

        With `mirror` the other monitors stay as they are, for `on_the_rest`.
        """

        def paint(picture: Picture, _: Route) -> None:
            painter = painter_for(self._style, picture.surface.width, picture.surface.height)
            self._paint(picture, report, painter)

        others = Others.STAY_IF_THEY_CAN if mirror else Others.GO_DARK
        display = enable(
            self.ownership, target, paint, any_size=True, turn=self._turn, others=others
        )
        self._seen = monitors(self.ownership.state)
        return display

    def on_the_rest(self, report: Report, *, after_first: bool) -> dict[int, Fate]:
        """As `first`, on each monitor that it left out; without `after_first`, on all."""

        def paint(picture: Picture, _: Route) -> None:
            painter = Painter(self._style, picture.surface.width, picture.surface.height)
            self._paint(picture, report, painter)

        fates = light_the_rest(self.ownership, paint, self._turn, keep_first=after_first)
        self._seen = monitors(self.ownership.state)
        return fates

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

    def _draw(self, output: Output, draw: Callable[[Painter, Canvas], object]) -> None:
        canvas = OffScreenCanvas(output.picture)
        try:
            draw(self._painters[output.picture], canvas)
        finally:
            if self.ownership.needs_flush and (damage := canvas.damage):
                self.ownership.flush(damage, output.picture)

    def _draw_on_each(self, draw: Callable[[Painter, Canvas], object]) -> None:
        outputs = self.ownership.outputs
        for output in outputs[:1]:
            self._draw(output, draw)
        for output in outputs[1:]:
            with log.survive(
                f"cannot draw on target {output.route.connector_ids[0]}", ContractError
            ):
                self._draw(output, draw)

    def rest(self, report: Report, hint: str) -> None:
        self._draw_on_each(lambda painter, canvas: painter.rest(canvas, report, hint))

    def progress(self, percent: float) -> None:
        self._draw_on_each(lambda painter, canvas: painter.progress(canvas, percent))

    def monitors_changed(self, live: State) -> bool:
        seen, self._seen = self._seen, monitors(live)
        return seen != self._seen
