"""A stop screen from its first frame until it is dismissed.

The caller runs the loop (`fds`, `seconds`, `step`), so that the armed service can go on
listening meanwhile.
"""

import errno
import time
from enum import StrEnum

from wddmkms import _log as log
from wddmkms._phases import Phases
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon import _notes as notes
from wddmkms.daemon._channel import Listener
from wddmkms.daemon._events import Happened
from wddmkms.daemon._late_imports import import_the_rest
from wddmkms.daemon._messages import Message, added_report
from wddmkms.report._report import Report, merge
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._hotplug import Hotplug
from wddmkms.seat._owned_vt import OwnedVt
from wddmkms.stopscreen._dismissal import Dismissal
from wddmkms.stopscreen._display_finder import DisplayFinder
from wddmkms.stopscreen._incident import MOST_INCIDENTS, DismissPolicy, Incident
from wddmkms.stopscreen._screen_on_adapter import ScreenOnAdapter

_LOOK_SECONDS = 0.5
_UNIT_SECONDS = 0.1  # a restarted unit has to find the display free
_SHARE_OF_A_DUMPS_CPU, _LONGEST_REST = 0.01, 5.0


class Phase(StrEnum):
    """The values are what `wddmkms status` prints."""

    SHOWN = "shown"
    DUE = "about to be drawn"  # at the next look, and at each one until that works
    WAITING = "waiting for a monitor or an adapter"  # until the hardware changes
    AWAY = "on a VT that is not in front"  # the displays and input devices are given back
    DISMISSED = "dismissed"
    YIELDED = "given up to a program that started"  # which must not find us master


_ENDS = (Phase.DISMISSED, Phase.YIELDED)
_TRANSITIONS = {
    Phase.SHOWN: (Phase.DUE, Phase.AWAY, *_ENDS),
    Phase.DUE: (Phase.SHOWN, Phase.WAITING, Phase.AWAY, *_ENDS),
    Phase.WAITING: (Phase.DUE, Phase.AWAY, *_ENDS),
    Phase.AWAY: (Phase.DUE, *_ENDS),
    Phase.DISMISSED: (),
    Phase.YIELDED: (),
}


class StopScreen:
    """Takes over from a finder that has tried to put the first frame up."""

    def __init__(self, finder: DisplayFinder, incident: Incident, policy: DismissPolicy) -> None:
        self._finder, self._policy = finder, policy
        self._phases = Phases(Phase.SHOWN if finder.screen else Phase.DUE, _TRANSITIONS)
        self._hotplug: Hotplug | None = None  # without it, a change is seen at the next look
        self._incidents = [incident]
        self.unseen: list[Incident] = []  # those that joined, and have not been drawn yet
        self._expires = policy.expiry(incident)
        self._dismissal = Dismissal(policy)
        self._hint = ""  # as it was last drawn
        self._listener = Listener(runtime.SCREEN)
        self._percent: float | None = None
        self._next_look = 0.0
        self._known_vt: OwnedVt | None = None
        self._probe = False  # whether the next look has to ask the monitors
        notes.trigger(incident.report, "shown" if finder.is_showing else Phase.WAITING)

    @property
    def phase(self) -> Phase:
        return self._phases.now

    @property
    def done(self) -> bool:
        return self.phase in _ENDS

    @property
    def _report(self) -> Report:
        return merge([incident.report for incident in self._incidents])

    def _end(self, phase: Phase, why: str) -> None:
        if not self.done:
            log.notice(f"the stop screen ends: {why}")
            self._phases.go(phase)

    def dismiss(self, why: str) -> None:
        self._end(Phase.DISMISSED, why)

    def _redraw(self) -> None:
        if self.phase in (Phase.SHOWN, Phase.WAITING):
            self._phases.go(Phase.DUE)

    def complete(self) -> None:
        """What follows a first frame: the input devices, the VT, then the slow parts."""
        finder = self._finder
        self._dismissal.rescan(is_seen=finder.is_showing)
        finder.move_to_vt()
        finder.adapters_changed()  # from here on
        self._incidents = [incident.with_log() for incident in self._incidents]
        self._draw_rest()

    def _draw_rest(self) -> None:
        finder = self._finder
        self._hint = self._dismissal.hint(finder.owned_vt)
        try:
            finder.rest(self._report, self._hint)
            if self._percent is not None:
                finder.progress(self._percent)
            if finder.is_showing:
                self.unseen = []
                for on_shown in filter(None, (each.on_shown for each in self._incidents)):
                    on_shown()
        except (ContractError, OSError) as error:
            log.warning("cannot draw the rest of the stop screen", error)
            self._redraw()

    def listen(self, hotplug: Hotplug) -> None:
        """Events before this may have been missed, so the next look probes."""
        self._hotplug, self._probe = hotplug, True

    def add(self, incident: Incident) -> None:
        if any(incident.repeats(known) for known in self._incidents):
            log.info(f"{notes.title_of(incident.report)}: it is on the screen already")
            return
        self._incidents = incident.added_to(self._incidents)
        self.unseen = [*self.unseen[: MOST_INCIDENTS - 1], incident]
        self._expires, self._next_look = self._policy.expiry(incident), 0.0
        self._finder.gives_way = False  # this one is news
        notes.trigger(incident.report, "added to the screen that is up")
        self._redraw()

    def fds(self) -> list[int]:
        owned_vt = self._finder.owned_vt
        return [
            *self._dismissal.fds(),
            *self._listener.fds(),
            *(self._hotplug.fds() if self._hotplug else ()),
            *([owned_vt.fd] if owned_vt else ()),
        ]

    def seconds(self) -> float:
        left = min(self._next_look, self._expires or self._next_look) - time.monotonic()
        if self._finder.owned_vt is not self._known_vt:
            return 0
        return min(left, _UNIT_SECONDS) if any(i.unit for i in self._incidents) else left

    def step(self, happened: Happened) -> None:
        now = time.monotonic()
        if happened.told_to_end:
            return self._end(Phase.DISMISSED, "a signal came")
        if self._expires is not None and now >= self._expires:
            return self._end(Phase.DISMISSED, "its time is over")
        with log.survive("cannot follow the VT or the keys", OSError):
            self._follow_vt(happened.signals)
            if why := self._dismissal.read(happened.ready, self._finder.owned_vt):
                self._end(Phase.DISMISSED, why)
        self._drop_recovered()
        if not self.done:  # or the sender would think its incident shown
            self._listener.serve(happened.ready, self.handle)
        if self._hotplug and self._hotplug.changed(happened.ready):
            self._next_look, self._probe = 0.0, True
        if not self.done and now >= self._next_look:
            self._next_look = now + _LOOK_SECONDS
            if self.phase is not Phase.AWAY:
                self._look()
        return None

    def handle(self, request: Message, _: list[int]) -> Message:
        if request["op"] == "stop":
            self.unseen = []
            self._end(Phase.DISMISSED, "`wddmkms stop` was run")
        elif request["op"] == "status":
            titles = [notes.title_of(incident.report) for incident in self._incidents]
            return {"doing": self.phase, "card": self._finder.card_path, "messages": titles}
        elif request["op"] == "import":
            import_the_rest()
        elif request["op"] == "progress":
            self._set_progress(request["percent"])
        elif request["op"] == "add":
            self.add(Incident(added_report(request), None, request["unit"], request["invocation"]))
        else:
            raise ContractError(NtStatus.INVALID_PARAMETER, f"a stop screen cannot {request['op']}")
        return {}

    def _set_progress(self, percent: float | None) -> None:
        if percent is not None and percent != self._percent and 0 <= percent <= 100:
            self._percent = percent
            with log.survive("cannot draw the progress", ContractError):
                self._finder.progress(percent)

    def _follow_vt(self, signals: set[int]) -> None:
        owned_vt, is_away = self._finder.owned_vt, self.phase is Phase.AWAY
        known, self._known_vt = self._known_vt, owned_vt
        if owned_vt is not None and owned_vt is not known:
            owned_vt.own_from_this_thread()  # and a signal by now came from our own switch to it
        elif is_away and (owned_vt is None or owned_vt.is_in_front()):
            self._phases.go(Phase.DUE)
            self._next_look = 0.0
        elif owned_vt is not None and vt.RELEASE_SIGNAL in signals and owned_vt.is_in_front():
            may_leave = self._policy.vt_switching or self._finder.gives_way
            if may_leave:
                self._phases.go(Phase.AWAY)
                self._dismissal.close()
                self._finder.give_way()
            else:
                log.info("a VT switch was refused, since vt_switching is off")
            vt.answer_release(owned_vt.number, may_leave)
            if self._finder.gives_way:
                self._end(Phase.YIELDED, "another VT was asked for")

    def _drop_recovered(self) -> None:
        failed = [incident for incident in self._incidents if not incident.needs_no_screen()]
        if not failed:
            self._end(Phase.YIELDED, "the unit is running again")
        elif len(failed) < len(self._incidents):
            self._incidents = failed
            self._redraw()

    def _look(self) -> None:
        finder, began = self._finder, time.process_time()
        if finder.gives_way and (why := finder.rival()):
            self._end(Phase.YIELDED, why)
            return
        self._dismissal.rescan(is_seen=finder.is_showing)
        if self._policy.progress is not None and finder.is_showing:
            self._set_progress(self._policy.progress())
        if finder.adapters_changed():
            self._redraw()
        try:
            probe, self._probe = self._probe, False
            finder.on_each_adapter(lambda screen: self._inspect(screen, probe))
            if self._policy.progress is not None:
                rest = min((time.process_time() - began) / _SHARE_OF_A_DUMPS_CPU, _LONGEST_REST)
                self._next_look = max(self._next_look, time.monotonic() + rest)
            if self.phase is Phase.DUE:
                finder.show(self._report, self._incidents)
                self._phases.go(Phase.SHOWN)
                self.complete()
            elif not self.done and self._hint != self._dismissal.hint(finder.owned_vt):
                self._draw_rest()
        except ContractError as error:
            if finder.gives_way and error.status == NtStatus.DEVICE_BUSY:
                self._end(Phase.YIELDED, str(error))
                return
            log.warning("cannot draw the stop screen", error)
            finder.leave_master_free_for(self._incidents)
            self._redraw()
            if error.status in (NtStatus.NOT_SUPPORTED, NtStatus.NO_SUCH_DEVICE):
                self._phases.go(Phase.WAITING)
            # The text console would need a VT switch, which takes a busy display from its owner.
            is_busy = error.status == NtStatus.DEVICE_BUSY
            if finder.screen is None and not is_busy and finder.fall_back_to_text(self._report):
                self.complete()
        except OSError as error:
            log.warning("cannot look at the display", error)
            if error.errno == errno.ENODEV:
                finder.close_adapter()
            self._redraw()

    def _inspect(self, screen: ScreenOnAdapter, probe: bool) -> None:
        if self.done:
            return
        # After a hotplug event some drivers leave it to the master to find out what changed.
        live = screen.ownership.peek(probe=probe)
        if screen.was_replaced(live):
            # A finder that gives way looks for itself, before it takes master.
            must_ask = screen.leaves_master_free and not self._finder.gives_way
            if must_ask and not screen.ownership.try_take():
                self._end(Phase.YIELDED, "another program has taken the display")
                return
            log.info("the picture was replaced; trying to draw it again")
            self._redraw()
        if screen.monitors_changed(live):
            self._redraw()
            self._finder.claim(screen.ownership)
            screen.drop_unsupported_modes()

    def close(self) -> None:
        try:
            if self.phase is Phase.YIELDED:
                self._finder.abandon_free_adapters()
            self._finder.close()
        finally:
            self._dismissal.close()
            self._listener.close()
