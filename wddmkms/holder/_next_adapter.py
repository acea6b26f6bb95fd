"""Finds the adapter that follows one that has gone, as a native driver follows simpledrm."""

import time
from contextlib import ExitStack

from wddmkms import _log as log
from wddmkms.contract._open import open_ownership
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError
from wddmkms.seat._cards import Card, kms_cards, ranked_cards

_SECONDS = 10.0  # a native driver loads its firmware after it has removed the old device


class NextAdapter:
    """Made while ours is still there, since the cards beside it are no successors."""

    def __init__(self, ours: Card | None) -> None:
        self._beside = {c.location for c in kms_cards() if ours is None or c.path != ours.path}
        self._until: float | None = None

    @property
    def is_awaited(self) -> bool:
        return self._until is not None and time.monotonic() < self._until

    def could_be(self, card: Card) -> bool:
        return card.location not in self._beside

    def expect(self) -> None:
        self._until = time.monotonic() + _SECONDS

    def open(self, *, legacy: bool) -> Ownership | None:
        for card in ranked_cards():
            if self.could_be(card):
                # sysfs can be ahead of /dev.
                not_yet = log.survive(f"{card.path} is not ready", ContractError, priority=log.INFO)
                with not_yet, ExitStack() as undo:
                    ownership = open_ownership(card.path, legacy=legacy)
                    undo.callback(ownership.abandon)
                    ownership.read()
                    undo.pop_all()
                    self._until = None
                    return ownership
        return None
