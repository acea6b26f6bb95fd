"""One adapter in the holder's hands: how long it is held, and how it is left."""

import errno
import time
from contextlib import suppress
from itertools import count

from wddmkms.contract import _handoff as handoff
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus, translate
from wddmkms.holder._next_adapter import NextAdapter
from wddmkms.holder._picture_keeper import PictureKeeper
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._master import Process, find_master
from wddmkms.seat._owned_vt import OwnedVt
from wddmkms.seat._prompt import prompt_is_waiting

_PROMPT_SECONDS = 0.5
_serials = count(time.monotonic_ns())


class HeldAdapter:
    def __init__(self, ownership: Ownership) -> None:
        self.ownership = ownership
        self.serial = 0  # names the latest request, so that its sender can withdraw just that
        self.has_picture = False  # otherwise it only keeps monitors off
        self._expires: float | None = None
        self._next_prompt_check: float | None = None
        self._vt_before = 0
        self._successor: Process | None = None
        self.keeps_image = False
        self._keeper: PictureKeeper | None = None
        self._next_adapter: NextAdapter | None = None

    @property
    def is_over(self) -> bool:
        return (
            self.ownership.closed
            and self.ownership.access.owned_vt is None
            and not self.is_homeless
        )

    @property
    def is_homeless(self) -> bool:
        """Its adapter has gone, and another may be on its way."""
        return self.ownership.closed and self._keeper is not None

    def settle(self) -> None:
        """After a request, whether it worked or not: leave if there is nothing to hold."""
        ownership = self.ownership
        if not ownership.closed and not (
            ownership.outputs or (self.has_picture and not ownership.saved)
        ):
            ownership.close()
        if ownership.closed or ownership.held:
            self._keeper = None
        if ownership.access.owned_vt is not None:
            ownership.access.owned_vt.anchor()

    def hold(self, timeout: float | None, *, until_prompt: bool = False) -> None:
        self.has_picture, self.serial = True, next(_serials)
        self._expires = None if timeout is None else time.monotonic() + timeout
        self._next_prompt_check = 0.0 if until_prompt else None
        if self.ownership.powered:
            self.hand_on()

    def hand_on(self) -> None:
        self.ownership.hand_on()
        self._keeper = PictureKeeper(self.ownership, black=not self.keeps_image)

    def hold_for_caller(self) -> None:
        """The library's caller put the picture up and may draw on, so it is copied late."""
        self.has_picture, self._keeper = True, PictureKeeper(self.ownership, black=False)

    def go_to_vt(self, number: int) -> None:
        """While we are master, fbcon takes the display only on a change from graphics to text."""
        access, current = self.ownership.access, vt.active()
        try:
            if current == number:
                return
            if vt.is_graphics(current) and not vt.is_graphics(number):
                before, access.owned_vt = (
                    access.owned_vt,
                    self.ownership.device.run(lambda: OwnedVt(number)),
                )
                if before is not None:
                    access.owned_vt.go_back_to(before.origin)
                    before.end(go_back=False)
            elif vt.switch_to(number):
                self._vt_before = self._vt_before or current
            else:
                raise OSError(errno.EBUSY, f"the program on VT {current} will not leave it")
        except OSError as error:
            self.has_picture = False
            self.ownership.restore()
            raise translate(error) from error

    def stop(self) -> None:
        """Clause T1."""
        ownership = self.ownership
        if not ownership.closed and not (self._keeper and self._keeper.is_out_of_sight):
            if self._vt_before and not vt.control(vt.active()).by_process:
                vt.switch_to(self._vt_before)
            ownership.stop()
        self._leave()
        ownership.access.leave_vt()

    def _leave(self) -> None:
        self._keeper = None
        self.ownership.abandon()
        handoff.withdraw_record()

    def on_release_signal(self) -> None:
        ownership, owned_vt = self.ownership, self.ownership.access.owned_vt
        if owned_vt is None or not owned_vt.is_in_front():
            return
        if not ownership.closed and ownership.held:
            ownership.restore(keep_vt=True)
            self._leave()
        elif not ownership.closed and self._keeper and ownership.device.raw.backend == "fbdev":
            self._keeper.note_displaced(ownership)  # there the console shares our memory
            ownership.restore(keep_vt=True)
        vt.answer_release(owned_vt.number, True)

    def check(self, *, hotplugged: bool) -> None:
        """Leave if a successor's frame is up, or if the time is over."""
        ownership, now = self.ownership, time.monotonic()
        if self._keeper and hotplugged:
            self._keeper.note_hotplug()
        if ownership.closed and not self.is_homeless:
            self._outwait_successor()
        elif runtime.owner(runtime.SCREEN):
            return  # a stop screen puts our picture back when it ends
        elif not self._keep_up():
            self._leave()
            if self.ownership.access.card and self.ownership.access.owned_vt:
                self._successor = find_master(self.ownership.access.card.path)
        elif (self._expires is not None and now >= self._expires) or self._hides_prompt(now):
            self.stop()

    def _keep_up(self) -> bool:
        """False when the picture is lost for good."""
        ownership, keeper = self.ownership, self._keeper
        try:
            if keeper is None:
                return not ownership.was_replaced(ownership.peek())
            self._next_adapter = self._next_adapter or NextAdapter(ownership.access.card)
            if self.is_homeless:
                return self._move(keeper, self._next_adapter)
            if self.keeps_image:
                keeper.copy_picture(ownership)
            return keeper.look(ownership)
        except ContractError as error:
            return error.status == NtStatus.DEVICE_REMOVED and self._await_adapter()
        except OSError as error:
            return error.errno != errno.ENODEV or self._await_adapter()

    def _await_adapter(self) -> bool:
        self.ownership.abandon()
        handoff.withdraw_record()
        if self._next_adapter is not None:
            self._next_adapter.expect()
        return self.is_homeless

    def _move(self, keeper: PictureKeeper, next_adapter: NextAdapter) -> bool:
        if not next_adapter.is_awaited:
            return False
        old = self.ownership
        if new := next_adapter.open(legacy=old.device.raw.backend == "legacy"):
            self.ownership, new.access.owned_vt, old.access.owned_vt = (
                new,
                old.access.owned_vt,
                None,
            )
            keeper.move_to(new)
        return True

    def _hides_prompt(self, now: float) -> bool:
        if self._next_prompt_check is None or now < self._next_prompt_check:
            return False
        self._next_prompt_check = now + _PROMPT_SECONDS
        return prompt_is_waiting()

    def _outwait_successor(self) -> None:
        """Returning our VT to text would put the console over a successor that ignores VTs."""
        access = self.ownership.access
        with suppress(OSError):
            if (
                access.owned_vt
                and access.owned_vt.is_in_front()
                and self._successor
                and self._successor.is_alive()
            ):
                return
        access.leave_vt()
