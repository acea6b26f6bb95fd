"""What `panic` and the armed service say to each other when the service draws for the command.

Each packet is words with NUL between them, since to import json would delay the first frame.

    command   release, timeout, the locale's variables, message
    service   TAKEN, unless the command has given up and shut its side for reading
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


def pack(*words: str) -> bytes:
    return os.fsencode("\0".join(words))


def unpack(packet: bytes) -> list[str]:
    return os.fsdecode(packet).split("\0")
