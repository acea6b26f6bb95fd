"""One adapter in the holder's hands: how long it is held, and how it is left."""

import errno
import time
from contextlib import suppress
from itertools import count

from wddmkms.contract import _handoff as handoff
from wddmkms.contract._custody import Custody
from wddmkms.contract._status import ContractError, NtStatus, translate
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._lease import Lease
from wddmkms.seat._master import Process, find_master
from wddmkms.seat._prompt import prompt_is_waiting
from wddmkms.service._next_adapter import NextAdapter
from wddmkms.service._vigil import Vigil

_PROMPT_SECONDS = 0.5
_serials = count(time.monotonic_ns())


class Holding:
    def __init__(self, custody: Custody) -> None:
        self.custody = custody
        self.serial = 0  # names the latest request, so that its sender can withdraw just that
        self.has_picture = False  # otherwise it only keeps monitors off
        self._expires: float | None = None
        self._next_prompt_check: float | None = None
        self._vt_before = 0
        self._successor: Process | None = None
        self.keeps_image = False
        self._vigil: Vigil | None = None
        self._next_adapter: NextAdapter | None = None

    @property
    def is_over(self) -> bool:
        return self.custody.closed and self.custody.seat.lease is None and not self.is_homeless

    @property
    def is_homeless(self) -> bool:
        """Its adapter has gone, and another may be on its way."""
        return self.custody.closed and self._vigil is not None

    def settle(self) -> None:
        """After a request, whether it worked or not: leave if there is nothing to hold."""
        custody = self.custody
        if not custody.closed and not (custody.outputs or (self.has_picture and not custody.saved)):
            custody.close()
        if custody.closed or custody.held:
            self._vigil = None
        if custody.seat.lease is not None:
            custody.seat.lease.anchor()

    def hold(self, timeout: float | None, *, until_prompt: bool = False) -> None:
        self.has_picture, self.serial = True, next(_serials)
        self._expires = None if timeout is None else time.monotonic() + timeout
        self._next_prompt_check = 0.0 if until_prompt else None
        if self.custody.powered:
            self.hand_on()

    def hand_on(self) -> None:
        self.custody.hand_on()
        self._vigil = Vigil(self.custody, black=not self.keeps_image)

    def hold_for_caller(self) -> None:
        """The library's caller put the picture up and may draw on, so it is copied late."""
        self.has_picture, self._vigil = True, Vigil(self.custody, black=False)

    def go_to_vt(self, number: int) -> None:
        """While we are master, fbcon takes the display only on a change from graphics to text."""
        seat, current = self.custody.seat, vt.active()
        try:
            if current == number:
                return
            if vt.is_graphics(current) and not vt.is_graphics(number):
                before, seat.lease = seat.lease, self.custody.driver.run(lambda: Lease(number))
                if before is not None:
                    seat.lease.go_back_to(before.origin)
                    before.end(go_back=False)
            elif vt.switch_to(number):
                self._vt_before = self._vt_before or current
            else:
                raise OSError(errno.EBUSY, f"the program on VT {current} will not leave it")
        except OSError as error:
            self.has_picture = False
            self.custody.restore()
            raise translate(error) from error

    def stop(self) -> None:
        """Clause T1."""
        custody = self.custody
        if not custody.closed and not (self._vigil and self._vigil.is_out_of_sight):
            if self._vt_before and not vt.control(vt.active()).by_process:
                vt.switch_to(self._vt_before)
            custody.stop()
        self._leave()
        custody.seat.end_lease()

    def _leave(self) -> None:
        self._vigil = None
        self.custody.abandon()
        handoff.withdraw_record()

    def on_release_signal(self) -> None:
        custody, lease = self.custody, self.custody.seat.lease
        if lease is None or not lease.is_in_front():
            return
        if not custody.closed and custody.held:
            custody.restore(keep_vt=True)
            self._leave()
        elif not custody.closed and self._vigil and custody.driver.device.backend == "fbdev":
            self._vigil.note_displaced(custody)  # there the console shares our memory
            custody.restore(keep_vt=True)
        vt.answer_release(lease.number, True)

    def check(self, *, hotplugged: bool) -> None:
        """Leave if a successor's frame is up, or if the time is over."""
        custody, now = self.custody, time.monotonic()
        if self._vigil and hotplugged:
            self._vigil.note_hotplug()
        if custody.closed and not self.is_homeless:
            self._outwait_successor()
        elif runtime.owner(runtime.SCREEN):
            return  # a stop screen puts our picture back when it ends
        elif not self._keep_up():
            self._leave()
            if self.custody.seat.card and self.custody.seat.lease:
                self._successor = find_master(self.custody.seat.card.path)
        elif (self._expires is not None and now >= self._expires) or self._hides_prompt(now):
            self.stop()

    def _keep_up(self) -> bool:
        """False when the picture is lost for good."""
        custody, vigil = self.custody, self._vigil
        try:
            if vigil is None:
                return not custody.was_replaced(custody.peek())
            self._next_adapter = self._next_adapter or NextAdapter(custody.seat.card)
            if self.is_homeless:
                return self._move(vigil, self._next_adapter)
            if self.keeps_image:
                vigil.copy_picture(custody)
            return vigil.look(custody)
        except ContractError as error:
            return error.status == NtStatus.DEVICE_REMOVED and self._await_adapter()
        except OSError as error:
            return error.errno != errno.ENODEV or self._await_adapter()

    def _await_adapter(self) -> bool:
        self.custody.abandon()
        handoff.withdraw_record()
        if self._next_adapter is not None:
            self._next_adapter.expect()
        return self.is_homeless

    def _move(self, vigil: Vigil, next_adapter: NextAdapter) -> bool:
        if not next_adapter.is_awaited:
            return False
        old = self.custody
        if new := next_adapter.open(legacy=old.driver.device.backend == "legacy"):
            self.custody, new.seat.lease, old.seat.lease = new, old.seat.lease, None
            vigil.move_to(new)
        return True

    def _hides_prompt(self, now: float) -> bool:
        if self._next_prompt_check is None or now < self._next_prompt_check:
            return False
        self._next_prompt_check = now + _PROMPT_SECONDS
        return prompt_is_waiting()

    def _outwait_successor(self) -> None:
        """Returning our VT to text would put the console over a successor that ignores VTs."""
        seat = self.custody.seat
        with suppress(OSError):
            if (
                seat.lease
                and seat.lease.is_in_front()
                and self._successor
                and self._successor.is_alive()
            ):
                return
        seat.end_lease()
