"""A reason for a stop screen, and how long that screen stays."""

from collections.abc import Callable
from typing import NamedTuple

from wddmkms.report._report import Report
from wddmkms.seat._sysfs import link

HINT = "Press any key to continue."
# With the default RestartSec a unit is back within this time, and needs the display at once.
RESTART_GRACE = 0.4


class DismissPolicy(NamedTuple):
    timeout: float | None = None
    vt_switching: bool = True
    # With this the screen follows a crash dump, and no key ends it.
    progress: Callable[[], float | None] | None = None


class Incident(NamedTuple):
    report: Report
    fetch_log: Callable[[], tuple[str, ...]] | None = None  # slow: called after the first frame
    unit: str = ""
    invocation: str = ""

    def with_log(self) -> "Incident":
        if self.fetch_log is None:
            return self
        try:
            log = self.fetch_log()
        except Exception:  # whatever is wrong with the log, the screen stays up
            log = ()
        return self._replace(report=self.report._replace(log=log), fetch_log=None)

    def current_run(self) -> str:
        """systemd keeps this link for journald while a unit runs. Reading it takes no fork."""
        return self.unit and link(f"/run/systemd/units/invocation:{self.unit}")

    def has_restarted(self) -> bool:
        return self.current_run() not in ("", self.invocation)
