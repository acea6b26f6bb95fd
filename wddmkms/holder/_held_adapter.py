"""One adapter in the holder's hands: how long it is held, and how it is left."""

import errno
import time
from enum import Enum, StrEnum, auto
from itertools import count

from wddmkms import _log as log
from wddmkms._phases import Phases
from wddmkms.contract import _handoff as handoff
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus, translate
from wddmkms.holder._next_adapter import NextAdapter
from wddmkms.holder._picture_keeper import PictureKeeper
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import Card
from wddmkms.seat._late_switch import switch_or_undo
from wddmkms.seat._master import Process, find_master
from wddmkms.seat._prompt import prompt_is_waiting

_PROMPT_SECONDS = 0.5  # between two searches of /proc
_serials = count(time.monotonic_ns())  # so that no later holder gives out the same number


class Phase(StrEnum):
    """The values are what `wddmkms status` prints. Only SHOWING and MOVING have a keeper."""

    NEW = "opening it"
    OFF = "keeping its monitors off"  # as master
    OFF_WITH_PICTURE = "keeping its monitors off, with a picture for `power on`"  # as master
    SHOWING = "keeping a picture up for the next program"
    MOVING = "waiting for the adapter that replaces it"
    # Returning our VT to text would put the console over a successor that ignores VTs.
    KEEPING_VT = "keeping a VT until the program on it ends"
    OVER = "done"


_LEFT = (Phase.KEEPING_VT, Phase.OVER)
_TRANSITIONS = {
    Phase.NEW: (Phase.OFF, Phase.OFF_WITH_PICTURE, Phase.SHOWING, *_LEFT),
    Phase.OFF: (Phase.OFF_WITH_PICTURE, Phase.SHOWING, *_LEFT),
    Phase.OFF_WITH_PICTURE: (Phase.SHOWING, *_LEFT),
    Phase.SHOWING: (Phase.OFF_WITH_PICTURE, Phase.MOVING, *_LEFT),
    Phase.MOVING: (Phase.SHOWING, *_LEFT),
    Phase.KEEPING_VT: (Phase.OVER,),
    Phase.OVER: (),
}


class Content(Enum):
    BLACK = auto()
    COPIED = auto()  # by --keep-image
    CALLERS = auto()  # a library caller's own buffer. It may draw on, so it is copied late


class HeldAdapter:
    def __init__(self, ownership: Ownership) -> None:
        self.ownership = ownership
        self.serial = 0  # names the latest request, so that its sender can withdraw just that
        self.content = Content.BLACK
        self._phases = Phases(Phase.NEW, _TRANSITIONS)
        self._expires: float | None = None
        self._next_prompt_check: float | None = None
        self._vt_before = 0
        self._successor: Process | None = None
        self._keeper: PictureKeeper | None = None
        self._next_adapter: NextAdapter | None = None

    @property
    def phase(self) -> Phase:
        return self._phases.now

    @property
    def has_picture(self) -> bool:
        return self.phase in (Phase.SHOWING, Phase.OFF_WITH_PICTURE)

    @property
    def name(self) -> str:
        return self.ownership.card.path if self.ownership.card else "the adapter"

    def is_about(self, card: Card) -> bool:
        """Whether this is its card, or one that could be the replacement that it waits for."""
        if self.phase is Phase.MOVING and self._next_adapter is not None:
            return self._next_adapter.could_be(card)
        return self.name == card.path

    def _go(self, phase: Phase) -> None:
        if phase is not self.phase:
            log.info(f"{self.name}: {phase}")
        self._phases.go(phase)
        if phase not in (Phase.SHOWING, Phase.MOVING):
            self._keeper = None

    def settle(self) -> None:
        """After a request, whether it worked or not: leave if there is nothing to hold."""
        ownership = self.ownership
        is_callers = self.has_picture and self.content is Content.CALLERS
        if ownership.closed or not (ownership.outputs or is_callers):
            self._close()
        elif not ownership.powered:
            self._go(Phase.OFF_WITH_PICTURE if self.has_picture else Phase.OFF)
        elif ownership.is_master and self.has_picture:  # it failed half way
            self.hand_on()
        elif ownership.is_master or not self.has_picture:
            self._close()
        if ownership.owned_vt is not None:
            ownership.owned_vt.own_from_this_thread()

    def _close(self) -> None:
        if not self.ownership.closed:
            self.ownership.restore()
        if self.has_picture:
            handoff.withdraw_record(self.ownership.card)
        self.ownership.abandon()
        self._go(Phase.OVER)

    def hold(self, content: Content, timeout: float | None, *, until_prompt: bool = False) -> None:
        self.content, self.serial = content, next(_serials)
        self._expires = None if timeout is None else time.monotonic() + timeout
        self._next_prompt_check = 0.0 if until_prompt else None
        if self.ownership.powered:
            self.hand_on()
        else:
            self._go(Phase.OFF_WITH_PICTURE)

    def hand_on(self) -> None:
        self.ownership.hand_on()
        self._start_keeping()

    def hold_for_caller(self) -> None:
        """The descriptor is shared with the caller, so whether it is master is not ours to say."""
        self.content = Content.CALLERS
        self._start_keeping()

    def _start_keeping(self) -> None:
        self._keeper = PictureKeeper(self.ownership, black=self.content is Content.BLACK)
        self._go(Phase.SHOWING)

    def go_to_vt(self, number: int) -> None:
        """While we are master, fbcon takes the display only on a change from graphics to text."""
        current = vt.active()
        try:
            if current == number:
                return
            if vt.is_graphics(current) and not vt.is_graphics(number):
                self.ownership.own_vt(number)
            elif switch_or_undo(number):
                self._vt_before = self._vt_before or current
            else:
                raise OSError(errno.EBUSY, f"the program on VT {current} will not leave it")
        except OSError as error:
            self._close()
            raise translate(error) from error

    def stop(self, why: str) -> None:
        """Clause T1."""
        ownership = self.ownership
        log.notice(f"letting go of {self.name}: {why}")
        if not ownership.closed and not (self._keeper and self._keeper.is_out_of_sight):
            with log.survive(f"cannot switch back to VT {self._vt_before}", OSError):
                if self._vt_before and not vt.control(vt.active()).by_process:
                    vt.switch_to(self._vt_before)
            ownership.stop()
        self._leave()
        self._end_vt()

    def _leave(self) -> None:
        if not self.ownership.closed:  # by now its record may be that of a later handoff
            handoff.withdraw_record(self.ownership.card)
        self.ownership.abandon()
        self._go(Phase.KEEPING_VT if self.ownership.owned_vt else Phase.OVER)

    def _end_vt(self) -> None:
        self.ownership.leave_vt()
        self._go(Phase.OVER)

    def on_release_signal(self) -> None:
        """The user wants another VT."""
        ownership, owned_vt = self.ownership, self.ownership.owned_vt
        if owned_vt is None or not owned_vt.is_in_front():
            return
        if self.phase in (Phase.OFF, Phase.OFF_WITH_PICTURE):
            ownership.restore(keep_vt=True)
            self._leave()
        elif self.phase is Phase.SHOWING and self._keeper and ownership.backend == "fbdev":
            self._keeper.note_displaced(ownership)  # there the console shares our memory
            ownership.restore(keep_vt=True)
        vt.answer_release(owned_vt.number, True)

    def check(self, *, hotplugged: bool) -> None:
        """Leave if a successor's frame is up, or if the time is over."""
        now = time.monotonic()
        if self._keeper and hotplugged:
            self._keeper.note_hotplug()
        if self.phase in _LEFT:
            if not self._successor_needs_vt():
                self._end_vt()
        elif runtime.owner(runtime.SCREEN):
            return  # a stop screen puts our picture back when it ends
        elif not self._keep_up():
            log.notice(f"leaving {self.name}: the picture on it is no longer ours")
            self._leave()
            if self.ownership.card and self.ownership.owned_vt:
                self._successor = find_master(self.ownership.card)
        elif self._expires is not None and now >= self._expires:
            self.stop("no program drew in time")
        elif self._hides_prompt(now):
            self.stop("a prompt is waiting on the console")

    def _keep_up(self) -> bool:
        """False when the picture is lost for good."""
        ownership, keeper = self.ownership, self._keeper
        try:
            if keeper is None:
                return not ownership.was_replaced(ownership.peek())
            self._next_adapter = self._next_adapter or NextAdapter(ownership.card)
            if self.phase is Phase.MOVING:
                return self._move(keeper, self._next_adapter)
            if self.content is Content.COPIED:
                keeper.copy_picture(ownership)
            return keeper.look(ownership)
        except ContractError as error:
            log.warning(f"cannot bring the picture back on {self.name}", error)
            return error.status == NtStatus.DEVICE_REMOVED and self._await_adapter()
        except OSError as error:
            log.warning(f"cannot look at {self.name}", error)
            return error.errno != errno.ENODEV or self._await_adapter()

    def _await_adapter(self) -> bool:
        if self._keeper is None or self._next_adapter is None:
            return False
        handoff.withdraw_record(self.ownership.card)
        self.ownership.abandon()
        self._next_adapter.expect()
        self._go(Phase.MOVING)
        return True

    def _move(self, keeper: PictureKeeper, next_adapter: NextAdapter) -> bool:
        if not next_adapter.is_awaited:
            return False
        if new := next_adapter.open(legacy=self.ownership.backend == "legacy"):
            new.take_vt_from(self.ownership)
            self.ownership = new
            keeper.move_to(new)
            self._go(Phase.SHOWING)
        return True

    def _hides_prompt(self, now: float) -> bool:
        if self._next_prompt_check is None or now < self._next_prompt_check:
            return False
        self._next_prompt_check = now + _PROMPT_SECONDS
        return prompt_is_waiting()

    def _successor_needs_vt(self) -> bool:
        owned_vt, successor = self.ownership.owned_vt, self._successor
        with log.survive("cannot tell which VT is in front", OSError):
            return bool(owned_vt and owned_vt.is_in_front() and successor and successor.is_alive())
        return False
