"""The armed service: ready to show a stop screen with no fork, no import and no disk."""

import gc
import time
from contextlib import ExitStack, closing, suppress
from importlib import import_module

from wddmkms.contract._arm import load_rare_paths
from wddmkms.contract._open import simulated_custody
from wddmkms.contract._status import ContractError
from wddmkms.report._report import new_report
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import ranked_cards
from wddmkms.seat._hotplug import Hotplug
from wddmkms.seat._memory_lock import lock_what_drawing_needs
from wddmkms.seat._sysfs import write_text
from wddmkms.service._config import Config
from wddmkms.service._events import Events
from wddmkms.service._incident import Incident, Manner
from wddmkms.service._notify import Notifier
from wddmkms.service._panic import claim_screen
from wddmkms.service._reserve import Reserve
from wddmkms.service._say import complain
from wddmkms.service._scanout import Scanout, painter_for
from wddmkms.service._stage import Place, Stage
from wddmkms.service._stop_screen import StopScreen
from wddmkms.service._triggers import Triggers

_LOADED_ON_DEMAND = ("display._atomic", "display._legacy", "display._fbdev", "service._text_screen")
# A splash or a compositor opens a new card at once, and must not find us its master just then.
_SETTLE_SECONDS = 3.0


class Watch:
    def __init__(self, config: Config, place: Place) -> None:
        self._config, self._place = config, place
        self._reserve = Reserve(config.style)
        self._hotplug = Hotplug("drm", "graphics")
        self._triggers = Triggers(config)
        self._screen: StopScreen | None = None
        self._showing = ExitStack()
        self._renew_at: float | None = None

    def _arm(self) -> None:
        load_rare_paths()
        for name in _LOADED_ON_DEMAND:
            import_module(f"wddmkms.{name}")
        if self._config.units:
            import_module("wddmkms.report._command")
        ranked_cards()
        with closing(simulated_custody(640, 480)) as rehearsal:
            painter_for(self._config.style, 640, 480).warm()
            Scanout(rehearsal, self._config.style).first(new_report("rehearsal"), None)
        painter_for.cache_clear()
        self._renew()
        gc.collect()
        gc.freeze()
        with suppress(OSError):
            write_text("/proc/self/oom_score_adj", "-1000")
        try:
            lock_what_drawing_needs()
        except OSError as error:
            complain(f"{error.strerror}; the stop screen may need the disk")

    def _renew(self) -> None:
        self._renew_at = None
        self._reserve.renew(self._place.card, self._place.target)

    def run(self) -> None:
        notifier = Notifier()
        with Events() as events, self._showing:
            self._arm()
            notifier.send("READY=1")
            while True:
                screen = self._screen
                renew = self._renew_at and not screen and self._renew_at - time.monotonic()
                waits = [notifier.keep_alive(), self._triggers.seconds(), renew or None]
                waits.append(screen.seconds() if screen else None)
                happened = events.wait(
                    [*self._triggers.fds(), *(screen or self._hotplug).fds()],
                    min((seconds for seconds in waits if seconds is not None), default=None),
                )
                if happened.told_to_end:
                    return
                # First, so that a new incident never joins a screen that is just ending.
                if screen is not None:
                    screen.step(happened)
                    if screen.done:
                        self._dismiss()
                for incident in self._triggers.incidents(happened.ready):
                    self._show(incident)
                self._triggers.remember()
                if self._screen is None:
                    self._keep_reserve_fresh(happened.ready)

    def _keep_reserve_fresh(self, ready: set[int]) -> None:
        if self._hotplug.changed(ready):
            self._renew_at = time.monotonic() + _SETTLE_SECONDS
        elif self._renew_at is not None and time.monotonic() >= self._renew_at:
            self._renew()

    def _show(self, incident: Incident) -> None:
        if self._screen is not None:
            self._screen.add(incident)
            return
        config, showing = self._config, self._showing
        try:
            if not claim_screen(incident, join=True):
                return
            showing.callback(runtime.unlock, runtime.SCREEN)
            self._reserve.release_ballast()
            stage = Stage(self._place, config.style, self._reserve.lend)
            showing.callback(stage.close)
            stage.open(incident)
            self._screen = StopScreen(stage, incident, Manner(config.timeout, config.vt_switching))
            showing.callback(self._screen.close)
            self._screen.listen(self._hotplug)
            self._screen.complete()
        except (ContractError, OSError) as error:
            complain(f"cannot show the stop screen: {error}")
            self._dismiss()

    def _dismiss(self) -> None:
        yielded = self._screen is not None and self._screen.yielded
        self._screen = None
        self._showing.close()
        gc.collect()
        self._renew_at = time.monotonic() + (_SETTLE_SECONDS if yielded else 0.5)
