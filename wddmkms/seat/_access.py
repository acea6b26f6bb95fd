"""The right to draw on an adapter: getting it from whoever has it, and giving it back."""

import errno
import os
import time
from collections.abc import Callable

from wddmkms import _log as log
from wddmkms.seat import _fbcon as fbcon
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import Card, kms_cards, lid_closed
from wddmkms.seat._late_switch import late_switch, switch_or_undo
from wddmkms.seat._master import (
    BorrowedMaster,
    Process,
    drop_master,
    find_master,
    is_master,
    take_master,
    users_of_device,
)
from wddmkms.seat._memory_lock import lock_everything
from wddmkms.seat._owned_vt import OwnedVt

_MASTER_SECONDS = 1.0  # from the VT switch until the compositor has dropped master


class DisplayAccess:
    """Access to an in-memory device: nobody contends for it, and it has no console."""

    card: Card | None = None
    owned_vt: OwnedVt | None = None
    borrowed: BorrowedMaster | None = None
    force = False
    wanted_vt: int | None = None  # None for any free one
    before_borrowing: Callable[[Process], object] | None = None

    def try_take(self) -> bool:
        """Take the display if that disturbs nobody."""
        return True

    def has_master(self) -> bool:
        """Whether our descriptor is DRM master just now."""
        return False

    def take(self) -> None:
        """Take the display, or raise with nothing changed."""

    def move_to_vt(self, *, in_console_memory: bool = False) -> None:
        """Switch to a VT of our own, if the machine has VTs."""

    def leave_vt(self, *, go_back: bool = True) -> None:
        owned_vt, self.owned_vt = self.owned_vt, None
        if owned_vt is not None:
            owned_vt.end(go_back=go_back)

    def forget_vt(self) -> None:
        """Another of our processes has taken the VT over."""
        owned_vt, self.owned_vt = self.owned_vt, None
        if owned_vt is not None:
            owned_vt.forget()

    def let_go(self) -> None:
        """Let another program become master. The picture and the VT stay."""

    def prepare_return(self) -> None:
        """Do whatever would spoil a restored state if it came later."""

    def give_back(self, *, keep_vt: bool = False) -> None:
        """Return master, and the VT, to whoever had them."""

    def displaced_someone(self) -> bool:
        """Whether a running program is waiting to have the display back."""
        return False

    def displaced_desktop(self) -> bool:
        """Whether that program follows VT switches, and so may lock its session meanwhile."""
        return False

    def owner_redraws(self) -> bool:
        """Of an fbdev: whether its picture is drawn anew when we leave our VT."""
        return False

    def close(self) -> None:
        """The descriptor is about to be closed."""

    def close_copies(self) -> None:
        """In a forked child: close its descriptors, and leave what they stand for alone."""
        self.forget_vt()
        borrowed, self.borrowed = self.borrowed, None
        if borrowed is not None:
            borrowed.close()

    def show_console(self, *, go_back: bool) -> bool:
        """Bring up the text console, if there is one. Never raises."""
        return False

    def forget_lender(self) -> None:
        """The display has been handed on, so borrowed master does not go back."""

    def lock_memory(self) -> None:
        """Keep this process from being paged out."""

    def lid_closed(self) -> bool:
        return False

    def is_post(self) -> bool:
        return True

    def other_adapter_is_lit(self) -> bool:
        return False


class CardAccess(DisplayAccess):
    card: Card

    def __init__(self, fd: int, card: Card, *, force: bool, shared: bool) -> None:
        self.fd, self.card, self.force = fd, card, force
        # A caller that was master when it gave us its descriptor stays master when we are done.
        self._caller_is_master = shared and self.has_master()
        if not shared:
            self.let_go()  # opening a card that had no master made us master

    def try_take(self) -> bool:
        if self.card.is_fbdev:
            return self.owned_vt is not None or not vt.active()
        return take_master(self.fd)

    def has_master(self) -> bool:
        return not self.card.is_fbdev and is_master(self.fd)

    def take(self) -> None:
        if self.try_take():
            return
        if self.card.is_fbdev:  # fbdev has no master; only a graphics VT keeps fbcon off it
            self.move_to_vt()
            return
        had_vt = self.owned_vt is not None
        try:
            if not (self._ask_by_switching() and self._wait_for_master()):
                self._borrow()
        except BaseException:
            if not had_vt:
                self.leave_vt()
            raise

    def _ask_by_switching(self) -> bool:
        """A compositor, or logind for it, drops master when its VT is left."""
        if self.owned_vt is not None:
            return True
        current = vt.active()
        mode = vt.control(current) if current else vt.Control()
        if not mode.is_foreign:
            return False
        if not mode.is_loginds and (master := find_master(self.card)) and master.stopped:
            log.info(f"{master} is stopped, so it is not asked to leave VT {current}")
            return False
        with log.survive("cannot get the display by a VT switch", OSError):
            self.move_to_vt()
        return self.owned_vt is not None

    def _wait_for_master(self) -> bool:
        end = time.monotonic() + _MASTER_SECONDS
        while not take_master(self.fd):
            if time.monotonic() > end:
                log.warning(f"{self.card.path} still has a master after the VT switch")
                return False
            time.sleep(0.005)
        return True

    def _borrow(self) -> None:
        master = find_master(self.card)
        if master is not None and (self.force or self._is_holder(master)):
            self._return_borrowed()
            self.borrowed = BorrowedMaster(self.card, master)
            if self.before_borrowing is not None:  # the way back is noted before it is needed
                self.before_borrowing(master)
            self.borrowed.take()
        if not take_master(self.fd):
            self._return_borrowed()
            raise OSError(errno.EBUSY, f"{master or 'another program'} holds {self.card.path}")

    @staticmethod
    def _is_holder(master: Process) -> bool:
        """Our own holder never minds, so a stop screen needs no `force` to come over it."""
        return master.pid == runtime.owner(runtime.HOLDER) != os.getpid()

    def move_to_vt(self, *, in_console_memory: bool = False) -> None:
        if self.owned_vt is not None or not (current := vt.active()):
            return
        if self.borrowed is not None and vt.control(current).by_process:
            return  # it would not answer
        # fbcon takes the display, even from a master, whenever a graphics VT gives way to a text
        # VT. So the new VT is of the old one's kind, unless fbcon could draw in our picture.
        graphics = in_console_memory or self.card.is_fbdev or vt.is_graphics(current)
        self.owned_vt = OwnedVt(self.wanted_vt, graphics=graphics)

    def let_go(self) -> None:
        if not self.card.is_fbdev:
            drop_master(self.fd)

    def prepare_return(self) -> None:
        # On the way to a text VT fbcon may take the display, so that switch comes first. On the
        # way to a compositor logind needs master free, so that one comes last.
        if not self.card.is_fbdev and self.owned_vt is not None and self.owned_vt.returns_to_text():
            self.leave_vt()

    def give_back(self, *, keep_vt: bool = False) -> None:
        self._return_master()
        if not keep_vt:
            self.leave_vt()

    def displaced_someone(self) -> bool:
        return self.borrowed is not None or (
            self.owned_vt is not None and vt.control(self.owned_vt.origin).by_process != 0
        )

    def displaced_desktop(self) -> bool:
        if self.owned_vt is not None:
            return vt.control(self.owned_vt.origin).is_foreign
        if self.borrowed is None or not (current := vt.active()):
            return False
        late = late_switch()
        return vt.control(late.origin if late.wanted == current else current).is_foreign

    def owner_redraws(self) -> bool:
        if self.owned_vt is None:
            return False
        origin = self.owned_vt.origin
        is_console = not vt.is_graphics(origin) and fbcon.draws_on(self.card, self.fd, origin)
        return is_console or self.displaced_desktop()

    def close(self) -> None:
        self.fd = -1  # a call that returns late must not reach the next owner of the number

    def _return_master(self) -> None:
        if not self._caller_is_master:
            self.let_go()
        self._return_borrowed()

    def _return_borrowed(self) -> None:
        borrowed, self.borrowed = self.borrowed, None
        if borrowed is not None:
            borrowed.give_back()

    def show_console(self, *, go_back: bool) -> bool:
        self._return_master()
        with log.survive("cannot bring up the text console", OSError):
            self.leave_vt(go_back=go_back or not self.owned_vt or self.owned_vt.returns_to_text())
            if not (current := vt.active()):
                return False
            if go_back and self._other_card_is_in_use():
                log.info(f"VT {current} stays as it is, since another card is in use")
                return False
            if not vt.control(current).is_foreign:
                vt.show_text(current)
            elif not go_back:  # a compositor's VT is not ours to reset
                switch_or_undo(next((n for n in vt.allocated() if not vt.is_graphics(n)), current))
            return vt.has_text_console() and vt.wake_console()
        return False

    def _other_card_is_in_use(self) -> bool:
        """The VTs belong to all cards, and fbcon may be on that one. Ours gets it at our close."""
        others = [card.number for card in kms_cards() if card.path != self.card.path]
        return any(users_of_device(*others))

    def forget_lender(self) -> None:
        borrowed, self.borrowed = self.borrowed, None
        if borrowed is not None:
            borrowed.forget()

    def lock_memory(self) -> None:
        lock_everything()

    def lid_closed(self) -> bool:
        return lid_closed()

    def is_post(self) -> bool:
        return self.card.is_post

    def other_adapter_is_lit(self) -> bool:
        return any(card.displays()[1] for card in kms_cards() if card.path != self.card.path)
