"""The time during which a display is ours: how it starts, and its three ways to end.

`restore` puts back what was there, `stop` brings up the console, and `hand_on` leaves our
picture for whoever comes next.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from wddmkms.contract import _plan as plan
from wddmkms.contract._picture import Output
from wddmkms.contract._status import ContractError, NtStatus, translate
from wddmkms.contract._timed_device import TimedDevice
from wddmkms.display._blit import Surface
from wddmkms.display._deadline import Deadline
from wddmkms.display._device import Device, Rect
from wddmkms.display._state import PRIMARY, State
from wddmkms.seat._access import DisplayAccess
from wddmkms.seat._master import Process


class Ownership:
    def __init__(
        self, device: Device, access: DisplayAccess, deadline: Deadline | None = None
    ) -> None:
        self.device = TimedDevice(device, deadline or Deadline())
        self.access = access
        self.saved: State | None = None
        self.held = self.handed_on = self.closed = False
        self.stale = False  # a failed call could bring back neither the picture nor the console
        self.powered = True
        self.outputs: tuple[Output, ...] = ()
        self.surface: Surface | None = None  # the first output's, where writes go
        self.needs_flush = False
        access.before_borrowing = self._write_note

    def _write_note(self, lender: Process) -> None:
        from wddmkms.contract._loan_note import write_note

        with suppress(OSError):
            write_note(self.access.card, lender, self.device.raw.read())

    def set_outputs(self, outputs: tuple[Output, ...], *, powered: bool = True) -> None:
        self.outputs, self.powered = outputs, powered
        self.surface = outputs[0].picture.surface if outputs else None
        self.needs_flush = (
            bool(outputs) and powered and outputs[0].visible and self.device.raw.needs_flush
        )

    @contextmanager
    def looking(self) -> Iterator[State]:
        """The state, with nothing taken or probed."""
        self._require_open()
        try:
            yield self.device.read()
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
        device, was_held, before = self.device, self.held, None
        is_first, had_vt = self.saved is None, self.access.owned_vt is not None
        device.touched = self.stale = False
        try:
            if not was_held:
                self._take(check)
            before = device.read(probe)
            if not was_held and (is_first or not device.shows_ours()):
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
            device.collect([p for output in self.outputs for p in (output.picture, output.cover)])

    def _take(self, check: Callable[[State], object] | None) -> None:
        device, access = self.device, self.access
        if not device.run(access.try_take):
            if check is not None:
                check(device.read())
            device.deadline.run(access.take, lambda _: access.give_back())
        self.held = True

    def _undo(self, before: State | None, was_held: bool, is_first: bool, had_vt: bool) -> None:
        device = self.device
        if is_first and before is not None and (device.touched or self.access.owned_vt):
            self.stale = not self.restore(keep_vt=had_vt)
        elif is_first:
            self._quietly(lambda: self.access.give_back(keep_vt=had_vt))
            self.saved, self.held = None, False
        elif device.touched and before is not None and not device.put_back(before):
            self.stale = not self.stop()
        elif not was_held:
            self.let_go()

    def _quietly(self, job: Callable[[], object]) -> bool:
        try:
            return bool(self.device.run(job))
        except OSError:
            return False

    def flush(self, rect: Rect) -> None:
        device, buffer, access = self.device.raw, self.outputs[0].picture.buffer, self.access

        def as_master() -> None:
            if self.held:
                device.flush(buffer, rect)
            elif access.try_take():  # otherwise the picture is no longer ours
                try:
                    device.flush(buffer, rect)
                finally:
                    access.let_go()

        try:
            self.device.run(as_master)
        except OSError as error:
            raise translate(error) from error
        self.needs_flush = device.needs_flush

    def let_go(self) -> None:
        """Drop master and leave the picture up. The next call takes master again."""
        self._quietly(self.access.let_go)
        self.held = False

    def went_dark(self) -> bool:
        """After `let_go`: nvidia-drm switches its displays off whenever master is dropped."""
        try:
            live = self.peek()
        except OSError:
            return False
        return bool(self.outputs) and self.powered and not any(map(live.is_lit, live.connectors))

    def hand_on(self) -> None:
        self.access.forget_lender()
        self.let_go()
        self.handed_on = True

    def peek(self, *, probe: bool = False) -> State:
        """The live state, leaving `driver.state` as our last word to compare it with."""
        return self.device.run(lambda: self.device.raw.read(probe))

    def was_replaced(self, live: State) -> bool:
        """Whether someone else has put up a picture, or taken ours down."""
        return any(
            now.kind == PRIMARY and now.fb_id != ours.fb_id
            for now, ours in zip(live.planes, self.device.state.planes, strict=True)
        )

    def _retake(self) -> bool:
        """Whether the display is ours to change: we are master, or can be with nobody harmed."""
        if not self.held:
            with suppress(OSError):
                self.device.read()
            self.held = self.device.shows_ours() and self._quietly(self.access.try_take)
        return self.held

    def restore(self, *, keep_vt: bool = False) -> bool:
        """Never raises. False if neither the old picture nor the console came back."""
        device, access, saved, restored = self.device, self.access, self.saved, True
        if saved is not None and self._retake():
            for picture in device.pictures:
                device.return_pixels(picture)
            if not keep_vt:
                self._quietly(access.prepare_return)
            restored = device.put_back(saved)
        if restored or keep_vt:
            self._quietly(lambda: access.give_back(keep_vt=keep_vt))
        else:
            restored = self._quietly(lambda: access.show_console(go_back=True))
        self._end()
        return restored

    def stop(self, *, reset: bool = False) -> bool:
        """Clause T1, or with `reset` T2. Never raises. False if nothing came back."""
        device, access = self.device, self.access
        if not reset and self._quietly(access.displaced_someone):
            return self.restore()
        self.held = self.held or self._quietly(access.try_take)
        if not (self.held or reset):
            return self.restore()  # another program has the display, and keeps it
        if self.held and not reset:
            with suppress(OSError):
                device.apply(plan.plain(device.read()))
        if self._quietly(lambda: access.show_console(go_back=not reset)):
            self._end()
            return True
        self.held = self.held and self._quietly(access.try_take)
        return self.restore()

    def _end(self) -> None:
        self.saved, self.held, self.handed_on = None, False, False
        self.set_outputs(())
        for picture in list(self.device.pictures):
            if picture is not self.device.spare:
                self.device.discard(picture)

    def abandon(self) -> None:
        """Close without a change to the screen or the VT. The buffers go with the descriptor."""
        if self.closed:
            return
        self.closed = True
        self.set_outputs(())
        device = self.device
        if device.spare is not None:
            device.discard(device.spare)
        for picture in device.pictures:
            picture.surface.release()
            device.raw.leave(picture.buffer)
        device.pictures, device.spare = [], None
        self._quietly(device.raw.close)
        device.deadline.close()

    def close(self) -> None:
        if not self.closed and not self.handed_on:
            self.restore()
        self.abandon()
