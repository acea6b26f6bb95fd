"""What would keep the failure of a user's unit from getting a screen."""

import os
from collections.abc import Iterator

from wddmkms.daemon._config import Config
from wddmkms.install._faults import Fault, unit_facts
from wddmkms.report._report import InputError
from wddmkms.report.units._name import Unit
from wddmkms.report.units._systemctl import show


def user_unit_faults(config: Config, path: str) -> Iterator[Fault]:
    for name in [name for name in config.units if "/" in name]:
        user = name.partition("/")[0]
        try:
            unit = Unit.named(name)
        except InputError:
            remedy = f"correct it in {path}, or add the user; then restart wddmkms-watch.service"
            yield Fault(f"`units` names {name}, and there is no user {user}", remedy)
            continue
        if unit_facts(f"user@{unit.uid}.service").get("ActiveState") == "inactive":
            yield Fault(
                f"`units` names {name}, and the units of {user} do not run until {user} logs in",
                f"run `loginctl enable-linger {user}`",
            )
        elif _is_missing(unit):
            remedy = f"correct it in {path}; as {user}, `systemctl --user list-unit-files` has them"
            yield Fault(f"`units` names {name}, and {user} has no such unit", remedy)


def _is_missing(unit: Unit) -> bool:
    can_ask = unit.is_valid and os.geteuid() in (0, unit.uid)
    return can_ask and show(unit, ["LoadState"]).get("LoadState") == "not-found"
