"""The config's `[health.UNIT]` sections.

A check kills a unit, so a section with any mistake gives no check.
"""

import re
from collections.abc import Callable, Container, Iterator
from typing import Any, NamedTuple

from wddmkms.daemon._config_values import shown
from wddmkms.report._text import shorten

SPOILED = "\0"  # a key that marks a section whose mistake has been told already
_LONGEST = 86400


class Health(NamedTuple):
    unit: str  # UNIT or USER/UNIT, with its type
    command: tuple[str, ...] = ()
    interval: float = 10.0
    frame_timeout: float | None = None


def _command(value: object) -> tuple[str, ...]:
    words = value if isinstance(value, list) else []
    if not (words and words[0] and all(type(word) is str and "\0" not in word for word in words)):
        raise ValueError('a list of arguments like ["curl", "-fs", "http://localhost/"]')
    if "/" in words[0][1:] and not words[0].startswith("/") and " " not in words[0]:
        raise ValueError("a list that starts with a program's name or its full path")
    if " " in words[0] and not words[0].startswith("/"):
        raise ValueError('a list with each argument in quotes of its own, like ["curl", "-fs"]')
    return tuple(words)


def _seconds(least: float) -> Callable[[object], float]:
    def read(value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError("a number of seconds, without quotes")
        if not least <= value <= _LONGEST:
            raise ValueError(f"a number of seconds from {least:g} to {_LONGEST}")
        return float(value)

    return read


_READERS: dict[str, Callable[[object], Any]] = {
    "command": _command,
    "interval": _seconds(0.1),
    "frame_timeout": _seconds(1),
}


def _header(name: str) -> str:
    name = shorten(name, 60)
    if re.fullmatch(r"[A-Za-z0-9_.-]*", name):
        return f"[health.{name}]" if name else "[health]"
    return f'[health."{name}"]'


def _tables(sections: object) -> Iterator[tuple[str, dict[str, Any]]]:
    """TOML takes `[health.kiosk.service]` for a table within a table."""
    waiting = [("", sections)] if isinstance(sections, dict) else []
    for name, table in waiting:
        inner = [key for key in table if isinstance(table[key], dict)]
        if name:
            inner = [key for key in inner if key not in _READERS]
        waiting += [(f"{name}.{key}" if name else key, table[key]) for key in inner]
        if len(inner) < len(table) or (name and not table):
            yield name, table


def misplaced_settings(
    sections: object, keys: Container[str], problems: list[str]
) -> dict[str, Any]:
    """Takes the top-level settings out of the sections that they were written below."""
    found = {}
    for name, table in list(_tables(sections)):
        # Here `timeout` may as well be meant for the check, and would end every stop screen.
        for key in [key for key in table if key in keys and key != "timeout"]:
            problems.append(f"{key} is below {_header(name)}; move it above the first section")
            found[key] = table.pop(key)
    return found


def read_health(
    sections: object, units: tuple[str, ...], problems: list[str]
) -> tuple[Health, ...]:
    if not isinstance(sections, dict):
        problems.append(f"health must be sections like [health.kiosk], not {shown(sections)}")
    checks: dict[str, Health | None] = {}
    for name, table in _tables(sections):
        if SPOILED in table:
            continue
        mistakes: list[str] = []
        check = _read_section(name, table, units, mistakes)
        if check.unit in checks:
            mistakes.append(f"there are two sections for {check.unit}; remove one")
        checks[check.unit] = None if mistakes else check
        problems += [f"{_header(name)}: {mistake}" for mistake in mistakes]
    return tuple(filter(None, checks.values()))


def _read_section(
    name: str, table: dict[str, Any], units: tuple[str, ...], mistakes: list[str]
) -> Health:
    from wddmkms.report._event import full_unit_name  # most configs have no section

    settings = {}
    for key, value in table.items():
        if key in _READERS:
            try:
                settings[key] = _READERS[key](value)
            except ValueError as error:
                mistakes.append(f"{key} must be {error}, not {shown(value)}")
        elif not isinstance(value, dict):
            mistakes.append(_unknown(key))
    if not mistakes and not settings.keys() & {"command", "frame_timeout"}:
        mistakes.append("it checks nothing; give it a command, a frame_timeout or both")
    unit = full_unit_name(name)
    if not name:
        mistakes[:] = ["a section has to name its unit, like [health.kiosk]"]
    elif not re.fullmatch(r"([^/*?\[]+/)?[\w:.\\@-]*[\w:.\\-]\.service", unit, re.ASCII):
        mistakes.append("a section is for one service, so not for a pattern or a template")
    elif not any(_covers(full_unit_name(pattern), unit) for pattern in units):
        mistakes.append(f'the unit has to be in `units`; add "{shorten(name, 60)}" there')
    return Health(unit, **settings)


def _covers(pattern: str, unit: str) -> bool:
    from fnmatch import fnmatchcase

    return pattern.rpartition("/")[0] == unit.rpartition("/")[0] and fnmatchcase(unit, pattern)


def _unknown(key: str) -> str:
    import difflib

    key, choices = shorten(key, 40), f"the keys are {', '.join(_READERS)}"
    if key == "timeout":
        return f"unknown key timeout; {choices}, and the screen's timeout goes above all sections"
    close = difflib.get_close_matches(key.lower(), _READERS, n=1)
    return f"unknown key {key}; " + (f"did you mean {close[0]}?" if close else choices)
