"""A child that gives a graphics VT back if its parent is killed.

The kernel would reset that VT at the next switch, but it does not tell fbcon, which then draws
nothing on any text VT.
"""

import os
from contextlib import suppress

from wddmkms.seat import _runtime as runtime
from wddmkms.seat._lease import Lease, mend_abandoned
from wddmkms.seat._master import await_exit

_EXIT_SECONDS = 10.0


class Guardian:
    def __init__(self) -> None:
        self._pid = self._pipe = 0

    def cover(self, lease: Lease | None) -> None:
        if self._pid or lease is None or not lease.graphics:
            return
        parent = os.getpid()
        read, self._pipe = os.pipe()
        try:
            self._pid = os.fork()
        except OSError:
            self._pid = -1
        if self._pid == 0:
            try:
                os.dup2(read, 0)
                os.closerange(1, os.sysconf("SC_OPEN_MAX"))
                if not os.read(0, 1):
                    await_exit(parent, _EXIT_SECONDS)  # or logind would find master taken
                    if not (runtime.owner(runtime.SCREEN) or runtime.owner(runtime.HOLDER)):
                        mend_abandoned()
            finally:
                os._exit(0)
        os.close(read)

    def close(self) -> None:
        if self._pid:
            with suppress(OSError):
                os.write(self._pipe, b"x")
            os.close(self._pipe)
