"""A process that gives a graphics VT back if we are killed.

The kernel would reset that VT at the next switch, but it does not tell fbcon, which then draws
nothing on any text VT. The guardian is a waiting shell and no fork of ours: a fork would inherit
the mapped buffers, and with them keep the card open and its master taken.
"""

import os
import sys
from contextlib import suppress

from wddmkms.seat import _runtime as runtime
from wddmkms.seat._master import await_exit
from wddmkms.seat._owned_vt import OwnedVt, reset_abandoned_vts

_EXIT_SECONDS = 10.0
# In the background, so that init reaps it: a zombie of ours would hold up a shutdown.
_SCRIPT = 'exec 3<&0 >/dev/null 2>&1; { read -r _ <&3 || exec "$@"; } &'
_WAIT = ["/bin/sh", "-c", _SCRIPT, "wddmkms-guardian"]


class Guardian:
    def __init__(self) -> None:
        self._pipe: int | None = None

    def cover(self, owned_vt: OwnedVt | None) -> None:
        if self._pipe is not None or owned_vt is None or not owned_vt.graphics:
            return
        read, self._pipe = os.pipe()
        command = [*_WAIT, sys.executable, "-P", "-m", __name__, str(os.getpid())]
        with suppress(OSError):
            as_input = [(os.POSIX_SPAWN_DUP2, read, 0)]
            pid = os.posix_spawn(_WAIT[0], command, os.environ, file_actions=as_input, setsid=True)
            os.waitpid(pid, 0)
        os.close(read)

    def close(self) -> None:
        if self._pipe is not None:
            with suppress(OSError):
                os.write(self._pipe, b"\n")
            os.close(self._pipe)


if __name__ == "__main__":
    await_exit(int(sys.argv[1]), _EXIT_SECONDS)  # or logind would find master still taken
    if not (runtime.owner(runtime.SCREEN) or runtime.owner(runtime.HOLDER)):
        reset_abandoned_vts()
