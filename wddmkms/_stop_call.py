"""`wddmkms.stop_screen`. The screen runs in a child process (`cli/_for_library.py`).

A stop screen needs signal handlers, a VT and the log's outputs, all of which belong to a whole
process. In a child it takes none of the caller's, and so any thread can ask for it.
"""

import fcntl
import json
import os
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from wddmkms import _log
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.report._files import open_log
from wddmkms.report._report import MESSAGE_LIMIT, InputError
from wddmkms.seat._descriptors import memory_file

_CHILD = (
    "import sys; sys.path[:] = sys.argv[2:];"
    "from wddmkms.cli._for_library import main; main(int(sys.argv[1]))"
)
_LONGEST_TIMEOUT = 1e9  # as for --timeout
_LONGEST_REPLY = 64 * 1024
_ENDING_SECONDS = 20.0  # for the child to give the display back, even if the GPU hangs


def stop_screen(
    message: str,
    *,
    log: str | os.PathLike[str] | Sequence[str] | None = None,
    timeout: float | None = None,
) -> None:
    """Show the stop screen as `wddmkms panic` does, and return when it has ended.

    `log` is a file's path, or a list of lines. A string is always a path. `timeout` is in
    seconds; the default is the config's. It needs root, and fails by `ContractError`.
    """
    _check(message, timeout)
    with ExitStack() as stack:
        try:
            log_fd = None if log is None else _for_child(stack, _open_log(log))
            if os.geteuid() != 0:
                raise ContractError(NtStatus.ACCESS_DENIED, "a stop screen needs root")
            seconds = None if timeout is None else float(timeout)
            request = {"message": message, "log": log_fd, "timeout": seconds, "caller": os.getpid()}
            request_fd = _for_child(stack, _in_memory(json.dumps(request)))
            channel = _start_child(stack, request_fd, log_fd)
        except OSError as error:
            failure = f"cannot start the stop screen's process: {error}"
            raise ContractError(NtStatus.UNSUCCESSFUL, failure) from error
        _await_end(channel)


def _invalid(problem: str) -> ContractError:
    return ContractError(NtStatus.INVALID_PARAMETER, problem)


def _check(message: object, timeout: object) -> None:
    if not isinstance(message, str):
        raise _invalid(f"the message must be a str, not {type(message).__name__}")
    if len(message) > MESSAGE_LIMIT:
        raise _invalid(f"the message is longer than {MESSAGE_LIMIT // 1024} KiB; put it in `log`")
    is_seconds = isinstance(timeout, int | float) and 0 <= timeout <= _LONGEST_TIMEOUT
    if timeout is not None and (isinstance(timeout, bool) or not is_seconds):
        raise _invalid(f"timeout must be None or from 0 to 1e9 seconds, not {timeout!r}")


def _open_log(log: object) -> int:
    if isinstance(log, str | os.PathLike):
        path = os.fsdecode(log)
        try:
            return open_log(path)
        except (InputError, ValueError) as error:
            if "\n" in path:
                raise _invalid("a str as `log` is a path; pass text as text.splitlines()") from None
            is_ours = isinstance(error, InputError)
            raise _invalid(str(error) if is_ours else f"{path!r} is no path: {error}") from None
    is_list = isinstance(log, Sequence) and not isinstance(log, bytes | bytearray)
    lines: Any = log
    if not is_list or not all(isinstance(line, str) for line in lines):
        raise _invalid("`log` must be a path, or a list of lines that are each a str")
    return _in_memory("".join(line.removesuffix("\n") + "\n" for line in lines))


def _in_memory(text: str) -> int:
    """A file that needs no disk, and that no other user can see."""
    with open(memory_file("wddmkms"), "w+b") as file:
        file.write(text.encode(errors="backslashreplace"))
        file.seek(0)
        return os.dup(file.fileno())


def _for_child(stack: ExitStack, fd: int) -> int:
    """Above 2, since the caller may have closed its standard descriptors."""
    try:
        copy = fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, 3)
    finally:
        os.close(fd)
    stack.callback(os.close, copy)
    return copy


def _start_child(stack: ExitStack, request_fd: int, log_fd: int | None) -> socket.socket:
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    stack.enter_context(ours)
    with theirs:
        ours.settimeout(None)  # the caller may have set a default
        search = [os.path.abspath(entry) for entry in sys.path]
        child = subprocess.Popen(
            [sys.executable or "", "-I", "-c", _CHILD, str(request_fd), *search],
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            pass_fds=[request_fd, *filter(None, [log_fd])],
            start_new_session=True,  # Ctrl+C is for the caller to answer
        )
    stack.callback(_end_child, child, ours)
    return ours


def _end_child(child: "subprocess.Popen[bytes]", channel: socket.socket) -> None:
    """Also after a KeyboardInterrupt: the display is back before the caller goes on."""
    with _log.survive("cannot tell the stop screen to end", OSError, priority=_log.DEBUG):
        channel.shutdown(socket.SHUT_RDWR)
    with _log.survive("the stop screen's process has not ended", subprocess.TimeoutExpired):
        child.wait(_ENDING_SECONDS)


def _await_end(channel: socket.socket) -> None:
    while data := channel.recv(_LONGEST_REPLY):
        reply = json.loads(data)
        if "entry" in reply:
            for output in _log.outputs:
                output(_log.Entry(*reply["entry"]))
        elif reply["status"] == NtStatus.SUCCESS:
            return
        else:
            raise ContractError(NtStatus(reply["status"]), reply["error"])
    raise ContractError(
        NtStatus.UNSUCCESSFUL,
        "the stop screen's process was killed or could not start; `wddmkms stop` repairs what it"
        " left",
    )
