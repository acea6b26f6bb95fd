"""Just enough of a VNC client to resize a head, which QEMU passes on to the guest as a hotplug."""

import socket
import struct

_NO_PASSWORD = _SHARED = b"\1"
_SET_DESKTOP_SIZE = 251


def resize(path, width, height):
    with socket.socket(socket.AF_UNIX) as server, server.makefile("rb") as replies:
        server.settimeout(30)
        server.connect(str(path))
        server.sendall(replies.read(12))  # its own version
        assert _NO_PASSWORD in replies.read(replies.read(1)[0])
        server.sendall(_NO_PASSWORD)
        assert replies.read(4) == bytes(4)
        server.sendall(_SHARED)
        replies.read(int.from_bytes(replies.read(24)[20:]))  # the size, the format and the name
        screen = struct.pack(">I4HI", 0, 0, 0, width, height, 0)
        server.sendall(struct.pack(">BxHHBx", _SET_DESKTOP_SIZE, width, height, 1) + screen)
        assert replies.read(1)
