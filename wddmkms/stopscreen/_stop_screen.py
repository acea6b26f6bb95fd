"""A stop screen from its first frame until it is dismissed.

The caller runs the loop (`fds`, `seconds`, `step`), so that the armed service can go on
listening meanwhile.
"""

import errno
import time
from contextlib import suppress

from wddmkms.contract._monitors import drop_unsupported_modes
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._channel import Listener
from wddmkms.daemon._events import Happened
from wddmkms.daemon._messages import Message
from wddmkms.report._report import Report, merge, new_report
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._hotplug import Hotplug
from wddmkms.seat._keys import ANY_KEY, Keyboards
from wddmkms.seat._owned_vt import OwnedVt
from wddmkms.stopscreen._display_finder import DisplayFinder
from wddmkms.stopscreen._incident import HINT, DismissPolicy, Incident

_LOOK_SECONDS = 0.5
_UNIT_SECONDS = 0.1
_SHARE_OF_A_DUMPS_CPU, _LONGEST_REST = 0.01, 5.0
_MOST_INCIDENTS = 100


class StopScreen:
    """Takes over a stage that has its first frame up."""

    def __init__(self, finder: DisplayFinder, incident: Incident, policy: DismissPolicy) -> None:
        self._finder, self._policy = finder, policy
        self._hotplug: Hotplug | None = None  # without it, a change is seen at the next look
        self._incidents = [incident]
        self._expires = None if policy.timeout is None else time.monotonic() + policy.timeout
        self._keyboards = Keyboards()
        self._listener = Listener(runtime.SCREEN)
        self._percent: float | None = None
        self._next_look = 0.0
        self._away, self._stale = False, finder.screen is None
        self._owned_vt: OwnedVt | None = None
        self.done = self.yielded = self._probe = False

    @property
    def _report(self) -> Report:
        return merge([incident.report for incident in self._incidents])

    @property
    def _is_polite(self) -> bool:
        screen = self._finder.screen
        return screen is not None and not screen.ownership.held

    def complete(self) -> None:
        """What follows a first frame: the keyboard, the VT, then the slow parts."""
        if self._policy.progress is None:
            self._keyboards.rescan()
        screen = self._finder.screen
        if screen is not None and not self._is_polite:
            with suppress(OSError):
                screen.move_to_vt()
        self._finder.adapters_changed()
        self._incidents = [incident.with_log() for incident in self._incidents]
        hint = "" if self._policy.progress else HINT
        try:
            self._finder.rest(self._report, hint)
            if self._percent is not None:
                self._finder.progress(self._percent)
        except (ContractError, OSError):
            self._stale = True

    def listen(self, hotplug: Hotplug) -> None:
        """Events before this may have been missed, so the next look probes."""
        self._hotplug, self._probe = hotplug, True

    def add(self, incident: Incident) -> None:
        same = [i for i in self._incidents if incident.unit and i.unit == incident.unit]
        if any(i.invocation == incident.invocation for i in same):
            return
        others = [i for i in self._incidents if i not in same]
        self._incidents = [*others[: _MOST_INCIDENTS - 1], incident]
        self._stale, self._next_look = True, 0.0

    def fds(self) -> list[int]:
        owned_vt = self._finder.owned_vt
        return [
            *self._keyboards.fds(),
            *self._listener.fds(),
            *(self._hotplug.fds() if self._hotplug else ()),
            *([owned_vt.fd] if owned_vt else ()),
        ]

    def seconds(self) -> float:
        left = min(self._next_look, self._expires or self._next_look) - time.monotonic()
        if self._finder.owned_vt is not self._owned_vt:
            return 0
        return min(left, _UNIT_SECONDS) if any(i.unit for i in self._incidents) else left

    def step(self, happened: Happened) -> None:
        now = time.monotonic()
        if happened.told_to_end or (self._expires is not None and now >= self._expires):
            self.done = True
            return
        with suppress(OSError):
            self._follow_vt(happened.signals)
            self._read_keys(happened.ready)
        self._drop_recovered()
        if not self.done:  # or the sender would think its incident shown
            self._listener.serve(happened.ready, self._handle)
        if self._hotplug and self._hotplug.changed(happened.ready):
            self._next_look, self._probe = 0.0, True
        if not self.done and now >= self._next_look:
            self._next_look = now + _LOOK_SECONDS
            if not self._away:
                self._look()

    def _handle(self, request: Message, _: list[int]) -> Message:
        if request["op"] == "stop":
            self.done = True
        elif request["op"] == "progress":
            self._set_progress(request["percent"])
        elif request["op"] == "add":
            report = new_report(request["message"], log=tuple(request["log"].splitlines()))
            self.add(Incident(report, None, request["unit"], request["invocation"]))
        else:
            raise ContractError(NtStatus.INVALID_PARAMETER, f"a stop screen cannot {request['op']}")
        return {}

    def _set_progress(self, percent: float | None) -> None:
        if percent is not None and percent != self._percent and 0 <= percent <= 100:
            self._percent = percent
            with suppress(ContractError):
                self._finder.progress(percent)

    def _read_keys(self, ready: set[int]) -> None:
        owned_vt = self._finder.owned_vt
        if owned_vt is not None and owned_vt.fd in ready and owned_vt.read_keys():
            self.done |= self._policy.progress is None
        for fd in ready.intersection(self._keyboards.fds()):
            key = self._keyboards.read(fd)
            if key == ANY_KEY or (key is not None and owned_vt is None):
                self.done = True
            elif key is not None and self._policy.vt_switching:
                vt.request_switch(key)

    def _follow_vt(self, signals: set[int]) -> None:
        owned_vt, screen = self._finder.owned_vt, self._finder.screen
        known, self._owned_vt = self._owned_vt, owned_vt
        if owned_vt is None:
            self._away = False
        elif owned_vt is not known:  # a signal by now came from our own switch to it
            owned_vt.anchor()
        elif self._away and owned_vt.is_in_front():
            self._away, self._stale, self._next_look = False, True, 0.0
        elif vt.RELEASE_SIGNAL in signals and owned_vt.is_in_front():
            if self._policy.vt_switching:
                self._away = True
                self._keyboards.close()
                if screen is not None:
                    screen.ownership.restore(keep_vt=True)
            vt.answer_release(owned_vt.number, self._away)

    def _drop_recovered(self) -> None:
        failed = [incident for incident in self._incidents if not incident.has_restarted()]
        if not failed:
            self.done = self.yielded = True
        elif len(failed) < len(self._incidents):
            self._incidents, self._stale = failed, True

    def _look(self) -> None:
        finder, began = self._finder, time.process_time()
        if self._policy.progress is None:
            self._keyboards.rescan()
        elif finder.is_showing:
            self._set_progress(self._policy.progress())
        self._stale |= finder.adapters_changed()
        try:
            self._inspect_scanout()
            if self._policy.progress is not None:
                rest = min((time.process_time() - began) / _SHARE_OF_A_DUMPS_CPU, _LONGEST_REST)
                self._next_look = max(self._next_look, time.monotonic() + rest)
            if self._stale and not self.done:
                self._stale = False
                finder.show(self._report, self._incidents)
                self.complete()
        except ContractError as error:
            finder.leave_master_free_for(self._incidents)
            # With no monitor or no adapter, the next change of hardware brings us back here.
            self._stale = error.status not in (NtStatus.NOT_SUPPORTED, NtStatus.NO_SUCH_DEVICE)
            if finder.screen is None and finder.fall_back_to_text(self._report):
                self.complete()
        except OSError as error:
            if error.errno == errno.ENODEV:
                finder.close_adapter()
            self._stale = True

    def _inspect_scanout(self) -> None:
        screen = self._finder.screen
        if screen is None:
            return
        ownership = screen.ownership
        # After a hotplug event some drivers leave it to the master to find out what changed.
        live, self._probe = ownership.peek(probe=self._probe), False
        if ownership.outputs and ownership.was_replaced(live):
            if self._is_polite and not ownership.device.run(ownership.access.try_take):
                self.done = self.yielded = True
                return
            self._stale = True
        if screen.monitors_changed(live):
            self._stale = True
            drop_unsupported_modes(ownership)

    def close(self) -> None:
        screen = self._finder.screen
        try:
            if self.yielded and screen is not None and self._is_polite:
                screen.ownership.abandon()  # restoring would take master, just when the unit does
                screen.ownership.access.leave_vt()
            self._finder.close()
        finally:
            self._keyboards.close()
            self._listener.close()
