"""When the armed service has the cover up, and what is on it: the logo, or a crash loop."""

from functools import cache

from wddmkms import _log as log
from wddmkms.contract._picture import Picture
from wddmkms.daemon._config import Config
from wddmkms.holder.cover._cover import Cover
from wddmkms.holder.cover._covered_adapter import Content
from wddmkms.paint._cover import paint_cover
from wddmkms.report._report import Report, merge
from wddmkms.seat import _fbcon as fbcon
from wddmkms.seat import _runtime as runtime
from wddmkms.stopscreen._dismissal import Dismissal
from wddmkms.stopscreen._incident import DismissPolicy, Incident
from wddmkms.stopscreen._screen_on_adapter import OffScreenCanvas, painter_for
from wddmkms.watch._crash_loops import CrashLoops


class Covering:
    def __init__(self, config: Config, loops: CrashLoops) -> None:
        self._config, self._loops = config, loops
        self._always = config.cover
        self._cover: Cover | None = None
        self._incidents: list[Incident] = []
        self._content = self._logo()
        self._dismissal, self._hint = Dismissal(DismissPolicy.of(config)), ""

    def _logo(self) -> Content:
        def paint(picture: Picture) -> None:
            size = picture.surface.width, picture.surface.height
            paint_cover(OffScreenCanvas(picture), self._config.style, *size)

        return Content(paint)

    def _stop_screen(self, incidents: list[Incident], hint: str) -> Content:
        @cache
        def report() -> Report:
            return merge([incident.with_log().report for incident in incidents])

        def paint(picture: Picture) -> None:
            painter = painter_for(self._config.style, picture.surface.width, picture.surface.height)
            canvas = OffScreenCanvas(picture)
            painter.first(canvas, report())
            painter.rest(canvas, report(), hint)

        return Content(paint, is_urgent=True)

    def begin(self) -> None:
        """Before the service arms, which takes a while."""
        if self._always:
            self._put_up()
        elif fbcon.repair():
            log.info("the console is back, which an earlier cover had hidden")

    def armed(self) -> None:
        """The logo is loaded by now."""
        self._content = self._logo()
        self.step(set())

    def fds(self) -> list[int]:
        return [*self._cover.fds(), *self._dismissal.fds()] if self._cover else []

    def seconds(self) -> float | None:
        return self._cover.seconds() if self._cover else None

    def step(self, ready: set[int]) -> None:
        hint = self._hint
        with log.survive("cannot follow the keys in a crash loop", OSError):
            hint = self._follow_input(ready)
        incidents = self._loops.on_cover()
        if (incidents, hint) != (self._incidents, self._hint):
            self._incidents, self._hint = incidents, hint if incidents else ""
            self._content = self._stop_screen(incidents, hint) if incidents else self._logo()
            if incidents and self._cover is None:
                self._put_up()
        if self._cover is not None and (self._always or incidents):
            with log.survive("cannot look after the cover", Exception, priority=log.ERROR):
                self._cover.show(self._content)
                self._cover.step(ready)
            if not self._cover.was_stopped:
                return
            log.notice("the cover ends: `wddmkms stop` was run")
            self._always = False
            self._loops.dismiss()
        self._take_down()

    def _follow_input(self, ready: set[int]) -> str:
        """Gives the hint. Only between attempts, since one may grab the devices for itself."""
        is_seen = self._cover is not None and self._cover.is_seen
        if not (is_seen and self._loops.is_between_attempts()) or runtime.is_anything_running():
            self.release_input()
            return self._hint
        self._dismissal.rescan(is_seen=True)
        if why := self._dismissal.read(ready, None):
            log.notice(f"the crash loop's screen ends until the next failure: {why}")
            self._loops.dismiss()
            self.release_input()
            return ""
        return self._dismissal.hint(None)

    def release_input(self) -> None:
        self._dismissal.close()

    def _put_up(self) -> None:
        with log.survive("there is no cover", Exception, priority=log.ERROR):
            self._cover = Cover(self._config, self._content, self._titles)

    def _titles(self) -> list[str]:
        return [" ".join(each.report.message.splitlines()[:3]) for each in self._incidents]

    def close(self) -> None:
        self._take_down(unless_shutting_down=self._always)

    def _take_down(self, *, unless_shutting_down: bool = False) -> None:
        self.release_input()
        cover, self._cover = self._cover, None
        if cover is not None:
            cover.close(unless_shutting_down=unless_shutting_down)
