"""`panic` as the child of `wddmkms.stop_screen`.

The request is in a file. Standard input is a socket that takes the log's entries and then the
result, and whose end says that the caller has gone or given up.
"""

import _thread
import fcntl
import json
import os
import signal
import socket
from functools import partial
from typing import Any

from wddmkms import _log as log
from wddmkms.cli._main import fill_closed_descriptors
from wddmkms.cli._settings import choice_of, read_config
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.seat._master import find_master
from wddmkms.stopscreen import _logs as logs
from wddmkms.stopscreen._display_finder import DisplayFinder
from wddmkms.stopscreen._incident import DismissPolicy
from wddmkms.stopscreen._panic import message_incident, panic, printed_if_unseen

_LONGEST_ERROR = 2000


def _borrow_from(caller: int, ownership: Ownership) -> None:
    """A program that asks for the screen does not mind lending its own display."""
    card = ownership.card
    with log.survive("cannot tell whether the caller has the display", OSError):
        if card is not None and not card.is_fbdev and not ownership.try_take():
            master = find_master(card)
            if master is not None and master.pid == caller:
                ownership.set_options(force=True)


def _show(request: dict[str, Any]) -> None:
    config = read_config(None)
    incident = message_incident(request["message"])
    if request["log"] is not None:
        os.set_inheritable(request["log"], False)
        incident = incident._replace(fetch_log=partial(logs.with_file, request["log"]))
    choice = choice_of(config, None, None, False, False)
    finder = DisplayFinder(choice, config.style, partial(_borrow_from, request["caller"]))
    with printed_if_unseen(incident, choice, config.style):
        panic(finder, incident, DismissPolicy.of(config, request["timeout"]))


def _end_with(channel: socket.socket) -> None:
    with log.survive("the caller has died", OSError, priority=log.INFO):
        channel.recv(1)
    os.kill(os.getpid(), signal.SIGTERM)


def _forward(channel: socket.socket, entry: log.Entry) -> None:
    try:
        flags = socket.MSG_DONTWAIT | socket.MSG_NOSIGNAL
        channel.send(json.dumps({"entry": entry}).encode(), flags)
    except OSError:
        return  # logging never waits, and the journal has the entry


def _take_channel() -> socket.socket:
    channel = socket.socket(fileno=fcntl.fcntl(0, fcntl.F_DUPFD_CLOEXEC, 3))
    channel.setblocking(True)
    os.close(0)
    fill_closed_descriptors()
    return channel


def main(request_fd: int) -> None:
    # What the caller blocks or ignores is inherited.
    for number in (signal.SIGTERM, signal.SIGCHLD):
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    channel = _take_channel()
    with open(request_fd, "rb") as file:
        request = json.load(file)
    log.to_journal()
    log.outputs.append(partial(_forward, channel))
    log.defer()
    _thread.start_new_thread(_end_with, (channel,))
    status, problem = NtStatus.SUCCESS, ""
    try:
        _show(request)
    except ContractError as error:
        status, problem = error.status, str(error)
        log.error("there is no stop screen", error)
    except Exception as error:
        status, problem = NtStatus.UNSUCCESSFUL, f"the stop screen has failed: {error!r}"
        log.error("the stop screen has failed", error)
    log.flush()
    with log.survive("the caller has gone", OSError, priority=log.INFO):
        channel.send(json.dumps({"status": status, "error": problem[:_LONGEST_ERROR]}).encode())
