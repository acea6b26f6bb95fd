"""One named state, which changes only along the transitions that its table lists."""

from collections.abc import Collection, Mapping
from enum import Enum
from typing import Generic, TypeVar

from wddmkms import _log as log

P = TypeVar("P", bound=Enum)


class Phases(Generic[P]):
    """Called a phase, because "state" is DRM's word for what a display shows."""

    def __init__(self, first: P, transitions: Mapping[P, Collection[P]]) -> None:
        self.now = first
        self._transitions = transitions

    def go(self, phase: P) -> None:
        # Logged and not raised: a wrong table must not cost the user a screen. Tests fail on it.
        if phase is not self.now and phase not in self._transitions[self.now]:
            log.error(f"internal error: there is no transition from {self.now} to {phase}")
        self.now = phase
