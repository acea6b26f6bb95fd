"""The stop screen on the adapters other than the first. One that fails is logged and left out.

The VTs belong to all adapters, so there is one VT of ours, and the first adapter's `Ownership`
has it. Another gets it only for a call, to tell by it whether a desktop was displaced.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wddmkms import _log as log
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.report._report import Report
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import card_at, is_same_card, ranked_cards
from wddmkms.stopscreen._screen_on_adapter import ScreenOnAdapter


@contextmanager
def _with_vt_of(first: Ownership, other: Ownership) -> Iterator[None]:
    other.take_vt_from(first)
    try:
        yield
    finally:
        first.take_vt_from(other)


class Mirrors:
    def __init__(
        self,
        first: ScreenOnAdapter,
        open_screen: Callable[[str], ScreenOnAdapter],
        claim: Callable[[Ownership], object],
    ) -> None:
        self.first = first
        self._open_screen, self._claim = open_screen, claim
        self.screens: dict[str, ScreenOnAdapter] = {}  # by the card's path
        self._need_master: set[str] = set()  # those whose driver goes dark without one

    def screen_on(self, path: str) -> ScreenOnAdapter | None:
        card = card_at(path)
        return self.screens.get(card.path) if card else None

    def make_first(self, screen: ScreenOnAdapter) -> None:
        """It changes places with the first, which the next `show` keeps or lets go."""
        old, self.first = self.first, screen
        self.screens = {path: each for path, each in self.screens.items() if each is not screen}
        screen.ownership.take_vt_from(old.ownership)
        if old.ownership.card is not None:
            self.screens[old.ownership.card.path] = old

    def show(self, report: Report, *, leave_free: bool, gives_way: bool) -> None:
        # One with no monitor is not opened, since that would wake a GPU that sleeps.
        paths = [
            card.path
            for card in ranked_cards()
            if (card.is_fbdev or card.displays()[0])
            and not is_same_card(self.first.ownership.card, card.path)
            and not (gives_way and card.path in self._need_master)
        ]
        for path in self.screens.keys() - paths:
            self._close(path)
        for path in paths:
            with self.surviving(path):
                self._show_on(path, report)
            if leave_free:
                self.leave_master_free()

    def _show_on(self, path: str, report: Report) -> None:
        if path not in self.screens:
            self.screens[path] = self._open_screen(path)
        screen, first = self.screens[path], self.first
        self._claim(screen.ownership)
        # The unit that master is left free for would want its VT too.
        if first.leaves_master_free and vt.front_is_foreign() and not screen.ownership.try_take():
            raise ContractError(NtStatus.DEVICE_BUSY, "a desktop has it")
        with _with_vt_of(first.ownership, screen.ownership):
            screen.on_the_rest(report, after_first=False)

    @contextmanager
    def surviving(self, path: str) -> Iterator[None]:
        try:
            yield
        except (ContractError, OSError) as error:
            log.warning(f"the stop screen is not on {path}", error)
            self._close(path)

    def each(self, action: Callable[[ScreenOnAdapter], object]) -> None:
        for path, screen in list(self.screens.items()):
            with self.surviving(path):
                action(screen)

    def leave_master_free(self) -> None:
        for path, screen in self.screens.items():
            ownership = screen.ownership
            if ownership.was_free and path not in self._need_master:
                ownership.let_go()
                if ownership.went_dark():  # the next look then draws again
                    self._need_master.add(path)

    def _close(self, path: str) -> None:
        if (screen := self.screens.pop(path, None)) is None:
            return
        ownership = screen.ownership
        if not ownership.closed:
            with _with_vt_of(self.first.ownership, ownership):
                if not ownership.restore(keep_vt=True):
                    log.warning(f"the old picture did not come back on {path}")
        ownership.abandon()

    def close(self) -> None:
        """Before the first adapter gives the VT back: a desktop then needs master on all."""
        for path in list(self.screens):
            self._close(path)
