"""From an incident to a stop screen. The first frame comes before all that can wait."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from wddmkms import _log as log
from wddmkms.contract._enabled import LitDisplay
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._events import Events
from wddmkms.daemon._output import print_error
from wddmkms.paint._style import Style
from wddmkms.report._report import Report, new_report
from wddmkms.seat import _runtime as runtime
from wddmkms.stopscreen._display_finder import DisplayChoice, DisplayFinder
from wddmkms.stopscreen._incident import RESTART_GRACE, DismissPolicy, Incident

_RETRY_SECONDS = 2.0


def claim_screen(incident: Incident, *, join: bool) -> bool:
    """Become the one stop screen, or with `join` add the incident to the one that is up."""
    while True:
        try:
            if runtime.lock(runtime.SCREEN):
                return True
        except OSError as error:  # /run is full or read-only
            log.warning("showing a stop screen that other commands cannot reach", error)
            return True
        if not join:
            raise ContractError(
                NtStatus.DEVICE_BUSY,
                f"a stop screen is already up (pid {runtime.owner(runtime.SCREEN)});"
                " `wddmkms stop` ends it",
            )
        from wddmkms.daemon._channel import ask
        from wddmkms.daemon._messages import add_request

        incident = incident.with_log()
        request = add_request(incident.report, incident.unit, incident.invocation)
        if ask(runtime.SCREEN, request, seconds=10) is not None:
            return False


def panic(finder: DisplayFinder, incident: Incident, policy: DismissPolicy) -> bool:
    """Returns when the screen has been given back: True if it gave way to a restarted unit."""
    with ExitStack() as stack:
        events = stack.enter_context(Events())
        if not claim_screen(incident, join=bool(incident.unit)):
            return False
        stack.callback(runtime.unlock, runtime.SCREEN)
        stack.callback(finder.close)
        finder.open(incident)

        # Imported only now that the message is up.
        from wddmkms.seat._guardian import Guardian
        from wddmkms.seat._hotplug import Hotplug
        from wddmkms.stopscreen._stop_screen import Phase, StopScreen

        guardian = stack.enter_context(closing(Guardian()))
        guardian.protect(finder.owned_vt)
        screen = StopScreen(finder, incident, policy)
        stack.callback(screen.close)
        screen.complete()
        if policy.progress is None:  # a dump needs the CPU more than we need prompt news
            screen.listen(Hotplug("drm", "graphics", "input"))
        while not screen.done:
            guardian.protect(finder.owned_vt)
            screen.step(events.wait(screen.fds(), screen.seconds()))
        return screen.phase is Phase.YIELDED


@contextmanager
def printed_if_unseen(incident: Incident, choice: DisplayChoice, style: Style) -> Iterator[None]:
    """With no display at all, the report goes to standard error."""
    try:
        yield
    except ContractError as error:
        if not choice.ends_search(error):
            from wddmkms.paint._console import as_text

            english = style._replace(language="en", hint="")
            print_error(as_text(incident.with_log().report, english, "", 100, 60))
        raise


def as_json(display: LitDisplay) -> str:
    import json

    return json.dumps(
        {
            "width": display.width,
            "height": display.height,
            "color_format": display.color_format.name,
            "target_id": display.target_id,
            "other_displays": display.other_displays,
        }
    )


def message_incident(message: str | None) -> Incident:
    return Incident(new_report(message or "The system has stopped."))


def unit_incident(name: str) -> Incident:
    from wddmkms.report._unit import unit_event, unit_log

    def fetch_log(report: Report) -> Report:
        from wddmkms.report.program._excerpt import with_unit_log

        return with_unit_log(report, event.unit, unit_log(event))

    event = unit_event(name)
    return Incident(event.report, fetch_log, event.unit, event.invocation)


def _put_off(incident: Incident, error: ContractError) -> None:
    from wddmkms.daemon import _notes as notes

    notes.trigger(incident.report, "put off until the display is free", log.WARNING, error)
    time.sleep(_RETRY_SECONDS)


def while_failed(incident: Incident, show: Callable[[Incident], bool]) -> None:
    """Show a unit's failures for as long as they follow each other.

    systemd ignores OnFailure= while this handler still runs, so a unit that failed again just
    as its screen gave way would otherwise get none.
    """
    from wddmkms.report._unit import is_failed

    def is_running() -> bool:
        # After a quick restart, systemd may have told us of the new run and not the failed one.
        return incident.has_restarted() or bool(incident.current_run() and not is_failed(unit))

    def show_when_free() -> bool:
        while not is_running():
            try:
                return show(incident)
            except ContractError as error:
                if error.status != NtStatus.DEVICE_BUSY:
                    raise
                _put_off(incident, error)
                if not is_failed(unit):
                    break
        log.info(f"no screen for {unit}: it is no longer failed")
        return True

    unit = incident.unit
    time.sleep(RESTART_GRACE)
    while show_when_free():
        time.sleep(RESTART_GRACE)
        if not is_failed(unit):
            return
        os.environ.pop("MONITOR_UNIT", None)  # those variables tell of the first failure
        incident = unit_incident(unit)
