"""A process that gives a graphics VT, or the console, back if we are killed.

The kernel would reset that VT at the next switch, but it does not tell fbcon, which then draws
nothing on any text VT. Until it is needed the guardian is only a waiting shell.

A guardian that an older release started runs this module by name, so the name has to stay.
"""

import os
import sys

from wddmkms import _log as log
from wddmkms.seat import _fbcon as fbcon
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._master import await_exit
from wddmkms.seat._owned_vt import OwnedVt, reset_abandoned_vts
from wddmkms.seat._spawn import spawn_module

_EXIT_SECONDS = 10.0
# A line on the pipe means that we ended in order; its end without one, that we were killed.
_SCRIPT = 'read -r _ <&3 || exec "$@"'


class Guardian:
    def __init__(self) -> None:
        self._pipe: int | None = None

    def protect(self, owned_vt: OwnedVt | None) -> None:
        if owned_vt is not None and owned_vt.graphics:
            self.start()

    def start(self) -> None:
        if self._pipe is not None:
            return
        read, self._pipe = os.pipe()
        with log.survive("no process will give the VT back if this one is killed", OSError):
            spawn_module(__name__, [os.getpid()], {3: read}, script=_SCRIPT)
        os.close(read)

    def close(self) -> None:
        if self._pipe is not None:
            with log.survive("the VT's guardian had already ended", OSError):
                os.write(self._pipe, b"\n")
            os.close(self._pipe)


def _after_kill(pid: int) -> None:
    log.to_journal()
    await_exit(pid, _EXIT_SECONDS)  # or logind would find master still taken
    with log.survive(f"cannot give back the VT of process {pid}", OSError, priority=log.ERROR):
        if not runtime.is_anything_running() and reset_abandoned_vts():
            log.warning(f"process {pid} was killed; its VT has been given back")
    if fbcon.repair():
        log.warning(f"process {pid} was killed; the console is back")


if __name__ == "__main__":
    _after_kill(int(sys.argv[1]))
