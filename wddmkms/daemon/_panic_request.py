"""What `panic` and the armed service say to each other when the service draws for the command.

Each packet is words with NUL between them, since to import json would delay the first frame.

    command   release, timeout, the locale's variables, message
    service   TAKEN, unless the command has given up and shut the socket
    service   SHOWN and what --json prints; or BUSY and the error; or it hangs up
    command   shuts its side for writing, or dies, to end the screen
    service   ENDED once the display is back; or it hangs up, because it is stopping

After a hang-up the command draws for itself. A service of another release hangs up at once, so
this is no stable format.
"""

import os

SOCKET = "/run/wddmkms/watch.sock"
LONGEST = 16 * 1024
TAKEN, SHOWN, BUSY, ENDED = "taken", "shown", "busy", "ended"
ANSWER_SECONDS = 20.0  # to take or to give back a display, even if the GPU hangs


def pack(*words: str) -> bytes:
    return os.fsencode("\0".join(words))


def unpack(packet: bytes) -> list[str]:
    return os.fsdecode(packet).split("\0")


def receive(fd: int, seconds: float) -> list[str]:
    """No words if none came in time, and one empty word after a hang-up."""
    import select

    return unpack(os.read(fd, LONGEST)) if select.select([fd], [], [], seconds)[0] else []
