"""Output that a closed, full or stopped terminal cannot turn into a failure or a hang."""

import os
import select
from contextlib import suppress

_PATIENCE = 0.5


def write_line(fd: int, text: str) -> None:
    data = f"{text}\n".encode(errors="replace")
    with suppress(OSError):
        while data and select.select([], [fd], [], _PATIENCE)[1]:
            data = data[os.write(fd, data[: select.PIPE_BUF]) :]


def complain(text: object) -> None:
    """One line on standard error. Paths and names from outside can carry escapes."""
    write_line(2, "wddmkms: " + "".join(c if c.isprintable() else " " for c in str(text)))
