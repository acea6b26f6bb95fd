"""Asking a unit's own manager. A user's is asked as that user, and can answer what it likes."""

from collections.abc import Sequence

from wddmkms.report._command import output_tail
from wddmkms.report.units._account import Account
from wddmkms.report.units._name import Unit

_SECONDS = 10.0


def systemctl(uid: int | None, *words: str) -> tuple[str, ...]:
    if uid is None:
        return output_tail(["systemctl", *words], _SECONDS)
    return output_tail(["systemctl", "--user", *words], _SECONDS, Account.of(uid).popen_arguments())


def show(unit: Unit, properties: Sequence[str]) -> dict[str, str]:
    """Empty if the manager does not answer."""
    lines = systemctl(unit.uid, "show", f"--property={','.join(properties)}", "--", unit.name)
    return dict(line.partition("=")[::2] for line in lines)
