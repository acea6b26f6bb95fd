"""Finds somewhere to show a stop screen: an adapter, the next one, the text console."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from wddmkms.contract._custody import Custody
from wddmkms.contract._enabled import SystemDisplay
from wddmkms.contract._open import default_path, open_custody
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.report._report import Report
from wddmkms.screen._style import Style
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import lid_closed, ranked_cards
from wddmkms.seat._lease import Lease
from wddmkms.service._incident import Incident
from wddmkms.service._say import complain
from wddmkms.service._scanout import Scanout

if TYPE_CHECKING:
    from wddmkms.service._text_screen import TextScreen

_NO_USE_TRYING = (NtStatus.DEVICE_BUSY, NtStatus.ACCESS_DENIED)
_BAD_TARGET = (NtStatus.GRAPHICS_INVALID_VIDEO_PRESENT_TARGET, NtStatus.NOT_SUPPORTED)


class Place(NamedTuple):
    """Where the screen should go. A wish gives way when it can't be met; a demand does not."""

    card: str | None = None
    target: str | None = None
    force: bool = False
    demands_card: bool = False
    demands_target: bool = False
    wait: bool = False  # for an adapter, when there is none yet

    def is_refusal(self, error: ContractError) -> bool:
        """Whether the error is the user's to mend, so that nothing else is tried."""
        return (
            error.status in _NO_USE_TRYING
            or (self.demands_target and error.status in _BAD_TARGET)
            or (self.demands_card and error.status == NtStatus.NO_SUCH_DEVICE)
        )


class Stage:
    """`prepare` sees each adapter before it is used; `announce` hears of the first picture."""

    def __init__(
        self,
        place: Place,
        style: Style,
        prepare: Callable[[Custody], object] | None = None,
        announce: Callable[[SystemDisplay], object] | None = None,
    ) -> None:
        self._place, self._style, self._prepare, self._announce = place, style, prepare, announce
        self.scanout: Scanout | None = None
        self._text: TextScreen | None = None
        self._cards: object = None
        self._needs_master = False

    @property
    def lease(self) -> Lease | None:
        if self.scanout is not None:
            return self.scanout.custody.seat.lease
        return self._text.lease if self._text else None

    @property
    def is_showing(self) -> bool:
        return self.scanout is not None or self._text is not None

    def _paths(self) -> list[str]:
        card = self._place.card
        if card is not None and self._place.demands_card:
            return [card]
        return [*filter(None, [card]), *(c.path for c in ranked_cards() if c.path != card)]

    def open(self, incident: Incident) -> None:
        """The first frame, unless it has to wait for a monitor."""
        place, report = self._place, incident.report
        try:
            self.show(report, [incident])
        except ContractError as error:
            if place.is_refusal(error):
                raise
            no_monitor = error.status == NtStatus.NOT_SUPPORTED
            if not (self.fall_back_to_text(report) or no_monitor or place.wait):
                raise
            complain(f"{error} ({'using the text console' if self._text else 'waiting'})")
        finally:
            self._place = place._replace(demands_target=False)

    def show(self, report: Report, incidents: Iterable[Incident]) -> None:
        """On the best adapter that works. Raises the best one's error if none does."""
        errors = []
        for path in self._paths() or [default_path()]:
            try:
                display = self._show_on(path, report)
            except ContractError as error:
                if error.status in _NO_USE_TRYING:
                    raise
                errors.append(error)
            else:
                self._close_text()
                self.leave_master_free_for(incidents)
                announce, self._announce = self._announce, None
                if announce is not None:
                    announce(display)
                return
        raise errors[0]

    def _show_on(self, path: str, report: Report) -> SystemDisplay:
        old, place = self.scanout, self._place
        if old is not None and old.custody.seat.card and old.custody.seat.card.path == path:
            scanout = old
        else:
            scanout = Scanout(open_custody(path, force=place.force), self._style)
        try:
            if self._prepare is not None and scanout is not old:
                self._prepare(scanout.custody)
            try:
                display = scanout.first(report, place.target)
            except ContractError as error:
                if place.target is None or place.demands_target or error.status not in _BAD_TARGET:
                    raise
                display = scanout.first(report, None)
        except BaseException:
            if scanout is not old:
                scanout.custody.close()
            raise
        self.scanout = scanout
        if old is not None and old is not scanout:
            old.custody.close()
        return display

    def leave_master_free_for(self, incidents: Iterable[Incident]) -> None:
        """If nobody else had the display, a failed unit may want it back at any moment."""
        if self.scanout is not None and all(incident.unit for incident in incidents):
            custody = self.scanout.custody
            if custody.seat.lease is None and custody.seat.loan is None and not self._needs_master:
                custody.let_go()
                self._needs_master = custody.went_dark()  # the next look then draws again

    def fall_back_to_text(self, report: Report) -> bool:
        from wddmkms.service._text_screen import TextScreen

        with suppress(OSError):
            if self._text is None and self.scanout is None and vt.has_text_console():
                self._text = TextScreen(self._style)
                self._text.show(report, "")
        return self._text is not None

    def adapters_changed(self) -> bool:
        cards = [(card.path, card.displays()[0]) for card in ranked_cards()]
        seen, self._cards = self._cards, (sorted(cards), lid_closed())
        return seen is not None and seen != self._cards

    def rest(self, report: Report, hint: str) -> None:
        if self.scanout is not None:
            self.scanout.rest(report, hint)
        elif self._text is not None:
            self._text.show(report, hint)

    def progress(self, percent: float) -> None:
        if shown := self.scanout or self._text:
            shown.progress(percent)

    def close_adapter(self) -> None:
        scanout, self.scanout = self.scanout, None
        if scanout is not None:
            scanout.custody.close()

    def _close_text(self) -> None:
        text, self._text = self._text, None
        if text is not None:
            text.close()

    def close(self) -> None:
        self.close_adapter()
        self._close_text()
