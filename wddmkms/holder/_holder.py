"""The holder: the one process that keeps pictures up after the commands have returned."""

import os
import socket
from contextlib import closing, suppress
from typing import NoReturn

from wddmkms.contract._open import default_path, open_ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._channel import REPLY_SECONDS, Listener, answer
from wddmkms.daemon._events import Events
from wddmkms.daemon._messages import Message
from wddmkms.holder._held_adapter import HeldAdapter
from wddmkms.holder._requests import REQUESTS
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._guardian import Guardian
from wddmkms.seat._hotplug import Hotplug
from wddmkms.seat._vt import RELEASE_SIGNAL

# The kernel tells nobody when another program puts up a frame, so we look.
_LOOK_SECONDS = 0.1


class Holder:
    def __init__(self) -> None:
        self._adapters: list[HeldAdapter] = []

    def serve(self, first: socket.socket) -> None:
        with Events() as events, closing(Guardian()) as guardian:
            listener, hotplug = Listener(runtime.HOLDER), None
            try:
                answer(first, self._handle, REPLY_SECONDS)
                while any(not held.is_over for held in self._adapters):
                    hotplug = hotplug or Hotplug("drm", "graphics")  # slow, so after the answer
                    happened = events.wait(listener.fds() + hotplug.fds(), _LOOK_SECONDS)
                    if happened.told_to_end:
                        break
                    hotplugged = hotplug.changed(happened.ready)
                    for held in self._adapters:
                        guardian.cover(held.ownership.access.owned_vt)
                        with suppress(OSError):
                            if RELEASE_SIGNAL in happened.signals:
                                held.on_release_signal()
                            held.check(hotplugged=hotplugged)
                    self._adapters = [h for h in self._adapters if not h.is_over]
                    listener.serve(happened.ready, self._handle)
            finally:
                self._stop()
                listener.close()

    def _stop(self, serial: int | None = None) -> None:
        for held in self._adapters:
            if serial in (None, held.serial) and not held.is_over:
                with suppress(OSError):
                    held.stop()

    def _handle(self, request: Message, fds: list[int]) -> Message:
        op = request["op"]
        if op in ("stop", "withdraw"):
            self._stop(request.get("handoff"))
            return {}
        if op == "keep" and fds:
            held = HeldAdapter(open_ownership(fds[0]))
            self._adapters.append(held)
        elif op in ("handoff", "start", "power", "mode"):
            held = self._adapter_for(request)
        else:
            raise ContractError(NtStatus.INVALID_PARAMETER, f"the holder cannot {op}")
        try:
            return REQUESTS[op](held, request)
        finally:
            held.settle()

    def _adapter_for(self, request: Message) -> HeldAdapter:
        for held in self._adapters:
            if held.is_homeless:
                held.stop()
        by_path = {
            h.ownership.access.card.path: h
            for h in self._adapters
            if h.ownership.access.card and not h.ownership.closed
        }
        path = request["card"] or next(iter(by_path), None) or default_path()
        found = by_path.get(os.path.realpath(path))
        if found is None:
            found = HeldAdapter(open_ownership(path, legacy=request["legacy"]))
            self._adapters.append(found)
        found.ownership.access.force = request["force"]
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
