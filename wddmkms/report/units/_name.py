"""Which unit is meant, and which of the journal's entries are from it or about it.

Anyone can write any field that does not start with an underscore. So each group of matches has
fields that journald takes from the sender's pid, uid or cgroup.
"""

import re
from typing import NamedTuple

from wddmkms.report._event import CORE_DUMPED, full_unit_name
from wddmkms.report._report import InputError

Matches = tuple[str, ...]  # an entry has to have all of them


class Unit(NamedTuple):
    name: str  # with its type
    uid: int | None = None  # whose `systemd --user` has it; None for the system's

    @classmethod
    def of_key(cls, key: str) -> "Unit":
        user, slash, name = key.partition("/")
        return cls(name, int(user)) if slash and _is_uid(user) else cls(key)

    @classmethod
    def named(cls, text: str) -> "Unit":
        """UNIT or USER/UNIT, as a person writes it. Looks the user up, which can be slow."""
        user, slash, name = full_unit_name(text).partition("/")
        if not slash or _is_uid(user):
            return cls.of_key(full_unit_name(text))
        import pwd

        try:
            return cls(name, pwd.getpwnam(user).pw_uid)
        except (KeyError, ValueError):
            raise InputError(f"there is no user {user!r} to have the unit {name}") from None

    @property
    def key(self) -> str:
        """UNIT or UID/UNIT: the same in every process, and of use without a user database."""
        return self.name if self.uid is None else f"{self.uid}/{self.name}"

    @property
    def is_valid(self) -> bool:
        """systemd's tools take anything else as a pattern, and answer about other units."""
        return bool(re.fullmatch(r"[A-Za-z0-9:_.\\@-]{1,255}", self.name))

    @property
    def links(self) -> str:
        return "/run/systemd/units" if self.uid is None else f"/run/user/{self.uid}/systemd/units"

    @property
    def run_link(self) -> str:
        """Its manager keeps this link to the invocation id for journald, while the unit runs."""
        return f"{self.links}/invocation:{self.name}"

    @property
    def name_field(self) -> str:
        return "UNIT" if self.uid is None else "USER_UNIT"

    @property
    def run_field(self) -> str:
        return "INVOCATION_ID" if self.uid is None else "USER_INVOCATION_ID"

    @property
    def from_manager(self) -> Matches:
        if self.uid is None:
            return ("_PID=1",)  # as seen from journald's namespace, so no container's
        return (f"_UID={self.uid}", *Unit("init.scope", self.uid).output)

    @property
    def about(self) -> Matches:
        return (f"{self.name_field}={self.name}", *self.from_manager)

    @property
    def output(self) -> Matches:
        """By cgroup and not by uid, since a container's processes have uids of their own."""
        if self.uid is None:
            return (f"_SYSTEMD_UNIT={self.name}",)
        return (f"_SYSTEMD_UNIT={self._service}", f"_SYSTEMD_USER_UNIT={self.name}")

    @property
    def _service(self) -> str:
        """The system's unit that its processes are in."""
        return self.name if self.uid is None else f"user@{self.uid}.service"

    def has_cgroup(self, path: str) -> bool:
        units = [part for part in path.split("/") if part and not part.endswith(".slice")]
        wanted = [self.name] if self.uid is None else [self._service, self.name]
        return units[: len(wanted)] == wanted

    def about_run(self, run: str) -> Matches:
        return (f"{self.run_field}={run}", *self.about)

    def output_of_run(self, run: str) -> Matches:
        # The id alone would not do: for a user's unit, journald reads it from that user's link.
        return (f"_SYSTEMD_INVOCATION_ID={run}", *self.output)

    def log_matches(self, run: str, session_pid: int, boot: str) -> list[Matches]:
        """The entries from and about one run, or without one about all of this boot."""
        if not run:
            return [(boot, *self.output), (boot, *self.about)]
        session = [(boot, f"_PID={session_pid}")] if session_pid else []
        return [*self._core_dumps(boot), self.output_of_run(run), self.about_run(run), *session]

    def _core_dumps(self, boot: str) -> list[Matches]:
        """Of any run. systemd-coredump gives up root before it logs, so its slice tells it."""
        claim: Matches = (boot, f"MESSAGE_ID={CORE_DUMPED}", f"COREDUMP_UNIT={self._service}")
        if self.uid is not None:
            claim += (f"COREDUMP_USER_UNIT={self.name}",)
        return [(*claim, r"_SYSTEMD_SLICE=system-systemd\x2dcoredump.slice"), (*claim, "_UID=0")]


def _is_uid(user: str) -> bool:
    return user.isascii() and user.isdecimal() and len(user) <= 10


def valid_run(run: str) -> str:
    return run if re.fullmatch("[0-9a-f]{32}", run) else ""
