"""Gets a request to the holder, starting one if there is none."""

import os
import socket
import sys
from collections.abc import Callable, Sequence

from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus, warn
from wddmkms.daemon._channel import REPLY_SECONDS, ask, exchange
from wddmkms.daemon._messages import Message
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._access import CardAccess


def _fork(connection: socket.socket) -> None:
    """For our own commands, which have no threads yet and everything imported."""
    from wddmkms.holder._holder import detach_and_serve

    if (pid := os.fork()) == 0:
        detach_and_serve(connection.detach())
    os.waitpid(pid, 0)


def _execute(connection: socket.socket) -> None:
    """For other people's programs, whose memory and threads are not ours to copy."""
    import subprocess

    code = (
        "import sys; sys.path[:] = sys.argv[2:];"
        "from wddmkms.holder._holder import detach_and_serve; detach_and_serve(int(sys.argv[1]))"
    )
    fd, search = connection.fileno(), [os.path.abspath(entry) for entry in sys.path]
    command = [sys.executable, "-I", "-c", code, str(fd), *search]
    try:
        subprocess.run(command, stdin=subprocess.DEVNULL, pass_fds=[fd], timeout=REPLY_SECONDS)
    except subprocess.TimeoutExpired:
        raise TimeoutError from None


def tell_holder(
    request: Message, fds: Sequence[int] = (), start: Callable[[socket.socket], None] = _fork
) -> Message:
    for _ in range(3):  # another command may start a holder between our look and our own start
        reply = ask(runtime.HOLDER, request, fds)
        if reply is None:
            ours, theirs = socket.socketpair()
            with ours:
                try:
                    with theirs:
                        start(theirs)
                    reply = exchange(ours, request, fds, REPLY_SECONDS)
                except TimeoutError:
                    message = "the holder does not answer; `wddmkms stop` ends it"
                    raise ContractError(NtStatus.IO_TIMEOUT, message) from None
        if reply is not None:
            return reply
    raise ContractError(NtStatus.UNSUCCESSFUL, "the holder ended without an answer; try again")


def keep(ownership: Ownership) -> None:
    """Clause R15 for a library caller: the holder keeps a copy of its descriptor."""
    access = ownership.access
    if not isinstance(access, CardAccess):
        return
    vt = access.owned_vt.number if access.owned_vt else 0
    try:
        tell_holder(
            {"op": "keep", "vt": vt, "fb_id": ownership.outputs[0].fb_id}, [access.fd], _execute
        )
    except (ContractError, OSError) as error:
        ownership.cancel_hand_on()
        warn(f"the picture will last only while this adapter is open: {error}")
    else:
        access.forget_vt()
