"""The holder: the one process that keeps pictures up after the commands have returned."""

import os
import socket
from contextlib import closing, suppress
from typing import NoReturn

from wddmkms.contract._open import default_path, open_custody
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._guardian import Guardian
from wddmkms.seat._hotplug import Hotplug
from wddmkms.seat._vt import RELEASE_SIGNAL
from wddmkms.service._channel import REPLY_SECONDS, Listener, answer
from wddmkms.service._events import Events
from wddmkms.service._holding import Holding
from wddmkms.service._messages import Message
from wddmkms.service._requests import REQUESTS

# The kernel tells nobody when another program puts up a frame, so we look.
_LOOK_SECONDS = 0.1


class Holder:
    def __init__(self) -> None:
        self._holdings: list[Holding] = []

    def serve(self, first: socket.socket) -> None:
        with Events() as events, closing(Guardian()) as guardian:
            listener, hotplug = Listener(runtime.HOLDER), None
            try:
                answer(first, self._handle, REPLY_SECONDS)
                while any(not holding.is_over for holding in self._holdings):
                    hotplug = hotplug or Hotplug("drm", "graphics")  # slow, so after the answer
                    happened = events.wait(listener.fds() + hotplug.fds(), _LOOK_SECONDS)
                    if happened.told_to_end:
                        break
                    hotplugged = hotplug.changed(happened.ready)
                    for holding in self._holdings:
                        guardian.cover(holding.custody.seat.lease)
                        with suppress(OSError):
                            if RELEASE_SIGNAL in happened.signals:
                                holding.on_release_signal()
                            holding.check(hotplugged=hotplugged)
                    self._holdings = [h for h in self._holdings if not h.is_over]
                    listener.serve(happened.ready, self._handle)
            finally:
                self._stop()
                listener.close()

    def _stop(self, serial: int | None = None) -> None:
        for holding in self._holdings:
            if serial in (None, holding.serial) and not holding.is_over:
                with suppress(OSError):
                    holding.stop()

    def _handle(self, request: Message, fds: list[int]) -> Message:
        op = request["op"]
        if op in ("stop", "withdraw"):
            self._stop(request.get("handoff"))
            return {}
        if op == "keep" and fds:
            holding = Holding(open_custody(fds[0]))
            self._holdings.append(holding)
        elif op in ("handoff", "start", "power", "mode"):
            holding = self._holding_for(request)
        else:
            raise ContractError(NtStatus.INVALID_PARAMETER, f"the holder cannot {op}")
        try:
            return REQUESTS[op](holding, request)
        finally:
            holding.settle()

    def _holding_for(self, request: Message) -> Holding:
        for holding in self._holdings:
            if holding.is_homeless:
                holding.stop()
        held = {
            h.custody.seat.card.path: h
            for h in self._holdings
            if h.custody.seat.card and not h.custody.closed
        }
        path = request["card"] or next(iter(held), None) or default_path()
        found = held.get(os.path.realpath(path))
        if found is None:
            found = Holding(open_custody(path, legacy=request["legacy"]))
            self._holdings.append(found)
        found.custody.seat.force = request["force"]
        return found


def detach_and_serve(fd: int) -> NoReturn:
    """Become the holder, with the first request waiting on `fd`. The calling process exits."""
    try:
        os.setsid()
        if os.fork() == 0:
            os.chdir("/")
            # A pipe that stayed open here would keep our caller's reader waiting.
            null = os.open(os.devnull, os.O_RDWR)
            for standard in {0, 1, 2} - {fd}:
                os.dup2(null, standard)
            os.closerange(3, fd)
            os.closerange(max(fd + 1, 3), os.sysconf("SC_OPEN_MAX"))
            try:
                alone = runtime.lock(runtime.HOLDER)
            except OSError:
                alone = True  # with no usable /run the picture still stays, out of reach
            if alone:
                Holder().serve(socket.socket(fileno=fd))
    finally:
        os._exit(0)
