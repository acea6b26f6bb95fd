"""Stands in for `kms` of tomba/pykms, which is on neither PyPI nor Debian 12.

It has what the example uses, and leaves the descriptor as the real `Card` does: non-blocking, DRM
master, and with universal planes and atomic switched on.
"""

import fcntl
import os
import struct
from pathlib import Path
from typing import NamedTuple

SET_MASTER, SET_CLIENT_CAP = 0x641E, 0x4010640D
UNIVERSAL_PLANES, ATOMIC = 2, 3


class Connector(NamedTuple):
    id: int
    connected: bool


class Card:
    def __init__(self):
        self.fd = os.open("/dev/dri/card0", os.O_RDWR | os.O_NONBLOCK)
        fcntl.ioctl(self.fd, SET_MASTER)
        for capability in (UNIVERSAL_PLANES, ATOMIC):
            fcntl.ioctl(self.fd, SET_CLIENT_CAP, struct.pack("QQ", capability, 1))
        self.connectors = [
            Connector(
                int((folder / "connector_id").read_text()),
                (folder / "status").read_text() != "disconnected\n",
            )
            for folder in sorted(Path("/sys/class/drm").glob("card0-*"))
        ]
