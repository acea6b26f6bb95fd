"""The socket of a resident process: one request and one reply for each connection, root only."""

import os
import select
import socket
import struct
import time
import warnings
from collections.abc import Callable, Sequence

from wddmkms import _log as log
from wddmkms.contract._status import ContractError, ContractWarning, NtStatus, translate
from wddmkms.daemon._messages import Message, encode, failure, parse_reply, parse_request
from wddmkms.daemon._output import is_verbose, print_entry
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._master import process

Handler = Callable[[Message, list[int]], Message]

REPLY_SECONDS = 20.0  # a contract call on a hung GPU takes 10, and one may be ahead of ours
_REQUEST_SECONDS = 1.0  # a sender that stalls holds up the loop for this long
_LARGEST = 4 << 20  # a whole log, with every character escaped
_CREDENTIALS = struct.Struct("iII")  # struct ucred: pid, uid, gid


def _receive(connection: socket.socket, seconds: float, fds: list[int]) -> bytes:
    end, data = time.monotonic() + seconds, b""
    while len(data) < _LARGEST:
        connection.settimeout(max(end - time.monotonic(), 0.001))
        chunk, received, _, _ = socket.recv_fds(connection, 1 << 16, 1)
        fds += received
        if not chunk:
            break
        data += chunk
    return data


def _gave_up(connection: socket.socket) -> bool:
    poller = select.poll()
    poller.register(connection, select.POLLHUP)
    return bool(poller.poll(0))


def _handle(data: bytes, fds: list[int], handle: Handler) -> Message:
    entries: list[log.Entry] = []
    request: Message = {}
    log.outputs.append(collect := entries.append)
    try:
        request = parse_request(data)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ContractWarning)
            reply = handle(request, fds)
        reply["warnings"] = [str(warning.message) for warning in caught]
    except Exception as error:  # one request's trouble must not end what we hold for others
        log.warning(f"the request {request.get('op', '')} failed", error)
        if isinstance(error, OSError):
            error = translate(error)
        elif not isinstance(error, ContractError):
            error = ContractError(NtStatus.UNSUCCESSFUL, f"{error!r}; the journal shows where")
        reply = failure(error)
    finally:
        log.outputs.remove(collect)
    return {**reply, "log": entries} if request.get("verbose") else reply


def answer(
    connection: socket.socket,
    handle: Handler,
    undo: Callable[[], object] | None = None,
    seconds: float = _REQUEST_SECONDS,
) -> None:
    """`undo` is called if the sender has given up by the time that the request is done."""
    fds: list[int] = []
    with connection, log.survive("a request did not arrive whole", OSError):
        try:
            data = _receive(connection, seconds, fds)
            if _gave_up(connection):
                log.info("passing over a request whose sender has given up")
                return
            reply = _handle(data, fds, handle)
        finally:
            for fd in fds:
                os.close(fd)
        try:
            connection.settimeout(_REQUEST_SECONDS)
            connection.sendall(encode(reply), socket.MSG_NOSIGNAL)
        except OSError as error:
            log.warning("the sender of a request did not wait for the answer", error)
            if undo is not None:
                undo()


class Listener:
    """For the process that has the role's lock. With an unusable /run it just hears nothing."""

    def __init__(self, role: str, kind: int = socket.SOCK_STREAM) -> None:
        self._path = runtime.path(f"{role}.sock")
        self._socket: socket.socket | None = None
        if runtime.owner(role) != os.getpid():
            return
        listening = socket.socket(socket.AF_UNIX, kind | socket.SOCK_NONBLOCK)
        try:
            runtime.remove(self._path)
            listening.bind(self._path)
            os.chmod(self._path, 0o600)
            listening.listen(64)
            self._socket = listening
        except OSError as error:
            log.warning(f"other commands cannot reach this {role}", error)
            listening.close()

    def fds(self) -> list[int]:
        return [] if self._socket is None else [self._socket.fileno()]

    def accept(self, ready: set[int]) -> socket.socket | None:
        if self._socket is None or self._socket.fileno() not in ready:
            return None
        with log.survive("cannot take a request", OSError):
            connection, _ = self._socket.accept()
            peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
            if (uid := _CREDENTIALS.unpack(peer)[1]) == 0:
                return connection
            log.warning(f"refusing a request from user {uid}")
            connection.close()
        return None

    def serve(
        self, ready: set[int], handle: Handler, undo: Callable[[], object] | None = None
    ) -> None:
        if (connection := self.accept(ready)) is not None:
            answer(connection, handle, undo)

    def close(self) -> None:
        listening, self._socket = self._socket, None
        if listening is not None:
            runtime.remove(self._path)
            listening.close()


def exchange(
    connection: socket.socket, request: Message, fds: Sequence[int], seconds: float
) -> Message | None:
    """None if the other side went away without acting."""
    data = encode({**request, "verbose": True} if is_verbose() else request)
    connection.settimeout(seconds)
    try:
        connection.sendall(data[socket.send_fds(connection, [data], fds) if fds else 0 :])
        connection.shutdown(socket.SHUT_WR)
        data = _receive(connection, seconds, [])
    except ConnectionError as error:
        log.debug("the other side went away", error)
        return None
    if not data:
        return None
    reply = parse_reply(data, lambda entry: print_entry(log.Entry(*entry)))
    for text in reply.pop("warnings", ()):
        warnings.warn(text, ContractWarning, stacklevel=2)
    del reply["version"]
    return reply


def ask(
    role: str, request: Message, fds: Sequence[int] = (), seconds: float = REPLY_SECONDS
) -> Message | None:
    """None if nobody has the role."""
    end = time.monotonic() + seconds
    while pid := runtime.owner(role):
        found = process(pid, 0)
        if time.monotonic() > end or (found and found.stopped):
            raise ContractError(
                NtStatus.DEVICE_BUSY,
                f"the wddmkms {role} (pid {pid}) does not answer; `wddmkms stop` ends it",
            )
        # It may be just starting or just leaving.
        not_yet = log.survive(f"no answer from the {role}", OSError, priority=log.DEBUG)
        with socket.socket(socket.AF_UNIX) as connection, not_yet:
            connection.settimeout(seconds)
            connection.connect(runtime.path(f"{role}.sock"))
            if (reply := exchange(connection, request, fds, seconds)) is not None:
                return reply
        time.sleep(0.02)
    return None
