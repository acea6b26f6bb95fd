"""Incidents that wait for the display."""

import time

from wddmkms import _log as log
from wddmkms.daemon import _notes as notes
from wddmkms.stopscreen._incident import Incident

_SHORTEST_WAIT, _LONGEST_WAIT = 1.0, 30.0
# A try can be slow and can disturb (a VT switch, a hung GPU), so the slower, the rarer.
_WAIT_PER_SECOND_TRIED = 5


class Pending:
    def __init__(self) -> None:
        self.incidents: list[Incident] = []
        self._retry_at = 0.0

    def add(self, incident: Incident) -> None:
        """A new one does not hasten the next try: a flood of them would keep us trying."""
        if self.incidents and self.seconds():
            notes.trigger(incident.report, "put off behind an earlier one", log.WARNING)
        self.incidents = incident.added_to(self.incidents)

    def seconds(self) -> float | None:
        return max(0.0, self._retry_at - time.monotonic()) if self.incidents else None

    def due(self) -> list[Incident]:
        """They stay here until `remove`."""
        if self.seconds() != 0:
            return []
        for incident in [each for each in self.incidents if each.needs_no_screen()]:
            notes.trigger(incident.report, "not shown, since it is running again", log.INFO)
            self.remove(incident)
        return list(self.incidents)

    def remove(self, incident: Incident) -> None:
        self.incidents.remove(incident)
        self._retry_at = 0.0

    def put_off(self, error: Exception, tried_for: float) -> None:
        outcome = "put off until the display is free"
        notes.trigger(self.incidents[0].report, outcome, log.WARNING, error)
        wait = min(max(_SHORTEST_WAIT, tried_for * _WAIT_PER_SECOND_TRIED), _LONGEST_WAIT)
        self._retry_at = time.monotonic() + wait
