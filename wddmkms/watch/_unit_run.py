"""One run of a unit whose health is checked: whether it goes on, whose it is, and its end."""

import re
import time

from wddmkms import _log as log
from wddmkms.report.units._account import Account
from wddmkms.report.units._name import Unit, valid_run
from wddmkms.report.units._systemctl import show, systemctl
from wddmkms.report.units._verdict import write_verdict
from wddmkms.seat._sysfs import link, read_text

_PROPERTIES = ("SubState", "InvocationID", "MainPID", "User", "UID", "GID", "PAMName", "TTYPath")
_LOOK_SECONDS, _LONGEST_WAIT = 1.0, 10.0


def _facts(unit: Unit) -> dict[str, str]:
    """Empty unless it is past its start, and not stopping."""
    if not (facts := show(unit, _PROPERTIES)):
        log.warning(f"cannot check {unit.name}", TimeoutError("its systemd does not answer"))
    is_running = facts.get("SubState") == "running" and valid_run(facts.get("InvocationID", ""))
    return facts if is_running else {}


def await_run(unit: Unit, title: str) -> "Run":
    """Reading the link is cheap. systemd is asked while there is one, less and less often."""
    wait = _LOOK_SECONDS
    while True:
        time.sleep(wait)
        if not (linked := link(unit.run_link)):
            wait = _LOOK_SECONDS
        elif facts := _facts(unit):
            return Run(unit, title, linked, facts)
        else:
            wait = min(wait * 1.5, _LONGEST_WAIT)


class Run:
    def __init__(self, unit: Unit, title: str, linked: str, facts: dict[str, str]) -> None:
        self._unit, self.title, self._linked, self._facts = unit, title, linked, facts
        self._id = facts["InvocationID"]

    def seems_to_go_on(self) -> bool:
        """Without a fork. With RestartMode=direct it also says so of a run that is over."""
        return link(self._unit.run_link) == self._linked

    def goes_on(self) -> bool:
        facts = _facts(self._unit) if self.seems_to_go_on() else {}
        if facts.get("InvocationID") != self._id:
            return False
        self._facts = facts
        return True

    @property
    def vt(self) -> str:
        """Like tty7, if the unit names one."""
        named = re.fullmatch(r"/dev/(tty[1-9]\d?)", self._facts.get("TTYPath", ""))
        return named[1] if named else ""

    def account(self) -> Account:
        """By User=, and not by its process, which is root's for a moment as it starts."""
        if self._unit.uid is not None:  # whatever that user's manager says
            return Account.of(self._unit.uid)
        if self._facts.get("User") == "":
            return Account.of(0)
        uid, gid = self._facts.get("UID", ""), self._facts.get("GID", "")
        if not uid.isdecimal():
            raise OSError(f"systemd does not know the user of {self.title} yet")
        return Account.of(int(uid), int(gid) if gid.isdecimal() else None)

    def _session(self) -> list[str]:
        """PAMName= moves the processes there, and one that is left would keep the display."""
        if self._unit.uid is not None or not self._facts.get("PAMName"):
            return []
        cgroups = read_text(f"/proc/{self._facts.get('MainPID')}/cgroup")
        scope = r"^\d+:[^:]*:/user\.slice/user-\d+\.slice/(session-\w+\.scope)$"
        return re.findall(scope, cgroups, re.MULTILINE)[:1]

    def kill(self, verdict: str) -> None:
        """SIGKILL ends a stopped process too, and systemd counts SIGTERM as a clean end."""
        if not self.goes_on():
            return
        write_verdict(self._unit.key, self._id, verdict)
        log.warning(f"killing {self.title}: {verdict}")
        # The main process first: one that saw its children go might exit with 0.
        names = [self._unit.name, *self._session()]
        systemctl(self._unit.uid, "kill", "--signal=KILL", "--", *names)
        time.sleep(_LOOK_SECONDS)
        if self.goes_on():
            log.error(f"{self.title} still runs after SIGKILL; it may be stuck in the kernel")
