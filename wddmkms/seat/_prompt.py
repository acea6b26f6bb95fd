"""Whether the console is waiting for a person."""

import os

from wddmkms.seat import _vt as vt
from wddmkms.seat._master import stat_fields
from wddmkms.seat._sysfs import entries, read_text

PASSWORDS = "/run/systemd/ask-password"
_LOGINS = ("agetty", "getty", "mingetty", "login", "sulogin")
_SHELLS = ("sh", "ash", "dash", "bash", "zsh", "fish")
_TTY_MAJOR = 4


def _asks(name: str, arguments: list[str]) -> bool:
    if name in _LOGINS:
        without_asking = ("-f",) if name == "login" else ("-a", "--autologin")
        return not any(word.startswith(without_asking) for word in arguments)
    # A shell with a script or with -c is running a program, such as a kiosk's start script.
    return name in _SHELLS and all(word.startswith("-") and word != "-c" for word in arguments)


def password_is_wanted() -> bool:
    return any(name.startswith("ask.") for name in entries(PASSWORDS))


def prompt_is_waiting() -> bool:
    if password_is_wanted():
        return True
    front = str(os.makedev(_TTY_MAJOR, vt.active()))
    foreground: dict[str, str] = {}
    parents = set()
    for pid in filter(str.isdigit, entries("/proc")):
        name, fields = stat_fields(pid)
        if len(fields) > 5 and fields[0] != "Z":
            parent, group, _, terminal, terminals_group = fields[1:6]
            if terminal == front and group == terminals_group:
                foreground[pid] = name
                parents.add(parent)
    # One with a child in the foreground waits for that, as a login shell does in its profile.
    return any(
        _asks(name, read_text(f"/proc/{pid}/cmdline").rstrip("\0").split("\0")[1:])
        for pid, name in foreground.items()
        if pid not in parents
    )
