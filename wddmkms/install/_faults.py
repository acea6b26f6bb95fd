"""What in a machine's set-up would keep a stop screen from appearing."""

import os
import re
import shutil
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.daemon._config import DEFAULT_PATH, Config
from wddmkms.install import _dracut as dracut
from wddmkms.install import _package as package
from wddmkms.report._command import output_tail
from wddmkms.report._event import full_unit_name
from wddmkms.report._programs import find_program
from wddmkms.report.last_boot._boots import UNIT as _LAST_CRASH_UNIT
from wddmkms.report.last_boot._pstore import has_backend
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import card_at, ranked_cards
from wddmkms.seat._master import find_master
from wddmkms.seat._sysfs import read_number, read_text

WATCH_UNIT, KEXEC_UNIT = "wddmkms-watch.service", "wddmkms-kexec.service"
_KDUMP_UNIT = "wddmkms-kdump.service"
_WITHOUT = {
    WATCH_UNIT: "no emergency or failed unit gets a screen after the next boot",
    _KDUMP_UNIT: "no screen comes during a crash dump",
    KEXEC_UNIT: "the mode is not kept across a kexec",
    _LAST_CRASH_UNIT: "the boot after a crash says nothing of it",
}
_PROPERTIES = "LoadState,UnitFileState,ActiveState,ExecStart"
_SYSTEMCTL_SECONDS = 10.0


class Fault(NamedTuple):
    problem: str
    remedy: str


def _systemctl(*words: str) -> tuple[str, ...]:
    return output_tail(["systemctl", "--no-pager", *words], _SYSTEMCTL_SECONDS)


def unit_facts(unit: str) -> dict[str, str]:
    """Empty if systemd does not answer."""
    lines = _systemctl("show", f"--property={_PROPERTIES}", "--", unit)
    return dict(line.partition("=")[::2] for line in lines)


def _reinstall(root: Path) -> str:
    return "reinstall the package" if package.packaged_units(root) else "run `wddmkms install`"


def of_package(root: Path = Path("/")) -> Iterator[Fault]:
    if not package.packaged_units(root):
        return
    if package.has_earlier_install(root):
        problem = "the units of an earlier `wddmkms install` hide the package's"
        yield Fault(problem, f"run `{package.COMMAND} install`")
    if other := package.other_command(root):
        yield Fault(f"{other} hides the package's {package.COMMAND}", "remove that installation")


def of_release(watch_pid: int) -> Iterator[Fault]:
    with log.survive("cannot tell which release is armed", OSError, priority=log.INFO):
        mapped = Path(f"/proc/{watch_pid}/maps").read_bytes()
        if re.search(rb"/wddmkms/_native\.\S+ \(deleted\)", mapped):
            problem = "the armed service still runs the release from before an upgrade"
            yield Fault(problem, f"run `systemctl restart {WATCH_UNIT}`")


def of_our_units(facts: dict[str, dict[str, str]]) -> Iterator[Fault]:
    if not any(facts.values()):
        yield Fault("systemd does not answer", "see `systemctl status`")
        return
    if all(each.get("LoadState") == "not-found" for each in facts.values()):
        yield Fault("the units are not installed", "run `wddmkms install`")
        return
    for unit, each in facts.items():
        if each.get("LoadState") == "not-found":
            yield Fault(f"{unit} is missing, so {_WITHOUT[unit]}", _reinstall(Path("/")))
        elif each.get("LoadState") == "masked":
            remedy = f"run `systemctl unmask {unit}`, then `wddmkms install`"
            yield Fault(f"{unit} is masked, so {_WITHOUT[unit]}", remedy)
        elif each.get("UnitFileState") == "disabled":
            now = "" if unit in (_KDUMP_UNIT, _LAST_CRASH_UNIT) else "--now "
            remedy = f"run `systemctl enable {now}{unit}`"
            yield Fault(f"{unit} is not enabled, so {_WITHOUT[unit]}", remedy)
    watch = facts[WATCH_UNIT]
    program = re.match(r"\{ path=(.*?) ; argv", watch.get("ExecStart", ""))
    if program and not shutil.which(program[1]):
        yield Fault(f"the units run {program[1]}, which is gone", "run `wddmkms install` again")


def ask_about_our_units() -> dict[str, dict[str, str]]:
    return {unit: unit_facts(unit) for unit in _WITHOUT}


def _exists(name: str) -> bool:
    unit = full_unit_name(name)
    if not re.search(r"[*?\[]", unit):
        return unit_facts(unit).get("LoadState") != "not-found"
    # An instance that has not started yet is known only by its template.
    template = re.sub(r"@.*(?=\.\w+$)", "@", unit)
    rows = _systemctl("list-units", "--all", "--plain", "--no-legend", "--", unit)
    rows += _systemctl("list-unit-files", "--no-legend", "--", unit, template)
    names = (row.split()[0] for row in rows if "not-found" not in row)
    return any(fnmatchcase(found, unit) or fnmatchcase(found, template) for found in names)


def of_watched_units(config: Config, path: str) -> Iterator[Fault]:
    for name in config.units:
        if "/" not in name and not _exists(name):
            remedy = f"correct it in {path}; `systemctl list-unit-files` has the names"
            yield Fault(f"`units` names {name}, and there is no such unit", remedy)


def of_config(config: Config, path: str) -> Iterator[Fault]:
    for problem in config.problems:
        yield Fault(problem, "correct it; until then logs are hidden and Alt+Fn is off")
    if not (config.on_emergency or config.on_oops or config.units):
        yield Fault(
            "every trigger is off in the armed service",
            f"set on_emergency, on_oops or units in {path}",
        )
    if config.card and card_at(config.card) is None:
        remedy = f"correct `card` in {path}; `wddmkms probe` lists the adapters"
        yield Fault(f"{config.card} is no adapter, so another will be used", remedy)


def of_display(config: Config, path: str, ours: set[int]) -> Iterator[Fault]:
    """`ours` are the pids of our own processes."""
    cards = ranked_cards()
    card = (card_at(config.card) if config.card else None) or next(iter(cards), None)
    if card is None:
        yield Fault("there is no display adapter", "load the GPU's driver")
    elif not card.is_fbdev and not card.displays()[0]:
        yield Fault(f"no monitor is connected to {card.path}", "plug one in")
    elif not card.is_fbdev and not config.force and os.geteuid() == 0:
        master = find_master(card)
        if master and master.pid not in ours and not vt.front_is_foreign():
            problem = f"{master} holds {card.path}, so a screen has to wait until it ends"
            yield Fault(problem, f"set `force = true` in {path} to borrow the display")


def _how_to_get_kdump(root: Path) -> str:
    if kdump := dracut.installed_kdump(root):
        return kdump.start
    package = "kdump-tools" if (root / "etc/debian_version").exists() else "the system's kdump"
    return f"install {package}, and reboot with crashkernel=320M"


def _of_kdump_initramfs(kdump: dracut.Kdump, root: Path) -> Iterator[Fault]:
    config = root / DEFAULT_PATH.lstrip("/")
    if not (root / dracut.FOLDER).is_dir():
        problem = "the dracut module is missing, so no screen comes during a crash dump"
        yield Fault(problem, f"{_reinstall(root)}, then {kdump.rebuild}")
    elif (image := dracut.image_of(kdump, root)) and (stamp := dracut.stamp_in(image)) is not None:
        reserved = read_number(f"{root}/sys/kernel/kexec_crash_size") >> 20
        if not stamp and 0 < reserved < dracut.LEAST_RESERVED:
            problem = f"the crash kernel's {reserved} MiB leave no room for a stop screen"
            yield Fault(problem, f"reboot with crashkernel=320M, then {kdump.rebuild}")
        elif not stamp:
            problem = f"{image} was built without wddmkms, so no screen comes during a crash dump"
            yield Fault(problem, kdump.rebuild)
        elif stamp != dracut.stamp(str(config)):
            yield Fault(f"{image} has older settings, or an older wddmkms", kdump.rebuild)


def of_kdump(config: Config, root: Path = Path("/")) -> Iterator[Fault]:
    if read_text(f"{root}/sys/kernel/kexec_crash_loaded") != "1":
        yield Fault(
            "no crash kernel is loaded, so no screen comes when the kernel crashes",
            _how_to_get_kdump(root),
        )
        if config.on_last_crash and not has_backend():
            yield Fault(
                "pstore has no back end either, so the boot after a crash cannot tell of it",
                "load efi_pstore or ramoops at each boot, or set up kdump",
            )
    elif kdump := dracut.installed_kdump(root):
        yield from _of_kdump_initramfs(kdump, root)
    if not find_program("vmcore-dmesg"):
        yield Fault(
            "vmcore-dmesg is missing, so a crash dump's screen cannot say why",
            "install kexec-tools",
        )
