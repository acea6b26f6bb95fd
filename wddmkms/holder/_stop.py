"""`wddmkms stop`: end whatever of ours holds a display, and repair what a killed one left."""

import os
import signal
import time
from contextlib import closing, suppress

from wddmkms import _log as log
from wddmkms.contract._handoff import withdraw_record
from wddmkms.contract._loan_note import Note, read_notes
from wddmkms.contract._open import open_ownership
from wddmkms.contract._status import ContractError
from wddmkms.daemon._channel import ask
from wddmkms.seat import _fbcon as fbcon
from wddmkms.seat import _runtime as runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import Card, is_same_card, ranked_cards
from wddmkms.seat._master import BorrowedMaster, await_exit, users_of_device
from wddmkms.seat._owned_vt import reset_abandoned_vts

_SECONDS = 8.0  # more than one call to a hung driver takes


def stop(path: str | None, force: bool) -> list[str]:
    """Returns what was done. With `path`, whatever has to do with other cards stays."""
    card = None
    if path is not None:
        with closing(open_ownership(path)) as ownership:  # a wrong path ends nothing
            card = ownership.card
    roles = (runtime.SCREEN, runtime.HOLDER, runtime.COVER)
    done = [line for role in roles for line in _end(role, card)] + _bind_console()
    cards = {path: card} if path and card else {found.path: found for found in ranked_cards()}
    for each in cards.values():
        withdraw_record(each)
    if not (card and runtime.is_anything_running()):
        done += _reset_vts()
    return done + _return_borrowed(card) + _bring_console(cards, force)


def repair() -> list[str]:
    done = _bind_console()
    return done if runtime.is_anything_running() else done + _reset_vts() + _return_borrowed(None)


def _bind_console() -> list[str]:
    return ["brought back the console that a cover had hidden"] * fbcon.repair()


def _reset_vts() -> list[str]:
    with log.survive("cannot give back an abandoned VT", OSError, priority=log.ERROR):
        if vt.active() and reset_abandoned_vts():
            return ["gave back an abandoned VT"]
    return []


def _end(role: str, card: Card | None) -> list[str]:
    pid = runtime.owner(role)
    if not pid or (card and all(user.pid != pid for user in users_of_device(card.number))):
        return []
    with log.survive(f"the {role} did not end when asked", ContractError):
        reply = ask(role, {"op": "stop", **({"card": card.path} if card else {})}, seconds=_SECONDS)
        if card and reply and reply.get("stays"):
            return [f"the {role} let go of {card.path}"] * bool(reply.get("stopped"))
        if _has_left(role, pid):
            return [f"ended the {role}"]
    if runtime.owner(role) == pid:  # by now the number could be another process's
        log.warning(f"killing the {role} (pid {pid})")
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
        await_exit(pid, _SECONDS)
    return [f"ended the {role}"]


def _has_left(role: str, pid: int) -> bool:
    end = time.monotonic() + _SECONDS
    while runtime.owner(role) == pid and time.monotonic() < end:
        time.sleep(0.01)
    return runtime.owner(role) != pid


def _return_borrowed(card: Card | None) -> list[str]:
    done = []
    for path, note in read_notes().items():
        if card is None or is_same_card(card, note.card):
            runtime.remove(path)
            failure = f"cannot return the display to {note.lender}"
            with log.survive(failure, ContractError, OSError, priority=log.ERROR):
                if note.lender.is_alive() and _return_to_lender(note):
                    done.append(f"returned the display to {note.lender}")
    return done


def _return_to_lender(note: Note) -> bool:
    with closing(open_ownership(note.card)) as ownership:
        if ownership.card is None or not ownership.try_take():
            return False
        ownership.adopt_borrowed(BorrowedMaster(ownership.card, note.lender), note.state)
        ownership.restore()
    return True


def _bring_console(cards: dict[str, Card], force: bool) -> list[str]:
    numbers = {card.number for card in cards.values()}
    others_in_use = any(users_of_device(*{card.number for card in ranked_cards()} - numbers))
    in_use = any(users_of_device(*numbers))
    force = force and (in_use or not others_in_use)  # or only another card's owner would suffer
    current = vt.active()
    if current and vt.control(current).by_process and not force:
        # Its compositor may be about to take master back, so the cards are not even opened.
        if in_use or others_in_use:
            return []
        vt.reset(current)
    shown = False
    for path, card in cards.items():
        with closing(open_ownership(path, force=force)) as ownership:
            if force:
                with ownership.changing(probe=False):
                    ownership.keep_borrowed_master()
            elif card.is_fbdev and others_in_use:
                continue  # it is another view of a card that is in use
            elif not card.is_fbdev and not ownership.try_take():
                continue
            shown |= ownership.stop(reset=force)
    if current and not cards:
        vt.reset(current)
    return ["the console has the display"] if shown else []
