"""Puts the config's health checks in force, and tells what keeps one from working."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from wddmkms import _log as log
from wddmkms.daemon._config import DEFAULT_PATH, Config, load_config
from wddmkms.daemon._health_config import Health
from wddmkms.daemon._installed_health import PATH, encode_checks, installed_checks
from wddmkms.daemon._output import complain
from wddmkms.install._faults import Fault, unit_facts
from wddmkms.report._report import InputError
from wddmkms.report.units._account import Account
from wddmkms.seat._runtime import write_atomically
from wddmkms.watch._scanout import DEBUGFS, readable_cards

UNIT = "wddmkms-health.service"
_INSTALL = "run `wddmkms install`"


def install_checks(root: Path) -> Iterator[str]:
    """Yields what it does. Only root may read the file: a command can have a password in it."""
    config, path = load_config(str(root / DEFAULT_PATH.lstrip("/"))), root / PATH.lstrip("/")
    for problem in config.problems:
        complain(problem)
    if config.health:
        data = encode_checks(config.health)
        if path.is_file() and path.read_bytes() == data:
            yield f"unchanged {path}"
        else:
            write_atomically(str(path), data, durable=True)
            yield f"wrote {path}"
    elif os.path.lexists(path):
        path.unlink()
        yield f"removed {path}"


def health_faults(config: Config, path: str) -> Iterator[Fault]:
    try:
        installed = installed_checks(PATH)
    except InputError:
        yield Fault(f"{PATH} is damaged, so no health check runs", _INSTALL)
        return
    except OSError as error:
        log.info("cannot tell which health checks are installed", error)
        return
    yield from _differences(config.health, installed, path)
    if installed:
        facts = unit_facts(UNIT)
        if facts and (facts.get("ActiveState"), facts.get("UnitFileState")) != (
            "active",
            "enabled",
        ):
            remedy = f"run `systemctl enable --now {UNIT}`; `journalctl -u {UNIT}` has its log"
            yield Fault(f"{UNIT} is not both running and enabled", remedy)
    for check in config.health:
        yield from _of_check(check, path)


def _differences(
    wanted: tuple[Health, ...], installed: tuple[Health, ...], path: str
) -> Iterator[Fault]:
    new, old = ({check.unit: check for check in checks} for checks in (wanted, installed))
    for unit in new | old:
        if unit not in old:
            yield Fault(f"the health check of {unit} is not installed", _INSTALL)
        elif unit not in new:
            yield Fault(f"a health check of {unit} is installed, and {path} has none", _INSTALL)
        elif new[unit] != old[unit]:
            yield Fault(f"the installed health check of {unit} differs from {path}", _INSTALL)


def _of_check(check: Health, path: str) -> Iterator[Fault]:
    if check.command and not shutil.which(check.command[0], path=Account(0, 0).environment["PATH"]):
        yield Fault(
            f"the health command of {check.unit} cannot run: there is no {check.command[0]}",
            f"install it, or give its full path in {path}",
        )
    if check.frame_timeout and os.geteuid() == 0 and not readable_cards():
        yield Fault(
            f"frame_timeout cannot judge {check.unit}: no adapter has a state in {DEBUGFS}",
            "run `systemctl start sys-kernel-debug.mount`; if that does not help, use a command",
        )
