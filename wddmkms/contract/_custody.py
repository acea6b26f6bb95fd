"""The time during which a display is ours: how it starts, and its three ways to end.

`restore` puts back what was there, `stop` brings up the console, and `hand_on` leaves our
picture for whoever comes next.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from wddmkms.contract import _plan as plan
from wddmkms.contract._driver import Driver
from wddmkms.contract._picture import Output
from wddmkms.contract._status import ContractError, NtStatus, translate
from wddmkms.display._blit import Surface
from wddmkms.display._deadline import Deadline
from wddmkms.display._device import Device, Rect
from wddmkms.display._state import PRIMARY, State
from wddmkms.seat._master import Process
from wddmkms.seat._seat import Seat


class Custody:
    def __init__(self, device: Device, seat: Seat, deadline: Deadline | None = None) -> None:
        self.driver = Driver(device, deadline or Deadline())
        self.seat = seat
        self.saved: State | None = None
        self.held = self.handed_on = self.closed = False
        self.stale = False  # a failed call could bring back neither the picture nor the console
        self.powered = True
        self.outputs: tuple[Output, ...] = ()
        self.surface: Surface | None = None  # the first output's, where writes go
        self.needs_flush = False
        seat.before_borrowing = self._note_loan

    def _note_loan(self, lender: Process) -> None:
        from wddmkms.contract._loan_note import write_note

        with suppress(OSError):
            write_note(self.seat.card, lender, self.driver.device.read())

    def set_outputs(self, outputs: tuple[Output, ...], *, powered: bool = True) -> None:
        self.outputs, self.powered = outputs, powered
        self.surface = outputs[0].picture.surface if outputs else None
        self.needs_flush = (
            bool(outputs) and powered and outputs[0].visible and self.driver.device.needs_flush
        )

    @contextmanager
    def looking(self) -> Iterator[State]:
        """The state, with nothing taken or probed."""
        self._require_open()
        try:
            yield self.driver.read()
        except OSError as error:
            raise translate(error) from error

    def _require_open(self) -> None:
        if self.closed:
            raise ContractError(
                NtStatus.INVALID_DEVICE_STATE, "the adapter is closed; open it again"
            )

    @contextmanager
    def changing(
        self, *, probe: bool = True, check: Callable[[State], object] | None = None
    ) -> Iterator[State]:
        """Take the display and give its state. If the block fails, all of it is undone.

        `check` can turn down bad input before another program is disturbed for it.
        """
        self._require_open()
        driver, was_held, before = self.driver, self.held, None
        is_first, had_vt = self.saved is None, self.seat.lease is not None
        driver.touched = self.stale = False
        try:
            if not was_held:
                self._take(check)
            before = driver.read(probe)
            if not was_held and (is_first or not driver.shows_ours()):
                self.saved, is_first = before, True
                self.set_outputs(())
            yield before
            self.handed_on = False
        except BaseException as error:
            self._undo(before, was_held, is_first, had_vt)
            if isinstance(error, OSError):
                raise translate(error) from error
            raise
        finally:
            driver.collect([p for output in self.outputs for p in (output.picture, output.cover)])

    def _take(self, check: Callable[[State], object] | None) -> None:
        driver, seat = self.driver, self.seat
        if not driver.run(seat.try_take):
            if check is not None:
                check(driver.read())
            driver.deadline.run(seat.take, lambda _: seat.give_back())
        self.held = True

    def _undo(self, before: State | None, was_held: bool, is_first: bool, had_vt: bool) -> None:
        driver = self.driver
        if is_first and before is not None and (driver.touched or self.seat.lease):
            self.stale = not self.restore(keep_vt=had_vt)
        elif is_first:
            self._quietly(lambda: self.seat.give_back(keep_vt=had_vt))
            self.saved, self.held = None, False
        elif driver.touched and before is not None and not driver.put_back(before):
            self.stale = not self.stop()
        elif not was_held:
            self.let_go()

    def _quietly(self, job: Callable[[], object]) -> bool:
        try:
            return bool(self.driver.run(job))
        except OSError:
            return False

    def flush(self, rect: Rect) -> None:
        device, buffer, seat = self.driver.device, self.outputs[0].picture.buffer, self.seat

        def as_master() -> None:
            if self.held:
                device.flush(buffer, rect)
            elif seat.try_take():  # otherwise the picture is no longer ours
                try:
                    device.flush(buffer, rect)
                finally:
                    seat.let_go()

        try:
            self.driver.run(as_master)
        except OSError as error:
            raise translate(error) from error
        self.needs_flush = device.needs_flush

    def let_go(self) -> None:
        """Drop master and leave the picture up. The next call takes master again."""
        self._quietly(self.seat.let_go)
        self.held = False

    def went_dark(self) -> bool:
        """After `let_go`: nvidia-drm switches its displays off whenever master is dropped."""
        try:
            live = self.peek()
        except OSError:
            return False
        return bool(self.outputs) and self.powered and not any(map(live.is_lit, live.connectors))

    def hand_on(self) -> None:
        self.seat.forget_lender()
        self.let_go()
        self.handed_on = True

    def peek(self, *, probe: bool = False) -> State:
        """The live state, leaving `driver.state` as our last word to compare it with."""
        return self.driver.run(lambda: self.driver.device.read(probe))

    def was_replaced(self, live: State) -> bool:
        """Whether someone else has put up a picture, or taken ours down."""
        return any(
            now.kind == PRIMARY and now.fb_id != ours.fb_id
            for now, ours in zip(live.planes, self.driver.state.planes, strict=True)
        )

    def _retake(self) -> bool:
        """Whether the display is ours to change: we are master, or can be with nobody harmed."""
        if not self.held:
            with suppress(OSError):
                self.driver.read()
            self.held = self.driver.shows_ours() and self._quietly(self.seat.try_take)
        return self.held

    def restore(self, *, keep_vt: bool = False) -> bool:
        """Never raises. False if neither the old picture nor the console came back."""
        driver, seat, saved, restored = self.driver, self.seat, self.saved, True
        if saved is not None and self._retake():
            for picture in driver.pictures:
                driver.return_pixels(picture)
            if not keep_vt:
                self._quietly(seat.prepare_return)
            restored = driver.put_back(saved)
        if restored or keep_vt:
            self._quietly(lambda: seat.give_back(keep_vt=keep_vt))
        else:
            restored = self._quietly(lambda: seat.show_console(go_back=True))
        self._end()
        return restored

    def stop(self, *, reset: bool = False) -> bool:
        """Clause T1, or with `reset` T2. Never raises. False if nothing came back."""
        driver, seat = self.driver, self.seat
        if not reset and self._quietly(seat.displaced_someone):
            return self.restore()
        self.held = self.held or self._quietly(seat.try_take)
        if not (self.held or reset):
            return self.restore()  # another program has the display, and keeps it
        if self.held and not reset:
            with suppress(OSError):
                driver.apply(plan.plain(driver.read()))
        if self._quietly(lambda: seat.show_console(go_back=not reset)):
            self._end()
            return True
        self.held = self.held and self._quietly(seat.try_take)
        return self.restore()

    def _end(self) -> None:
        self.saved, self.held, self.handed_on = None, False, False
        self.set_outputs(())
        for picture in list(self.driver.pictures):
            if picture is not self.driver.spare:
                self.driver.discard(picture)

    def abandon(self) -> None:
        """Close without a change to the screen or the VT. The buffers go with the descriptor."""
        if self.closed:
            return
        self.closed = True
        self.set_outputs(())
        driver = self.driver
        if driver.spare is not None:
            driver.discard(driver.spare)
        for picture in driver.pictures:
            picture.surface.release()
            driver.device.leave(picture.buffer)
        driver.pictures, driver.spare = [], None
        self._quietly(driver.device.close)
        driver.deadline.close()

    def close(self) -> None:
        if not self.closed and not self.handed_on:
            self.restore()
        self.abandon()
