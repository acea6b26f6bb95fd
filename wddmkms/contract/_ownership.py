"""The time during which a display is ours: how it starts, and its three ways to end.

`restore` puts back what was there, `stop` brings up the console, and `hand_on` leaves our
picture for whoever comes next.
"""

import os
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum, auto

from wddmkms import _log as log
from wddmkms._phases import Phases
from wddmkms.contract import _plan as plan
from wddmkms.contract._picture import Output, Picture
from wddmkms.contract._status import ContractError, NtStatus, translate
from wddmkms.contract._timed_device import TimedDevice
from wddmkms.display._blit import Surface
from wddmkms.display._deadline import Deadline
from wddmkms.display._device import Device, Rect
from wddmkms.display._state import PRIMARY, State
from wddmkms.seat._access import DisplayAccess
from wddmkms.seat._cards import Card
from wddmkms.seat._master import BorrowedMaster, Process
from wddmkms.seat._owned_vt import OwnedVt


class Phase(Enum):
    OPEN = auto()  # not master. A picture of ours may be up, and `close` would take it down
    MASTER = auto()  # only we can change the display
    HANDED_ON = auto()  # not master. Our picture is for the next program, so `close` leaves it
    STALE = auto()  # as OPEN, but neither the old picture nor the console came back (clause S4)
    CLOSED = auto()
    FORKED = auto()  # a child's copy. The display is its parent's


_ENDS = (Phase.CLOSED, Phase.FORKED)
_TRANSITIONS = {
    Phase.OPEN: (Phase.MASTER, Phase.HANDED_ON, Phase.STALE, *_ENDS),
    Phase.MASTER: (Phase.OPEN, Phase.HANDED_ON, Phase.STALE, *_ENDS),
    Phase.HANDED_ON: (Phase.MASTER, Phase.OPEN, *_ENDS),
    Phase.STALE: (Phase.MASTER, Phase.OPEN, *_ENDS),
    Phase.CLOSED: (),
    Phase.FORKED: (Phase.CLOSED,),
}
_UNUSABLE = {
    Phase.CLOSED: "the adapter is closed; open it again",
    Phase.FORKED: "the adapter was opened before a fork; in the child, open it again",
}
_open: "weakref.WeakSet[Ownership]" = weakref.WeakSet()


def _after_fork() -> None:
    for ownership in list(_open):
        ownership.set_outputs(())
        ownership._phases.go(Phase.FORKED)


os.register_at_fork(after_in_child=_after_fork)


class Ownership:
    """Every call to the kernel goes through `device`, and so has a deadline: those of the VT too,
    since the console's lock is held while fbcon waits for the GPU."""

    def __init__(
        self, device: Device, access: DisplayAccess, deadline: Deadline | None = None
    ) -> None:
        self.device = TimedDevice(device, deadline or Deadline())
        self.access = access
        self._phases = Phases(Phase.OPEN, _TRANSITIONS)
        self.saved: State | None = None  # from before our first change
        self.powered = True
        self.outputs: tuple[Output, ...] = ()
        self.surface: Surface | None = None  # the first output's, where writes go
        self.needs_flush = False
        self._before_borrowing: State | None = None
        access.before_borrowing = self._note_way_back
        _open.add(self)

    @property
    def phase(self) -> Phase:
        return self._phases.now

    @property
    def is_master(self) -> bool:
        return self.phase is Phase.MASTER

    @property
    def closed(self) -> bool:
        return self.phase in _ENDS

    @property
    def card(self) -> Card | None:
        return self.access.card

    @property
    def backend(self) -> str:
        return self.device.raw.backend

    @property
    def driver(self) -> str:
        return self.device.raw.driver

    @property
    def state(self) -> State:
        """As we last read or applied it."""
        return self.device.state

    @property
    def owned_vt(self) -> OwnedVt | None:
        return self.access.owned_vt

    @property
    def was_free(self) -> bool:
        """Whether we got the display with no VT switch and no borrowing."""
        return self.access.owned_vt is None and self.access.borrowed is None

    def lid_closed(self) -> bool:
        return self.access.lid_closed()

    def lock_memory(self) -> None:
        self.access.lock_memory()

    def set_options(self, *, force: bool, wanted_vt: int | None = None) -> None:
        self.access.force, self.access.wanted_vt = force, wanted_vt

    def _note_way_back(self, lender: Process) -> None:
        from wddmkms.contract._loan_note import write_note

        with log.survive(f"after a kill, `stop` could not return the display to {lender}", OSError):
            self._before_borrowing = state = self.device.raw.read()
            if self.card is not None:
                write_note(self.card, lender, state)

    def set_outputs(self, outputs: tuple[Output, ...], *, powered: bool = True) -> None:
        self.outputs, self.powered = outputs, powered
        self.surface = outputs[0].picture.surface if outputs else None
        self.needs_flush = (
            bool(outputs) and powered and outputs[0].visible and self.device.raw.needs_flush
        )

    def no_surface(self) -> ContractError:
        advice = (
            "there is no surface; call system_display_enable, start_device or commit_vidpn first"
        )
        return ContractError(NtStatus.INVALID_DEVICE_STATE, _UNUSABLE.get(self.phase, advice))

    def require_open(self) -> None:
        if self.closed:
            raise ContractError(NtStatus.INVALID_DEVICE_STATE, _UNUSABLE[self.phase])

    def read(self) -> State:
        """The state, with nothing taken or probed."""
        with self.looking() as state:
            return state

    @contextmanager
    def looking(self) -> Iterator[State]:
        """As `read`; an `OSError` in the block becomes a `ContractError` too."""
        self.require_open()
        try:
            yield self.device.read()
        except OSError as error:
            raise translate(error) from error

    def peek(self, *, probe: bool = False) -> State:
        """The live state, leaving `state` as our last word to compare it with."""
        return self.device.run(lambda: self.device.raw.read(probe))

    def was_replaced(self, live: State) -> bool:
        """Whether someone else has put up a picture, or taken ours down."""
        return any(
            now.kind == PRIMARY and now.fb_id != ours.fb_id
            for now, ours in zip(live.planes, self.state.planes, strict=True)
        )

    def went_dark(self) -> bool:
        """After `let_go`: nvidia-drm may switch its displays off when master is dropped."""
        with log.survive("cannot tell whether the picture is still up", OSError):
            live = self.peek()
            lit = any(map(live.is_lit, live.connectors))
            return bool(self.outputs) and self.powered and not lit
        return False

    @contextmanager
    def changing(
        self, *, probe: bool = True, check: Callable[[State], object] | None = None
    ) -> Iterator[State]:
        """Take the display and give its state. If the block fails, all of it is undone.

        `check` can turn down bad input before another program is disturbed for it.
        """
        self.require_open()
        if self.phase is Phase.STALE:
            self._phases.go(Phase.OPEN)
        device, was, before = self.device, self.phase, None
        is_first, had_vt = self.saved is None, self.owned_vt is not None
        device.touched = False
        try:
            if was is not Phase.MASTER:
                self._take(check)
            before = device.read(probe)
            lenders, self._before_borrowing = self._before_borrowing, None
            if lenders is not None and plan.lost_its_modes(before, lenders):
                device.put_back(lenders)
                before = device.state
            # Whoever drew while we were not master is the one to restore.
            if was is not Phase.MASTER and (is_first or not device.shows_ours()):
                self.saved, is_first = before, True
                self.set_outputs(())
            yield before
        except BaseException as error:
            self._undo(before, was, is_first, had_vt)
            if isinstance(error, OSError):
                raise translate(error) from error
            raise
        finally:
            device.collect([p for output in self.outputs for p in (output.picture, output.black)])

    def _take(self, check: Callable[[State], object] | None) -> None:
        if not self.try_take():
            if check is not None:
                check(self.device.read())
            had_vt = self.owned_vt is not None
            self.device.run(self.access.take, lambda _: self.access.give_back(keep_vt=had_vt))
        self._phases.go(Phase.MASTER)
        if self.card is not None and self.card.is_fbdev:
            redraws = self._attempt("tell whose picture is up", self.access.owner_redraws)
            self.device.raw.owner_redraws = redraws

    def try_take(self) -> bool:
        """Become DRM master if that disturbs nobody. The phase follows at the next change."""

        def if_late(taken: bool) -> None:
            if taken and not self.is_master:
                self.access.let_go()

        return self.device.run(self.access.try_take, if_late)

    def shares_master(self) -> bool:
        """Whether the caller that gave us its descriptor has made it master."""
        return not self.is_master and self.device.run(self.access.has_master)

    def _undo(self, before: State | None, was: Phase, is_first: bool, had_vt: bool) -> None:
        device, came_back = self.device, True
        if is_first and before is not None and (device.touched or self.owned_vt):
            came_back = self.restore(keep_vt=had_vt, exactly=not device.touched)
        elif is_first:
            self._give_back(keep_vt=had_vt)
            self.saved = None
            self._phases.go(Phase.OPEN if self.is_master else was)
        elif device.touched and before is not None and not device.put_back(before):
            came_back = self.stop()
        elif was is not Phase.MASTER:
            self.let_go()
            self._phases.go(was)
        if not came_back:
            self._phases.go(Phase.STALE)

    def _attempt(self, doing: str, job: Callable[[], object]) -> bool:
        with log.survive(f"cannot {doing}", OSError):
            return bool(self.device.run(job))
        return False

    def _give_back(self, *, keep_vt: bool) -> None:
        self._attempt("give the display back", lambda: self.access.give_back(keep_vt=keep_vt))

    def _become_master(self) -> bool:
        with log.survive("cannot become DRM master", OSError):
            if self.try_take():
                self._phases.go(Phase.MASTER)
                return True
        return False

    def move_to_vt(self) -> None:
        """Switch to a VT of our own, if the machine has VTs and we have none yet."""
        if self.owned_vt is None:
            in_place = any(output.picture.buffer.foreign for output in self.outputs)
            self.device.run(
                lambda: self.access.move_to_vt(in_console_memory=in_place),
                lambda _: self.access.leave_vt(),
            )

    def own_vt(self, number: int) -> None:
        """Switch to this VT in graphics mode. The way back stays that of an earlier one."""
        before, new = self.owned_vt, self.device.run(lambda: OwnedVt(number), OwnedVt.end)
        self.access.owned_vt = new
        if before is not None:
            new.go_back_to(before.origin)
            before.end(go_back=False)

    def take_vt_from(self, other: "Ownership") -> None:
        self.access.owned_vt, other.access.owned_vt = other.owned_vt, None

    def leave_vt(self) -> None:
        self.access.leave_vt()

    def flush(self, rect: Rect, picture: Picture | None = None) -> None:
        """Of the first output's picture, unless another is given."""
        raw, access = self.device.raw, self.access
        buffer = (picture or self.outputs[0].picture).buffer

        def as_master() -> None:
            if self.is_master:
                raw.flush(buffer, rect)
            elif access.try_take():  # otherwise the picture is no longer ours
                try:
                    raw.flush(buffer, rect)
                finally:
                    access.let_go()

        try:
            self.device.run(as_master)
        except OSError as error:
            raise translate(error) from error
        self.needs_flush = raw.needs_flush

    def let_go(self) -> None:
        """Drop master and leave the picture up. The next call takes master again."""
        self._attempt("drop DRM master", self.access.let_go)
        if self.is_master:
            self._phases.go(Phase.OPEN)

    def hand_on(self) -> None:
        self.keep_borrowed_master()
        self.let_go()
        self._phases.go(Phase.HANDED_ON)

    def keep_borrowed_master(self) -> None:
        self.access.forget_lender()

    def adopt_borrowed(self, borrowed: BorrowedMaster, saved: State) -> None:
        """As master, in the place of a borrower that was killed. `restore` then ends its work."""
        self.access.borrowed, self.saved = borrowed, saved
        self._phases.go(Phase.MASTER)

    def cancel_hand_on(self) -> None:
        """Nobody will hold the picture for us, so `close` has to restore after all."""
        self._phases.go(Phase.OPEN)

    def _retake(self) -> bool:
        """Whether the display is ours to change: we are master, or can be with nobody harmed."""
        if self.is_master:
            return True
        with log.survive("cannot tell whose picture is up", OSError):
            self.device.read()
        return self.device.shows_ours() and self._become_master()

    def restore(self, *, keep_vt: bool = False, exactly: bool = False) -> bool:
        """Never raises. False if neither the old picture nor the console came back.

        A desktop gets its modes back but not its frame, which it may have wanted to lock since.
        `exactly` is for a frame that never left the screen.
        """
        device, access, saved, restored, black = self.device, self.access, self.saved, True, False
        if saved is not None and self._retake():
            black = not exactly and self._attempt("tell whose VT it was", access.displaced_desktop)
            if not black:
                for picture in device.pictures:
                    device.return_pixels(picture)
            if not keep_vt:
                self._attempt("leave our VT", access.prepare_return)
            restored = device.put_back_black(saved) if black else device.put_back(saved)
        # Master goes back only now: after that we can change nothing.
        if restored or keep_vt:
            borrowed = access.borrowed
            self._give_back(keep_vt=keep_vt)
            if borrowed is not None and saved is not None and not black:
                device.put_back_for(borrowed.lender, saved)
        else:
            log.warning("the old picture did not come back; bringing up the console")
            restored = self._show_console(go_back=True)
        if black:
            device.leave_pictures_up(wait=not keep_vt)
        self._end()
        return restored

    def _show_console(self, *, go_back: bool) -> bool:
        return self._attempt("show the console", lambda: self.access.show_console(go_back=go_back))

    def stop(self, *, reset: bool = False) -> bool:
        """Clause T1, or with `reset` T2. Never raises. False if nothing came back."""
        if not reset and self._attempt(
            "tell whose display this was", self.access.displaced_someone
        ):
            return self.restore()
        if not (self.is_master or self._become_master() or reset):
            return self.restore()  # another program has the display, and keeps it
        if not reset or self.device.raw.quirks.layout_needs_modeset:
            with log.survive("the console may have a tint or a cursor on it", OSError):
                self._make_fit_for_console()
        if self._show_console(go_back=not reset):
            self._end()
            return True
        if self.is_master and not self._become_master():  # it was dropped for the console's sake
            self._phases.go(Phase.OPEN)
        return self.restore()

    def _make_fit_for_console(self) -> None:
        device = self.device
        wanted = plan.plain(device.read())
        # The console's format need not be ours, and the kernel would only flip to it.
        needs_modeset = device.raw.quirks.layout_needs_modeset and device.shows_ours()
        device.apply(plan.powered(wanted, False) if needs_modeset else wanted)

    def _end(self) -> None:
        self.saved = None
        self._phases.go(Phase.OPEN)
        self.set_outputs(())
        self.device.discard_all_but_spare()

    def abandon(self) -> None:
        """Close without a change to the screen or the VT. The buffers go with the descriptor."""
        was = self.phase
        self._phases.go(Phase.CLOSED)
        _open.discard(self)
        self.set_outputs(())
        if was is Phase.FORKED:
            self.access.close_copies()
            self.device.close_copy()
        elif was is not Phase.CLOSED:
            self.access.close()
            self.device.close()

    def close(self) -> None:
        if not self.closed and self.phase is not Phase.HANDED_ON:
            self.restore()
        self.abandon()
