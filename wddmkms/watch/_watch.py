"""The armed service: ready to show a stop screen with no fork, no import and no disk."""

import gc
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from importlib import import_module

from wddmkms import _log as log
from wddmkms.contract._enabled import LitDisplay
from wddmkms.contract._open import simulated_ownership
from wddmkms.contract._single_display import load_rare_paths
from wddmkms.daemon import _notes as notes
from wddmkms.daemon._config import Config
from wddmkms.daemon._events import Events, Happened, soonest
from wddmkms.daemon._notify import Notifier
from wddmkms.daemon._output import complain
from wddmkms.display._deadline import keep_a_thread_ready
from wddmkms.report._report import new_report
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import ranked_cards
from wddmkms.seat._hotplug import SETTLE_SECONDS, Hotplug
from wddmkms.seat._memory_lock import lock_what_drawing_needs
from wddmkms.seat._sysfs import write_text
from wddmkms.stopscreen._display_finder import DisplayChoice, DisplayFinder
from wddmkms.stopscreen._incident import DismissPolicy, Incident
from wddmkms.stopscreen._panic import claim_screen
from wddmkms.stopscreen._screen_on_adapter import ScreenOnAdapter, painter_for
from wddmkms.stopscreen._stop_screen import Phase, StopScreen
from wddmkms.watch._covering import Covering
from wddmkms.watch._crash_loops import CrashLoops
from wddmkms.watch._panic_commands import PanicCommand, PanicCommands
from wddmkms.watch._pending import Pending
from wddmkms.watch._prepainted_frame import PrepaintedFrame
from wddmkms.watch._triggers import Triggers

_LOADED_ON_DEMAND = (
    "display._atomic",
    "display._legacy",
    "display._fbdev",
    "stopscreen._mirrors",
    "stopscreen._text_screen",
)
# segno imports urllib, which would map 4 MB of OpenSSL, and works without it.
_OPENSSL = ("_ssl", "_hashlib")
_RENEW_SECONDS = 0.5  # after a dismissal, for a compositor to take master back first


class Watch:
    """`config_stamp` is the config's path and time of change."""

    def __init__(
        self, config: Config, choice: DisplayChoice, config_stamp: tuple[str, int]
    ) -> None:
        self._config, self._choice, self._config_stamp = config, choice, config_stamp
        self._prepainted = PrepaintedFrame(config.style)
        self._hotplug = Hotplug("drm", "graphics")
        self._triggers = Triggers(config)
        self._pending = Pending()
        self._loops = CrashLoops()
        self._covering = Covering(config, self._loops)
        self._noted_pending = -1
        self._screen: StopScreen | None = None
        self._commands: PanicCommands | None = None
        self._command: PanicCommand | None = None  # whose screen it is
        self._showing = ExitStack()
        self._renew_at: float | None = None

    def _arm(self) -> None:
        for name in _OPENSSL:
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]
        keep_a_thread_ready()
        load_rare_paths()
        for name in _LOADED_ON_DEMAND:
            import_module(f"wddmkms.{name}")
        if self._config.units:
            import_module("wddmkms.report._command")
            import_module("wddmkms.report.program._excerpt")
        if self._config.on_oops:
            import_module("wddmkms.report.kernel._excerpt")
        ranked_cards()  # loads libudev, if it is needed
        with closing(simulated_ownership(640, 480)) as unseen:
            painter_for(self._config.style, 640, 480).warm()
            ScreenOnAdapter(unseen, self._config.style).first(new_report("preloading"), None)
        painter_for.cache_clear()
        self._renew()
        # What is here now stays, so later collections need not touch its pages.
        gc.collect()
        gc.freeze()
        with log.survive("the OOM killer may end this service", OSError):
            write_text("/proc/self/oom_score_adj", "-1000")
        try:
            lock_what_drawing_needs()
        except OSError as error:
            complain(f"{error.strerror}; the stop screen may need the disk", log.WARNING)

    def _renew(self) -> None:
        self._renew_at = None
        self._prepainted.renew(self._choice.card, self._choice.target, self._choice.rotate)

    def run(self, *, draws_for_commands: bool) -> None:
        notifier = Notifier()
        with Events() as events, closing(self._covering), ExitStack() as stack, self._showing:
            self._covering.begin()
            self._arm()
            self._covering.armed()
            with log.survive("`wddmkms status` will not see this service", OSError):
                runtime.lock(runtime.WATCH)
            if draws_for_commands:
                self._commands = PanicCommands(self._config, self._config_stamp)
                stack.callback(self._commands.close)
            self._note_state()
            log.info("armed")
            notifier.send("READY=1")
            while True:
                seconds = self.seconds()
                waits = (notifier.before_waiting(is_idle=seconds is None), seconds)
                happened = events.wait(self.fds(), soonest(waits))
                notifier.after_waiting()
                if happened.told_to_end:
                    return
                self.step(happened)

    def fds(self) -> list[int]:
        screen, commands = self._screen or self._hotplug, (self._commands, self._command)
        sources = (self._triggers, screen, self._covering, *commands)
        return [fd for source in sources if source is not None for fd in source.fds()]

    def seconds(self) -> float | None:
        waits = [
            part.seconds() for part in (self._triggers, self._pending, self._loops, self._covering)
        ]
        if self._screen is not None:
            waits.append(self._screen.seconds())
        elif self._renew_at is not None and not self._pending.incidents:
            waits.append(self._renew_at - time.monotonic())
        return soonest(waits)

    def step(self, happened: Happened) -> None:
        # First, so that a new incident never joins a screen that is just ending.
        if self._screen is not None:
            self._step_screen(self._screen, happened)
        log.defer()
        for incident in self._triggers.incidents(happened.ready):
            (self._loops if incident.unit else self._pending).add(incident)
        for incident in self._loops.due():
            self._pending.add(incident)
        self._show_pending()
        self._show_for_command(happened.ready)
        log.flush()
        self._covering.step(happened.ready)
        self._note_state()
        # Or a restart of this service would lose them.
        if not (self._pending.incidents or self._loops.is_waiting):
            self._triggers.remember()
        if self._screen is None:
            self._keep_frame_fresh(happened.ready)

    def _step_screen(self, screen: StopScreen, happened: Happened) -> None:
        with log.survive("the stop screen has failed", Exception, priority=log.ERROR):
            if self._command and not happened.ready.isdisjoint(self._command.fds()):
                screen.dismiss("its `panic` command was told to end")
            else:
                screen.step(happened)
            if not screen.done:
                return
            if screen.phase is Phase.DISMISSED and self._command is None:
                self._loops.dismiss()
            for incident in screen.unseen:
                self._pending.add(incident)
        self._dismiss()

    def _note_state(self) -> None:
        if (count := len(self._pending.incidents)) != self._noted_pending:
            self._noted_pending, (path, changed) = count, self._config_stamp
            notes.write(notes.WATCH, config=path, config_changed=changed, pending=count)

    def _keep_frame_fresh(self, ready: set[int]) -> None:
        now = time.monotonic()
        if self._hotplug.changed(ready):
            self._renew_at = now + SETTLE_SECONDS
        elif self._renew_at is not None and now >= self._renew_at and not self._pending.incidents:
            self._renew()

    def _show_pending(self) -> None:
        for incident in self._pending.due():
            began = time.monotonic()
            try:
                self._show(incident)
            except Exception as error:  # whatever it was, the service stays armed
                self._dismiss()
                self._pending.put_off(error, time.monotonic() - began)
                return
            self._pending.remove(incident)

    def _show(self, incident: Incident) -> None:
        if self._screen is not None:
            self._screen.add(incident)
            return
        if claim_screen(incident, join=True):
            finder = self._new_finder(self._choice)
            finder.open(incident)
            self._complete(finder, incident, None)

    def _show_for_command(self, ready: set[int]) -> None:
        is_free = self._screen is None and not self._pending.incidents
        if not (command := self._commands and self._commands.take(ready, is_free=is_free)):
            return
        incident = command.incident
        self._showing.callback(command.close)  # first, so that it is the last thing to happen
        try:
            claim_screen(incident, join=False)
            finder = self._new_finder(self._choice._replace(wait=False), command.shown)
            finder.show(incident.report, [incident])
            self._command = command
            self._complete(finder, incident, command.timeout)
        except Exception as error:  # the command then tries for itself, and has its fallbacks
            command.failed(error)
            self._command = None
            self._dismiss()

    def _new_finder(
        self, choice: DisplayChoice, announce: Callable[[LitDisplay], object] | None = None
    ) -> DisplayFinder:
        self._showing.callback(runtime.unlock, runtime.SCREEN)
        self._prepainted.release_headroom()
        self._covering.release_input()
        finder = DisplayFinder(choice, self._config.style, self._prepainted.offer_to, announce)
        self._showing.callback(finder.close)
        return finder

    def _complete(self, finder: DisplayFinder, incident: Incident, timeout: float | None) -> None:
        log.flush()
        self._screen = StopScreen(finder, incident, DismissPolicy.of(self._config, timeout))
        self._showing.callback(self._screen.close)
        self._screen.listen(self._hotplug)
        # The message is up. To fail now would take it down, and bring it back at every try.
        with log.survive("the stop screen is incomplete", Exception, priority=log.ERROR):
            self._screen.complete()

    def _dismiss(self) -> None:
        yielded = self._screen is not None and self._screen.phase is Phase.YIELDED
        if self._command is not None:
            self._command.ended()
        self._screen = self._command = None
        with log.survive("cannot give the display back", Exception, priority=log.ERROR):
            self._showing.close()
        gc.collect()
        self._renew_at = time.monotonic() + (SETTLE_SECONDS if yielded else _RENEW_SECONDS)
