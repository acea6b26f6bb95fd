"""`wddmkms stop`: end whatever of ours holds a display, and mend what a killed one left."""

import os
import signal
import time
from contextlib import closing, suppress

from wddmkms.contract._handoff import withdraw_record
from wddmkms.contract._loan_note import read_note
from wddmkms.contract._open import open_ownership
from wddmkms.contract._status import ContractError
from wddmkms.daemon._channel import ask
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import ranked_cards
from wddmkms.seat._master import LOAN_NOTE, BorrowedMaster, await_exit, users_of
from wddmkms.seat._owned_vt import reset_abandoned_vts

_SECONDS = 8.0


def stop(card: str | None, force: bool) -> list[str]:
    """Returns what was done."""
    if card is not None:
        open_ownership(card).close()  # a wrong path ends nothing
    done = [f"ended the {role}" for role in (runtime.SCREEN, runtime.HOLDER) if _end(role)]
    withdraw_record()
    done += _mend()
    paths = [card] if card else [found.path for found in ranked_cards()]
    return done + _bring_console(paths, force)


def mend() -> list[str]:
    """Only if nothing of ours is running, since its VT would look just the same."""
    return [] if runtime.owner(runtime.SCREEN) or runtime.owner(runtime.HOLDER) else _mend()


def _mend() -> list[str]:
    done = []
    with suppress(OSError):
        if vt.active() and reset_abandoned_vts():
            done.append("gave back an abandoned VT")
    return done + _repay_loan()


def _end(role: str) -> bool:
    if not (pid := runtime.owner(role)):
        return False
    with suppress(ContractError):
        ask(role, {"op": "stop"}, seconds=_SECONDS)
        if _has_left(role, pid):
            return True
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)
    await_exit(pid, _SECONDS)
    return True


def _has_left(role: str, pid: int) -> bool:
    end = time.monotonic() + _SECONDS
    while runtime.owner(role) == pid and time.monotonic() < end:
        time.sleep(0.01)
    return runtime.owner(role) != pid


def _repay_loan() -> list[str]:
    note = read_note()
    runtime.remove(runtime.path(LOAN_NOTE))
    if note is None or not note.lender.is_alive():
        return []
    with suppress(ContractError, OSError), closing(open_ownership(note.card)) as ownership:
        if ownership.device.run(ownership.access.try_take):
            ownership.device.put_back(note.state)
            ownership.let_go()
            BorrowedMaster(note.lender).give_back()
            return [f"returned the display to {note.lender}"]
    return []


def _bring_console(paths: list[str], force: bool) -> list[str]:
    current = vt.active()
    if current and vt.control(current).by_process and not force:
        # Its compositor may be about to take master back, so the cards are not even opened.
        if any(next(users_of(path), None) for path in paths):
            return []
        vt.reset(current)
    shown = False
    for path in paths:
        with closing(open_ownership(path, force=force)) as ownership:
            if force:
                with ownership.changing(probe=False):
                    ownership.access.forget_lender()
            elif not ownership.device.run(ownership.access.try_take) and not path.startswith(
                "/dev/fb"
            ):
                continue
            shown |= ownership.stop(reset=force)
    if current and not paths:
        vt.reset(current)
    return ["the console has the display"] if shown else []
