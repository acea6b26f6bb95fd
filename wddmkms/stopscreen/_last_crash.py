"""The screen for the crash that ended the boot before. It is old news, so it disturbs nobody."""

import os
import time
from contextlib import closing

from wddmkms import _log as log
from wddmkms.contract._choose import likely_route
from wddmkms.contract._open import simulated_ownership
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon import _notes as notes
from wddmkms.daemon._rotation import screen_rotation
from wddmkms.language._words import TIME_UNKNOWN, marked
from wddmkms.paint._style import Style
from wddmkms.report._command import output_tail
from wddmkms.report._report import new_report
from wddmkms.report._vmcore import crash_report
from wddmkms.report.kernel._crash import Crash
from wddmkms.report.last_boot._find import last_crash, note_as_shown
from wddmkms.report.last_boot._note import LastCrash
from wddmkms.report.last_boot._pstore import has_backend
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import Card, frame_buffers, kms_cards, ranked_cards
from wddmkms.seat._master import users_of_device
from wddmkms.seat._sysfs import entries, read_text
from wddmkms.stopscreen._display_finder import DisplayChoice, DisplayFinder
from wddmkms.stopscreen._incident import DismissPolicy, Incident
from wddmkms.stopscreen._panic import panic
from wddmkms.stopscreen._screen_on_adapter import OffScreenCanvas, ScreenOnAdapter, painter_for

HEADLINE = marked("The computer restarted after a crash")
_PATIENCE = 300.0  # for a splash to end, or for an adapter or a monitor to come
_RETRY_SECONDS = 0.5
_BUSY_TRIES = 3  # a program that only looks at the card has gone by then
# The firmware's frame buffer and the text console need a VT, and the way back from that takes the
# display from whoever has it by then. So a driver, and a kiosk on fbdev, get time to come first.
_DRIVER_SECONDS = 10.0
_UDEV_SECONDS = 30


def find(*, at_boot: bool, remember: bool) -> LastCrash | None:
    found = last_crash(remember=remember)
    if found is None and at_boot and not has_backend():
        # udev loads ramoops for a device tree's node, and sysinit.target does not wait for that.
        output_tail(["udevadm", "settle", f"--timeout={_UDEV_SECONDS}"], _UDEV_SECONDS + 1)
        if has_backend():
            return last_crash(remember=remember)
    return found


def incident_of(found: LastCrash, message: str | None = None) -> Incident:
    # Last lines are kept only of a log that names no crash.
    report = crash_report(Crash() if found.last_lines else found.crash, found.last_lines)
    text = new_report(f"{message or ''}\n{report.message}").message
    when = found.when or TIME_UNKNOWN
    report = report._replace(message=text, headline=HEADLINE, time=when)
    return Incident(report, is_over=True, on_shown=note_as_shown)


def _other_user(*cards: Card) -> str:
    """A program that has one of them open wants it, even if it is not master just now."""
    ours = {os.getpid(), runtime.owner(runtime.HOLDER), runtime.owner(runtime.WATCH)}
    users = users_of_device(*(card.number for card in cards))
    return next((f"{user} uses the display" for user in users if user.pid not in ours), "")


def _owner_of_display() -> str:
    if vt.front_is_foreign():
        return "a desktop has the VT in front"
    return _other_user(*kms_cards(), *frame_buffers())


def _splash_is_running() -> bool:
    """plymouthd opens each card as it appears, so even one that is free now is spoken for."""
    pids = filter(str.isdigit, entries("/proc"))
    return any(read_text(f"/proc/{pid}/comm") == "plymouthd" for pid in pids)


class _FreeDisplayFinder(DisplayFinder):
    """Takes only a display that nobody else wants, and is its master as briefly as it can be."""

    gives_way = True

    def __init__(self, choice: DisplayChoice, style: Style, incident: Incident) -> None:
        super().__init__(choice._replace(force=False, wait=False), style, self._paint_ahead)
        self._report = incident.report

    @property
    def is_showing(self) -> bool:
        return super().is_showing and not (self.gives_way and self._needs_master)

    def _paint_ahead(self, ownership: Ownership) -> None:
        """The buffer, the backdrop and the glyphs need no master."""
        with log.survive("nothing is painted ahead", OSError, priority=log.INFO):
            route = likely_route(ownership.read(), self._choice.target, ownership.lid_closed())
            if route is None or not route.formats:
                return
            rotation = screen_rotation(self._choice.rotate, ownership.state, route.connector_ids[0])
            route = route._replace(rotation=rotation)
            picture = ownership.device.new_picture(route)
            size = picture.surface.width, picture.surface.height
            with closing(simulated_ownership(*size)) as unseen:
                ScreenOnAdapter(unseen, self._style).first(self._report, None)
            painter_for(self._style, *size).backdrop(OffScreenCanvas(picture))
            picture.prepared = True
            ownership.device.set_spare(picture)

    def claim(self, ownership: Ownership) -> None:
        if not self.gives_way:
            return
        is_fbdev = ownership.card is not None and ownership.card.is_fbdev
        # With master in hand, drawing neither switches the VT nor borrows.
        owner = _owner_of_display() or (
            "" if is_fbdev or ownership.try_take() else "it has a master"
        )
        if owner:
            raise ContractError(NtStatus.DEVICE_BUSY, owner)

    def rival(self) -> str:
        if self._needs_master:
            return "this driver shows nothing unless we stay master"
        # What a program draws through fbdev stays hidden behind our picture, and tells us nothing.
        return _other_user(*frame_buffers())


def _why_wait(waited: float) -> str:
    if _splash_is_running():
        return "plymouth has the display"
    if runtime.owner(runtime.SCREEN):
        return "another stop screen is up"
    if cards := kms_cards():
        return "" if any(card.displays()[0] for card in cards) else "no monitor is connected"
    if waited < _DRIVER_SECONDS or not (ranked_cards() or vt.has_text_console()):
        return "there is no display driver"
    return ""


def show_if_free(
    incident: Incident, choice: DisplayChoice, style: Style, policy: DismissPolicy
) -> None:
    """As soon as the boot has a display to spare, and not at all once another program has it."""
    log.flush()
    began, busy, told = time.monotonic(), 0, ""
    while True:
        waited = time.monotonic() - began
        if not (why := _why_wait(waited)):
            # Before any card is opened, since that makes us its master for a moment.
            if not (why := _owner_of_display()):
                try:
                    panic(_FreeDisplayFinder(choice, style, incident), incident, policy)
                    return
                except ContractError as error:
                    if error.status != NtStatus.DEVICE_BUSY:
                        raise
                    why = str(error)
            busy += 1
        if busy >= _BUSY_TRIES or waited > _PATIENCE:
            notes.trigger(incident.report, f"not shown, since {why}")
            return
        if why != told:
            log.info(f"the last crash waits: {why}")
            told = why
        time.sleep(_RETRY_SECONDS)
