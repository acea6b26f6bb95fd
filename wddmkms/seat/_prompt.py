"""Whether the console is waiting for a person."""

import os

from wddmkms.seat import _vt as vt
from wddmkms.seat._sysfs import entries, read_text

_PROMPTS = ("agetty", "getty", "mingetty", "login", "sulogin", "bash", "sh")
_TTY_MAJOR = 4


def prompt_is_waiting() -> bool:
    if any(name.startswith("ask.") for name in entries("/run/systemd/ask-password")):
        return True
    front = str(os.makedev(_TTY_MAJOR, vt.active()))
    for pid in filter(str.isdigit, entries("/proc")):
        head, _, tail = read_text(f"/proc/{pid}/stat").rpartition(") ")
        if head.partition("(")[2] in _PROMPTS and tail.split()[4:5] == [front]:
            return True
    return False
