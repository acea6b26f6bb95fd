"""The armed service: ready to show a stop screen with no fork, no import and no disk."""

import gc
import time
from contextlib import ExitStack, closing, suppress
from importlib import import_module

from wddmkms.contract._arm import load_rare_paths
from wddmkms.contract._open import simulated_ownership
from wddmkms.contract._status import ContractError
from wddmkms.daemon._config import Config
from wddmkms.daemon._events import Events
from wddmkms.daemon._notify import Notifier
from wddmkms.daemon._output import complain
from wddmkms.report._report import new_report
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import ranked_cards
from wddmkms.seat._hotplug import Hotplug
from wddmkms.seat._memory_lock import lock_what_drawing_needs
from wddmkms.seat._sysfs import write_text
from wddmkms.stopscreen._display_finder import DisplayChoice, DisplayFinder
from wddmkms.stopscreen._incident import DismissPolicy, Incident
from wddmkms.stopscreen._panic import claim_screen
from wddmkms.stopscreen._screen_on_adapter import ScreenOnAdapter, painter_for
from wddmkms.stopscreen._stop_screen import StopScreen
from wddmkms.watch._prepainted_frame import PrepaintedFrame
from wddmkms.watch._triggers import Triggers

_LOADED_ON_DEMAND = (
    "display._atomic",
    "display._legacy",
    "display._fbdev",
    "stopscreen._text_screen",
)
# A splash or a compositor opens a new card at once, and must not find us its master just then.
_SETTLE_SECONDS = 3.0


class Watch:
    def __init__(self, config: Config, choice: DisplayChoice) -> None:
        self._config, self._choice = config, choice
        self._prepainted = PrepaintedFrame(config.style)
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
        with closing(simulated_ownership(640, 480)) as rehearsal:
            painter_for(self._config.style, 640, 480).warm()
            ScreenOnAdapter(rehearsal, self._config.style).first(new_report("rehearsal"), None)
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
        self._prepainted.renew(self._choice.card, self._choice.target)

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
            self._prepainted.release_ballast()
            finder = DisplayFinder(self._choice, config.style, self._prepainted.lend)
            showing.callback(finder.close)
            finder.open(incident)
            self._screen = StopScreen(
                finder, incident, DismissPolicy(config.timeout, config.vt_switching)
            )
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
