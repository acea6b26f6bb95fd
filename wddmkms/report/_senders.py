"""Whose priority 0 entries in the journal are emergencies: those where root chose the priority."""

import os
import stat
from collections.abc import Callable
from contextlib import suppress

from wddmkms import _log as log

_PROGRAM_FOLDERS = (
    *("/bin", "/sbin", "/usr/bin", "/usr/sbin", "/usr/local/bin", "/usr/local/sbin"),
    *("/usr/libexec", "/usr/libexec/openssh", "/usr/lib/openssh", "/usr/lib/dbus-1.0"),
    *("/usr/lib/polkit-1", "/usr/lib/xorg", "/usr/lib/snapd"),
)


class Senders:
    def __init__(self) -> None:
        # Listed now, because the armed service may not touch the disk when an entry comes.
        self._set_uid = _set_uid_programs()

    def objection(self, field: Callable[[str], str]) -> str:
        """Why the entry with these fields is no emergency; empty if it is one."""
        if field("_TRANSPORT") in ("kernel", "audit"):
            return "it came through the kernel"
        if field("_UID") != "0":
            return "it is not from root"
        # There any line that starts with "<0>" has priority 0, and the journal does not record
        # whether the line or the stream set it. A unit's own output always has a tag, so a stream
        # without one is systemd-cat's; `Journal` then looks at its other lines.
        if field("_TRANSPORT") == "stdout" and field("SYSLOG_IDENTIFIER"):
            return "it is a program's output, which may repeat a user's text; use logger -p emerg"
        if field("CONTAINER_ID"):
            return "it is a container's output"
        # Its caller can make the journal's socket its standard error, and word its complaints.
        if field("_EXE").removesuffix(" (deleted)") in self._set_uid:
            return "it is from a set-uid program, which any user can run"
        return ""


def _set_uid_programs() -> frozenset[str]:
    found = set()
    # The journal gives the real path, and /bin is often a link.
    for folder in set(map(os.path.realpath, _PROGRAM_FOLDERS)):
        with (
            log.survive(f"cannot list the set-uid programs in {folder}", OSError),
            suppress(FileNotFoundError),
            os.scandir(folder) as entries,
        ):
            for entry in entries:
                with suppress(FileNotFoundError):
                    if entry.stat(follow_symlinks=False).st_mode & stat.S_ISUID:
                        found.add(entry.path)
    return frozenset(found)
