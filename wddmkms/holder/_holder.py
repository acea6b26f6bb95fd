"""The holder: the one process that keeps pictures up after the commands have returned."""

import os
import socket
from contextlib import closing
from typing import NoReturn

from wddmkms import _log as log
from wddmkms.contract._open import default_path, open_ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._channel import REPLY_SECONDS, Listener, answer
from wddmkms.daemon._events import Events, Happened
from wddmkms.daemon._late_imports import import_the_rest
from wddmkms.daemon._messages import Message
from wddmkms.holder._held_adapter import HeldAdapter, Phase
from wddmkms.holder._requests import REQUESTS
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import card_at
from wddmkms.seat._guardian import Guardian
from wddmkms.seat._hotplug import Hotplug
from wddmkms.seat._vt import RELEASE_SIGNAL

# The kernel tells nobody when another program puts up a frame, so we look.
_LOOK_SECONDS = 0.1


class Holder:
    def __init__(self) -> None:
        self._adapters: list[HeldAdapter] = []
        self._just_opened: HeldAdapter | None = None  # by the latest request

    @property
    def adapters(self) -> list[HeldAdapter]:
        self._adapters = [held for held in self._adapters if held.phase is not Phase.OVER]
        return self._adapters

    def serve(self, first: socket.socket) -> None:
        with Events() as events, closing(Guardian()) as guardian:
            listener, hotplug = Listener(runtime.HOLDER), None
            try:
                answer(first, self.handle, self.undo, REPLY_SECONDS)
                while self.adapters:
                    hotplug = hotplug or Hotplug("drm", "graphics")  # slow, so after the answer
                    happened = events.wait(listener.fds() + hotplug.fds(), _LOOK_SECONDS)
                    if happened.told_to_end:
                        break
                    for held in self.adapters:
                        guardian.protect(held.ownership.owned_vt)
                    self.step(happened, hotplugged=hotplug.changed(happened.ready))
                    listener.serve(happened.ready, self.handle, self.undo)
            finally:
                self._stop(self.adapters, "the holder is ending")
                listener.close()

    def step(self, happened: Happened, *, hotplugged: bool) -> None:
        for held in self.adapters:
            # Whatever goes wrong here, the picture is better off with us than without.
            with log.survive(f"cannot look after {held.name}", Exception, priority=log.ERROR):
                if RELEASE_SIGNAL in happened.signals:
                    held.on_release_signal()
                held.check(hotplugged=hotplugged)

    @staticmethod
    def _stop(adapters: list[HeldAdapter], why: str) -> None:
        for held in adapters:
            with log.survive(f"cannot give {held.name} back", Exception, priority=log.ERROR):
                held.stop(why)

    def handle(self, request: Message, fds: list[int]) -> Message:
        op, self._just_opened = request["op"], None
        if op == "status":
            return {"adapters": [{"card": h.name, "doing": h.phase} for h in self.adapters]}
        if op == "import":
            import_the_rest()
            return {}
        if op == "withdraw":
            asked = [held for held in self.adapters if held.serial == request["handoff"]]
            self._stop(asked, "the program that it was for has ended")
            return {}
        if op == "stop":
            card = card_at(path) if (path := request.get("card")) else None
            asked = [held for held in self.adapters if not path or (card and held.is_about(card))]
            self._stop(asked, "`wddmkms stop` was run")
            return {"stopped": bool(asked), "stays": bool(self.adapters)}
        if op == "keep" and fds:
            held = self._add(HeldAdapter(open_ownership(fds[0])))
        elif op in ("handoff", "start", "power", "mode"):
            held = self._adapter_for(request)
        else:
            raise ContractError(NtStatus.INVALID_PARAMETER, f"the holder cannot {op}")
        try:
            return REQUESTS[op](held, request)
        finally:
            held.settle()

    def undo(self) -> None:
        """The sender has reported a failure, so nobody would ever end what it began."""
        if self._just_opened in self.adapters:
            self._stop([self._just_opened], "the command that asked had given up")

    def _add(self, held: HeldAdapter) -> HeldAdapter:
        self._adapters.append(held)
        self._just_opened = held
        return held

    def _adapter_for(self, request: Message) -> HeldAdapter:
        usable = [held for held in self.adapters if not held.ownership.closed]
        path = request["card"] or (usable[0].name if usable else default_path())
        card = card_at(path)
        about = [held for held in self.adapters if card and held.is_about(card)]
        self._stop([held for held in about if held.phase is Phase.MOVING], "a new request came")
        held = next((held for held in reversed(about) if held in usable), None)
        held = held or self._add(HeldAdapter(open_ownership(path, legacy=request["legacy"])))
        held.ownership.set_options(force=request["force"], wanted_vt=request.get("vt"))
        return held


def _detach(fd: int) -> None:
    os.chdir("/")
    # A pipe that stayed open here would keep our caller's reader waiting.
    null = os.open(os.devnull, os.O_RDWR)
    for standard in {0, 1, 2} - {fd}:
        os.dup2(null, standard)
    os.closerange(3, fd)
    os.closerange(max(fd + 1, 3), os.sysconf("SC_OPEN_MAX"))


def detach_and_serve(fd: int) -> NoReturn:
    """Become the holder, with the first request waiting on `fd`. The calling process exits."""
    try:
        log.to_journal()
        os.setsid()
        if os.fork() == 0:  # no session leader, so a VT that it opens never becomes its terminal
            _detach(fd)
            alone = True
            with log.survive("the picture will stay, but out of other commands' reach", OSError):
                alone = runtime.lock(runtime.HOLDER)
            if alone:
                Holder().serve(socket.socket(fileno=fd))
    except BaseException as error:
        log.error("the holder has crashed", error)
    finally:
        os._exit(0)
