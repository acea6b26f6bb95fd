"""Finds somewhere to show a stop screen: an adapter, the next one, the text console."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

from wddmkms import _log as log
from wddmkms.contract._enabled import LitDisplay
from wddmkms.contract._open import default_path, open_ownership
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._output import complain
from wddmkms.daemon._rotation import console_rotation
from wddmkms.paint._style import Style
from wddmkms.report._report import Report
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import card_at, is_same_card, lid_closed, ranked_cards
from wddmkms.seat._owned_vt import OwnedVt
from wddmkms.stopscreen._incident import Incident
from wddmkms.stopscreen._screen_on_adapter import ScreenOnAdapter

if TYPE_CHECKING:
    from wddmkms.stopscreen._mirrors import Mirrors
    from wddmkms.stopscreen._text_screen import TextScreen

_NO_USE_TRYING = (NtStatus.DEVICE_BUSY, NtStatus.ACCESS_DENIED)
_BAD_TARGET = (NtStatus.GRAPHICS_INVALID_VIDEO_PRESENT_TARGET, NtStatus.NOT_SUPPORTED)


class DisplayChoice(NamedTuple):
    """Where the screen should go. A wish gives way when it can't be met; a demand does not."""

    card: str | None = None
    target: str | None = None
    force: bool = False
    demands_card: bool = False
    demands_target: bool = False
    wait: bool = False  # for an adapter, when there is none yet
    rotate: str | None = None
    mirror: bool = False  # after the first frame, on every other monitor too

    def ends_search(self, error: ContractError) -> bool:
        """Whether the error is the user's to put right, so that nothing else is tried."""
        return (
            error.status in _NO_USE_TRYING
            or (self.demands_target and error.status in _BAD_TARGET)
            or (self.demands_card and error.status == NtStatus.NO_SUCH_DEVICE)
        )


def _may_be_wanted(incidents: Iterable[Incident]) -> bool:
    return all(each.unit or each.is_over for each in incidents)


def _abandon_if_free(screen: ScreenOnAdapter) -> None:
    if screen.leaves_master_free:
        screen.abandon()


class DisplayFinder:
    """`prepare` sees each adapter before it is used; `announce` hears of the first picture."""

    gives_way = False  # whether the screen ends as soon as another program wants the display

    def __init__(
        self,
        choice: DisplayChoice,
        style: Style,
        prepare: Callable[[Ownership], object] | None = None,
        announce: Callable[[LitDisplay], object] | None = None,
    ) -> None:
        self._choice, self._style, self._prepare, self._announce = choice, style, prepare, announce
        self.screen: ScreenOnAdapter | None = None
        self._mirrors: Mirrors | None = None
        self._text: TextScreen | None = None
        self._console_rotation = console_rotation() if choice.rotate is None else 0
        self._cards: object = None
        self._needs_master = False  # true of a driver that goes dark without one

    @property
    def owned_vt(self) -> OwnedVt | None:
        if self.screen is not None:
            return self.screen.ownership.owned_vt
        return self._text.owned_vt if self._text else None

    @property
    def is_showing(self) -> bool:
        return self.screen is not None or self._text is not None

    @property
    def card_path(self) -> str | None:
        card = self.screen and self.screen.ownership.card
        return card.path if card else None

    def _paths(self) -> list[str]:
        card = self._choice.card
        if card is not None and self._choice.demands_card:
            return [card]
        wished = card_at(card) if card else None
        others = (c.path for c in ranked_cards() if wished is None or c.path != wished.path)
        return [*filter(None, [card]), *others]

    def open(self, incident: Incident) -> None:
        """The first frame, unless it has to wait for a monitor."""
        choice, report = self._choice, incident.report
        log.defer()
        try:
            self.show(report, [incident])
        except ContractError as error:
            if choice.ends_search(error):
                raise
            no_monitor = error.status == NtStatus.NOT_SUPPORTED
            if not (self.fall_back_to_text(report) or no_monitor or choice.wait):
                raise
            complain(
                f"{error} ({'using the text console' if self._text else 'waiting'})", log.WARNING
            )
        finally:
            log.flush()
            self._choice = choice._replace(demands_target=False)

    def show(self, report: Report, incidents: Iterable[Incident]) -> None:
        """On the best adapter that works. Raises the best one's error if none does."""
        errors = []
        for path in self._paths() or [default_path()]:
            try:
                display = self._show_on(path, report)
            except ContractError as error:
                if error.status in _NO_USE_TRYING:
                    raise
                log.warning(f"cannot use {path}", error)
                errors.append(error)
            else:
                self._close_text()
                self.leave_master_free_for(incidents)
                announce, self._announce = self._announce, None
                if announce is not None:
                    announce(display)
                if self._choice.mirror:
                    self._show_on_other_adapters(report, incidents)
                return
        raise errors[0]

    def _open_screen(self, path: str) -> ScreenOnAdapter:
        ownership = open_ownership(path, force=self._choice.force)
        try:
            if self._prepare is not None:
                self._prepare(ownership)
        except BaseException:
            ownership.close()
            raise
        return ScreenOnAdapter(ownership, self._style, self._choice.rotate, self._console_rotation)

    def _show_on(self, path: str, report: Report) -> LitDisplay:
        old, mirrors = self.screen, self._mirrors
        if old is not None and is_same_card(old.ownership.card, path):
            return self._draw_first(old, report)
        if mirrors is not None and (screen := mirrors.screen_on(path)):
            self.screen = screen
            mirrors.make_first(screen)
            return self._draw_first(screen, report)
        screen = self._open_screen(path)
        try:
            display = self._draw_first(screen, report)
        except BaseException:
            screen.ownership.close()
            raise
        self.screen = screen  # before the old one closes, so that some display always has it
        self._close_mirrors()
        if old is not None:
            old.ownership.close()
        return display

    def _draw_first(self, screen: ScreenOnAdapter, report: Report) -> LitDisplay:
        choice = self._choice
        self.claim(screen.ownership)
        try:
            display = screen.first(report, choice.target, mirror=choice.mirror)
        except ContractError as error:
            if choice.target is None or choice.demands_target or error.status not in _BAD_TARGET:
                raise
            log.warning(f"using another display than {choice.target}", error)
            display = screen.first(report, None, mirror=choice.mirror)
        if choice.mirror:
            with log.survive("the stop screen is not on the other monitors", ContractError):
                fates = screen.on_the_rest(report, after_first=True)
                display = display._replace(other_displays={**display.other_displays, **fates})
        return display

    def _show_on_other_adapters(self, report: Report, incidents: Iterable[Incident]) -> None:
        from wddmkms.stopscreen._mirrors import Mirrors

        if self.screen is not None:
            self._mirrors = self._mirrors or Mirrors(self.screen, self._open_screen, self.claim)
            leave_free = _may_be_wanted(incidents)
            self._mirrors.show(report, leave_free=leave_free, gives_way=self.gives_way)

    def on_each_adapter(self, action: Callable[[ScreenOnAdapter], object]) -> None:
        """A failure on the first is raised. One on another ends the screen there."""
        if self.screen is not None:
            action(self.screen)
        if self._mirrors is not None:
            self._mirrors.each(action)

    def claim(self, ownership: Ownership) -> None:
        """Before any change of the display. A finder that gives way raises DEVICE_BUSY here."""

    def rival(self) -> str:
        """For a finder that gives way: why it has to, though its picture is still up."""
        return ""

    def leave_master_free_for(self, incidents: Iterable[Incident]) -> None:
        """If nobody else had the display, a failed unit may want it back at any moment."""
        if self.screen is not None and _may_be_wanted(incidents):
            ownership = self.screen.ownership
            if ownership.was_free and not self._needs_master:
                ownership.let_go()
                self._needs_master = ownership.went_dark()  # the next look then draws again
            if self._mirrors is not None:
                self._mirrors.leave_master_free()

    def fall_back_to_text(self, report: Report) -> bool:
        from wddmkms.stopscreen._text_screen import TextScreen

        with log.survive("cannot use the text console", OSError):
            if not self.is_showing and vt.has_text_console():
                self._text = TextScreen(self._style)
                self._text.show(report, "")
        return self._text is not None

    def move_to_vt(self) -> None:
        """Not while master is left free: the unit that wants it would want its VT too."""
        with log.survive("the stop screen has no VT of its own", OSError):
            if self.screen is not None and not self.screen.leaves_master_free:
                self.screen.ownership.move_to_vt()

    def give_way(self) -> None:
        """For a switch to another VT. `show` takes the display again."""
        self._close_mirrors()
        if self.screen is not None:
            self.screen.ownership.restore(keep_vt=True)

    def adapters_changed(self) -> bool:
        cards = [(card.path, card.displays()[0]) for card in ranked_cards()]
        seen, self._cards = self._cards, (sorted(cards), lid_closed())
        return seen is not None and seen != self._cards

    def rest(self, report: Report, hint: str) -> None:
        if self.screen is not None:
            self.on_each_adapter(lambda screen: screen.rest(report, hint))
        elif self._text is not None:
            self._text.show(report, hint)

    def progress(self, percent: float) -> None:
        if self.screen is not None:
            self.on_each_adapter(lambda screen: screen.progress(percent))
        elif self._text is not None:
            self._text.progress(percent)

    def abandon_free_adapters(self) -> None:
        """Restoring one would take master, just when the program that we yield to does."""
        if self._mirrors is not None:
            self._mirrors.each(_abandon_if_free)
            self._close_mirrors()
        self.on_each_adapter(_abandon_if_free)

    def _close_mirrors(self) -> None:
        mirrors, self._mirrors = self._mirrors, None
        if mirrors is not None:
            mirrors.close()

    def close_adapter(self) -> None:
        self._close_mirrors()
        screen, self.screen = self.screen, None
        if screen is not None:
            screen.ownership.close()

    def _close_text(self) -> None:
        text, self._text = self._text, None
        if text is not None:
            text.close()

    def close(self) -> None:
        self.close_adapter()
        self._close_text()
