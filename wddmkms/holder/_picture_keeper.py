"""Keeps a picture that was handed on up while monitors, drivers and the VT change under it.

The holder is not master, or no successor could be. So the console takes the screen at each
hotplug and VT switch, and all that we can do is take it back. When the console comes for any
other reason, somebody has asked for it.
"""

import time
from enum import Enum, auto

from wddmkms import _log as log
from wddmkms._phases import Phases
from wddmkms.contract import _choose as choose
from wddmkms.contract import _handoff as handoff
from wddmkms.contract import _topology as topology
from wddmkms.contract._monitors import drop_unsupported_modes, monitors, unfit_displays
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._picture import Picture
from wddmkms.contract._resolve import as_vidpn
from wddmkms.contract._status import ContractError
from wddmkms.display._state import State
from wddmkms.holder._snapshot import show_snapshot, take_snapshot
from wddmkms.seat import _vt as vt
from wddmkms.seat._master import find_master
from wddmkms.seat._prompt import prompt_is_waiting

_HOTPLUG_SECONDS = 5.0  # from the event until the console has probed and set its mode


class Phase(Enum):
    UP = auto()
    MISPLACED = auto()  # still ours, but on the wrong monitor: no console reacted to the hotplug
    DISPLACED = auto()  # the console has the screen. It comes back when our VT is in front
    UNEXPLAINED = auto()  # as DISPLACED, with no event to explain it. One more look, and we leave


_TRANSITIONS = {
    Phase.UP: (Phase.MISPLACED, Phase.DISPLACED, Phase.UNEXPLAINED),
    Phase.MISPLACED: (Phase.UP, Phase.DISPLACED, Phase.UNEXPLAINED),
    Phase.DISPLACED: (Phase.UP, Phase.UNEXPLAINED),
    Phase.UNEXPLAINED: (Phase.UP, Phase.DISPLACED),
}


def _connected(state: State) -> set[int]:
    return {t.id for t in choose.targets(state) if choose.is_connected(state, t)}


def _is_mastered(ownership: Ownership) -> bool:
    card = ownership.card
    return card is not None and not card.is_fbdev and find_master(card) is not None


def _take(ownership: Ownership) -> bool:
    """Never from a successor that is about to draw, nor from a caller whose descriptor we share."""
    return not ownership.shares_master() and ownership.try_take()


class PictureKeeper:
    """Begins with the picture up. A picture that is `black` needs no copy."""

    def __init__(self, ownership: Ownership, *, black: bool) -> None:
        state = ownership.state
        self._paths = as_vidpn(choose.active_routes(state)).paths
        self._vt = self._last_vt = vt.active()
        self._monitors = monitors(state)
        self._uncopied = None if black else state
        self._snapshot: Picture | None = None
        self._hotplug_until = 0.0
        self._phases = Phases(Phase.UP, _TRANSITIONS)

    @property
    def is_out_of_sight(self) -> bool:
        """The user is at work on another VT, which an ending holder must leave alone."""
        return self._phases.now is Phase.DISPLACED and vt.active() != self._vt

    def copy_picture(self, ownership: Ownership) -> None:
        state, self._uncopied = self._uncopied, None
        if state is not None:
            self._snapshot = take_snapshot(ownership, state)

    def note_hotplug(self) -> None:
        self._hotplug_until = time.monotonic() + _HOTPLUG_SECONDS

    def note_displaced(self, ownership: Ownership) -> None:
        self.copy_picture(ownership)
        self._phases.go(Phase.DISPLACED)
        handoff.withdraw_record(ownership.card)

    def move_to(self, ownership: Ownership) -> None:
        """To another adapter, where the old ids mean nothing."""
        self._paths, self._uncopied = (), None
        self._monitors = monitors(ownership.state)
        self.note_hotplug()
        self.note_displaced(ownership)

    def look(self, ownership: Ownership) -> bool:
        """False once the display is somebody else's. Raises if the adapter fails."""
        live = ownership.peek()
        was_away, self._last_vt = self._last_vt != self._vt, vt.active()
        away, phase = self._last_vt != self._vt, self._phases.now
        seen, self._monitors = self._monitors, monitors(live)
        if seen != self._monitors:
            self.note_hotplug()
            if phase is Phase.UP and self._is_misplaced(live):
                self._phases.go(Phase.MISPLACED)
        if ownership.was_replaced(live):
            if _is_mastered(ownership):
                return False
            if not (away or was_away or time.monotonic() < self._hotplug_until):
                self._phases.go(Phase.UNEXPLAINED)  # the event may have come while we were reading
                return phase is not Phase.UNEXPLAINED
            self.note_displaced(ownership)
            ownership.device.state = live
        if away or self._phases.now is Phase.UP:
            return True
        if was_away and prompt_is_waiting():
            return False
        if (connected := _connected(live)) and _take(ownership):
            try:
                self._come_back(ownership, connected)
            except ContractError as error:
                if monitors(ownership.peek()) == monitors(live):
                    raise
                log.info("the monitors changed again as the picture came back", error)
            finally:
                ownership.let_go()
        return True

    def _is_misplaced(self, live: State) -> bool:
        """For a machine with no console, where nothing else reacts to a hotplug."""
        lit = {t.id for t in choose.targets(live) if live.is_lit(t)}
        wanted = {path.target_id for path in self._paths} & _connected(live)
        return not wanted <= lit <= _connected(live) or bool(unfit_displays(live))

    def _come_back(self, ownership: Ownership, connected: set[int]) -> None:
        paths = [path for path in self._paths if path.target_id in connected]
        self.copy_picture(ownership)
        drop_unsupported_modes(ownership)
        if len(paths) > 1:
            topology.start(ownership)
        else:
            handoff.release(ownership, paths[0].target_id if paths else None)
        if paths:  # the successor was told these modes
            with log.survive("the picture is back, but at another mode", ContractError):
                topology.change_paths(ownership, paths)
        if self._snapshot is not None:
            show_snapshot(ownership, self._snapshot)
        handoff.publish(ownership)
        self._monitors = monitors(ownership.state)
        self._phases.go(Phase.UP)
        log.notice("the picture is back on the screen")
