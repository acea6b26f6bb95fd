"""The socket of a resident process: one request and one reply for each connection, root only."""

import os
import select
import socket
import struct
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress

from wddmkms.contract._status import ContractError, ContractWarning, NtStatus, translate
from wddmkms.daemon._messages import Message, encode, failure, parse_reply, parse_request
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._master import process

Handler = Callable[[Message, list[int]], Message]

REPLY_SECONDS = 20.0
_REQUEST_SECONDS = 1.0
_LARGEST = 4 << 20
_CREDENTIALS = struct.Struct("iII")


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


def answer(connection: socket.socket, handle: Handler, seconds: float = _REQUEST_SECONDS) -> None:
    fds: list[int] = []
    with connection, suppress(OSError):
        try:
            data = _receive(connection, seconds, fds)
            if _gave_up(connection):  # it was told that nothing happened
                return
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ContractWarning)
                reply = handle(parse_request(data), fds)
            reply["warnings"] = [str(warning.message) for warning in caught]
        except ContractError as error:
            reply = failure(error)
        except OSError as error:
            reply = failure(translate(error))
        finally:
            for fd in fds:
                os.close(fd)
        connection.sendall(encode(reply))


class Listener:
    """For the process that has the role's lock. With an unusable /run it just hears nothing."""

    def __init__(self, role: str) -> None:
        self._path = runtime.path(f"{role}.sock")
        self._socket: socket.socket | None = None
        if runtime.owner(role) != os.getpid():
            return
        listening = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
        try:
            runtime.remove(self._path)
            listening.bind(self._path)
            os.chmod(self._path, 0o600)
            listening.listen(64)
            self._socket = listening
        except OSError:
            listening.close()

    def fds(self) -> list[int]:
        return [] if self._socket is None else [self._socket.fileno()]

    def serve(self, ready: set[int], handle: Handler) -> None:
        if self._socket is None or self._socket.fileno() not in ready:
            return
        with suppress(OSError):
            connection, _ = self._socket.accept()
            peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
            if _CREDENTIALS.unpack(peer)[1] == 0:
                answer(connection, handle)
            connection.close()

    def close(self) -> None:
        listening, self._socket = self._socket, None
        if listening is not None:
            runtime.remove(self._path)
            listening.close()


def exchange(
    connection: socket.socket, request: Message, fds: Sequence[int], seconds: float
) -> Message | None:
    """None if the other side went away without acting."""
    data = encode(request)
    connection.settimeout(seconds)
    try:
        connection.sendall(data[socket.send_fds(connection, [data], fds) if fds else 0 :])
        connection.shutdown(socket.SHUT_WR)
        data = _receive(connection, seconds, [])
    except ConnectionError:
        return None
    if not data:
        return None
    reply = parse_reply(data)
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
        with socket.socket(socket.AF_UNIX) as connection, suppress(OSError):
            connection.settimeout(seconds)
            connection.connect(runtime.path(f"{role}.sock"))
            if (reply := exchange(connection, request, fds, seconds)) is not None:
                return reply
        time.sleep(0.02)
    return None
