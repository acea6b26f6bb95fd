"""What is armed, held or shown, what triggered last, and what is wrong with the set-up."""

import os
from typing import Any

from wddmkms import _log as log
from wddmkms.contract._status import ContractError
from wddmkms.daemon import _notes as notes
from wddmkms.daemon._channel import ask
from wddmkms.daemon._config import DEFAULT_PATH, changed_at, load_config
from wddmkms.install import _faults as faults
from wddmkms.install._faults import WATCH_UNIT, Fault
from wddmkms.install._health import health_faults
from wddmkms.install._language_faults import of_language
from wddmkms.install._user_units import user_unit_faults
from wddmkms.report._systemd import has_systemd
from wddmkms.report.last_boot._find import last_crash
from wddmkms.seat import _runtime as runtime

_ANSWER_SECONDS = 8.0
_TRIGGERS = ("on_emergency", "on_oops", "units", "on_last_crash")


def _describe(role: str, found: list[Fault], **unknown: Any) -> dict[str, Any] | None:
    """`unknown` stands in for the answer of a process that gives none."""
    if not (pid := runtime.owner(role)):
        return None
    try:
        reply = ask(role, {"op": "status"}, seconds=_ANSWER_SECONDS)
    except ContractError as error:
        log.info(f"the {role} did not say what it is doing", error)
        problem = f"the {role} (pid {pid}) does not answer, or is of an older release"
        found.append(Fault(problem, "run `wddmkms stop`"))
        reply = unknown
    return None if reply is None else {"pid": pid, **reply}


def _last_crash() -> dict[str, Any] | None:
    with log.survive("cannot tell whether the last boot crashed", PermissionError):
        if os.geteuid() == 0 and (found := last_crash()):
            facts = ("kind", "function", "module", "task", "release", "message")
            saved = {"time": found.when, "source": found.source, "shown": found.shown}
            return {key: getattr(found.crash, key) for key in facts} | saved
    return None


def status(config_path: str | None) -> dict[str, Any]:
    """Without root, `screen`, `holder`, `cover`, `last_trigger` and `last_crash` are None."""
    found: list[Fault] = []
    screen = _describe(runtime.SCREEN, found, doing=None, card=None, messages=[])
    holder = _describe(runtime.HOLDER, found, adapters=[])
    cover = _describe(runtime.COVER, found, doing=None, messages=[])
    watch_pid = runtime.owner(runtime.WATCH)
    note = notes.read(notes.WATCH) if watch_pid else {}
    path = os.path.abspath(config_path or note.get("config", DEFAULT_PATH))
    config = load_config(path)

    armed = bool(watch_pid)
    if has_systemd():
        facts = faults.ask_about_our_units()
        found += faults.of_our_units(facts)
        watch = facts[WATCH_UNIT]
        armed |= watch.get("ActiveState") == "active"
        if not armed and watch.get("UnitFileState") == "enabled":
            remedy = f"run `systemctl start {WATCH_UNIT}`; `journalctl -u {WATCH_UNIT}` says why"
            found.append(Fault("the armed service is not running", remedy))
        found += faults.of_watched_units(config, path)
        found += user_unit_faults(config, path)
        found += health_faults(config, path)
    elif not armed:
        found.append(Fault("nothing is armed, and there is no systemd", "run `wddmkms watch`"))
    if note.get("config") == path and note.get("config_changed") != changed_at(path):
        remedy = f"run `systemctl restart {WATCH_UNIT}`"
        found.append(Fault(f"{path} is newer than the running service", remedy))
    elif config.cover and watch_pid and not cover:
        remedy = f"run `systemctl restart {WATCH_UNIT}`"
        found.append(Fault("the cover has been stopped, so the console can show", remedy))
    found += faults.of_release(watch_pid) if watch_pid else ()
    found += faults.of_package()
    found += faults.of_config(config, path)
    found += of_language(config.style)
    found += faults.of_display(config, path, {each["pid"] for each in (screen, holder) if each})
    found += faults.of_kdump(config)
    return {
        "armed": armed,
        "triggers": {key: getattr(config, key) for key in _TRIGGERS},
        "pending": note.get("pending", 0),
        "screen": screen,
        "holder": holder,
        "cover": cover,
        "last_trigger": notes.read(notes.LAST_TRIGGER) or None,
        "last_crash": _last_crash(),
        "problems": [fault._asdict() for fault in found],
    }
