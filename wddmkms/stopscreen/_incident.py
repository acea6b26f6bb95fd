"""A reason for a stop screen, and how long that screen stays."""

import time
from collections.abc import Callable
from typing import NamedTuple, Self

from wddmkms import _log as log
from wddmkms.daemon._config import Config
from wddmkms.report._report import Report
from wddmkms.seat._sysfs import link

HINT = "Press any key to continue."
# With the default RestartSec a unit is back within this time, and needs the display at once.
RESTART_GRACE = 0.4
_SECONDS_IF_OVER = 30.0
MOST_INCIDENTS = 100  # on one screen, or waiting for one


class Incident(NamedTuple):
    report: Report
    # Gives the report with its log and what that tells. Slow: called after the first frame.
    fetch_log: Callable[[Report], Report] | None = None
    unit: str = ""  # UID/UNIT for a user's
    invocation: str = ""
    is_over: bool = False  # the machine works again, so other programs may want the display
    on_shown: Callable[[], object] | None = None
    refused: bool = False  # no run failed: systemd would not start one
    when: float | None = None  # by time.monotonic, if it was earlier than we heard of it
    is_recovered: Callable[[], bool] | None = None  # if a restart is not enough
    is_final: bool = False  # systemd has said that no restart follows

    def with_log(self) -> "Incident":
        if self.fetch_log is None:
            return self
        try:
            report = self.fetch_log(self.report)
        except Exception as error:  # whatever is wrong with the log, the screen stays up
            log.warning("the stop screen has no log", error)
            report = self.report
        return self._replace(report=report, fetch_log=None)

    def repeats(self, other: "Incident") -> bool:
        """Both `watch` and OnFailure= may tell of one failure."""
        return bool(self.unit) and (self.unit, self.invocation) == (other.unit, other.invocation)

    def added_to(self, incidents: list["Incident"]) -> list["Incident"]:
        """In the place of its unit's earlier failure. Of too many, the first and the last stay:
        the first is the likeliest cause. One that is over makes room."""
        others = [each for each in incidents if not (self.unit and each.unit == self.unit)]
        others = [each for each in others if not each.is_over]
        if len(others) >= MOST_INCIDENTS:
            dropped = OverflowError(f"only {MOST_INCIDENTS} are kept")
            log.warning("dropping an incident", dropped)
        return [*others[: MOST_INCIDENTS - 1], self]

    def current_run(self) -> str:
        """The unit's invocation id while it runs. It takes no fork and no user database."""
        if not self.unit:
            return ""
        # Not needed for a first frame. The armed service has them from its journal.
        from wddmkms.report.units._name import Unit
        from wddmkms.report.units._stale_links import corrected

        return corrected(self.unit, link(Unit.of_key(self.unit).run_link))

    def new_run(self) -> str:
        """As `current_run`, unless that is still the one that failed."""
        return "" if (run := self.current_run()) == self.invocation else run

    def has_restarted(self) -> bool:
        return bool(self.new_run())

    def needs_no_screen(self) -> bool:
        return (self.is_recovered or self.has_restarted)()


class DismissPolicy(NamedTuple):
    timeout: float | None = None
    vt_switching: bool = True
    # With this the screen follows a crash dump, and no key ends it.
    progress: Callable[[], float | None] | None = None
    dismiss: str = "any"  # as in the config

    @classmethod
    def of(cls, config: Config, timeout: float | None = None) -> Self:
        seconds = config.timeout if timeout is None else timeout
        return cls(seconds, config.vt_switching, dismiss=config.dismiss)

    def expiry(self, incident: Incident) -> float | None:
        seconds = _SECONDS_IF_OVER if self.timeout is None and incident.is_over else self.timeout
        return None if seconds is None else time.monotonic() + seconds
