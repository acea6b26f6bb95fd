"""Finds the adapter that follows one that has gone, as a native driver follows simpledrm."""

import time
from contextlib import ExitStack, suppress

from wddmkms.contract._open import open_ownership
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError
from wddmkms.seat._cards import Card, kms_cards, ranked_cards

_SECONDS = 10.0


class NextAdapter:
    """Made while ours is still there, since the cards beside it are no successors."""

    def __init__(self, ours: Card | None) -> None:
        self._beside = {c.location for c in kms_cards() if ours is None or c.path != ours.path}
        self._until: float | None = None

    @property
    def is_awaited(self) -> bool:
        return self._until is not None and time.monotonic() < self._until

    def expect(self) -> None:
        self._until = time.monotonic() + _SECONDS

    def open(self, *, legacy: bool) -> Ownership | None:
        for card in ranked_cards():
            if card.location not in self._beside:
                # sysfs can be ahead of /dev.
                with suppress(ContractError, OSError), ExitStack() as undo:
                    ownership = open_ownership(card.path, legacy=legacy)
                    undo.callback(ownership.abandon)
                    ownership.device.read()
                    undo.pop_all()
                    self._until = None
                    return ownership
        return None
