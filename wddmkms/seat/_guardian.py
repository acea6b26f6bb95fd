"""A child that gives a graphics VT back if its parent is killed.

The kernel would reset that VT at the next switch, but it does not tell fbcon, which then draws
nothing on any text VT.
"""

import os
import time
from contextlib import suppress

from wddmkms.seat import _runtime as runtime
from wddmkms.seat._lease import Lease, mend_abandoned

_EXIT_SECONDS = 0.1  # the parent's other descriptors and its locks go in no fixed order


class Guardian:
    def __init__(self) -> None:
        self._pid = self._pipe = 0

    def cover(self, lease: Lease | None) -> None:
        if self._pid or lease is None or not lease.graphics:
            return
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
                    time.sleep(_EXIT_SECONDS)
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
