"""What is sound in a config with a syntax error, at which tomllib gives up on the whole file."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

from wddmkms.daemon._health_config import SPOILED
from wddmkms.report._text import shorten

# Lines that go on with an array start with a quote, a closing bracket or a comment.
_NEXT_STATEMENT = r"\n(?=[ \t]*[^\s\"'\]#])"
_HEALTH_HEADER = r"""\s*\[+\s*["']?health\b"""

Table = dict[str, Any]


def salvage(text: str, problems: list[str]) -> Table:
    """Parses each setting alone. Those below a section that we don't have count as top-level."""
    top: Table = {}
    table, headers = top, set()
    for line, statement in _statements(text):
        parsed = _parse(statement, line, problems)
        if re.match(_HEALTH_HEADER, statement):
            path = _path(parsed) if parsed else ("health", "")
            table = _table_at(top, path)
            if parsed and path in headers:
                problems.append(f"line {line}: there are two sections of that name; remove one")
            if not parsed or path in headers:
                table[SPOILED] = None
            headers.add(path)
            continue
        if _is_header(statement):
            table = top
        if parsed is not None:
            for key in _merge(table, parsed, is_top=table is top):
                problems.append(f"line {line}: {key} is set twice; remove one")
        elif table is not top:
            table[SPOILED] = None
    return top


def _is_header(statement: str) -> bool:
    return statement.lstrip().startswith("[")


def _statements(text: str) -> Iterator[tuple[int, str]]:
    line = 1
    for piece in re.split(_NEXT_STATEMENT, text):
        for statement in piece.split("\n", 1) if _is_header(piece) else [piece]:
            yield line, statement
            line += statement.count("\n") + 1


def _parse(statement: str, line: int, problems: list[str]) -> Table | None:
    try:
        return tomllib.loads(statement)
    except (ValueError, RecursionError) as error:
        reason, _, where = str(error).partition(" (at ")
        offset = int(match[1]) - 1 if (match := re.match(r"line (\d+)", where)) else 0
        source = shorten(statement.split("\n")[offset].strip(), 60)
        advice = 'key = "value"'
        if re.match(_HEALTH_HEADER, statement):
            advice = '[health.kiosk], or with quotes [health."pi/player"]'
        problems.append(f"line {line + offset}: {reason} in `{source}`; write {advice}")
        return None


def _path(header: object) -> tuple[str, ...]:
    path = []
    while isinstance(header, dict) and header:
        ((name, header),) = header.items()
        path.append(name)
    return tuple(path)


def _table_at(table: Table, path: tuple[str, ...]) -> Table:
    for name in path:
        if not isinstance(table.get(name), dict):
            table[name] = {}
        table = table[name]
    return table


def _merge(table: Table, more: Table, *, is_top: bool) -> Iterator[str]:
    """Yields the keys that are there already, which keep their first values."""
    waiting = [(table, more)]
    for into, source in waiting:
        for key, value in source.items():
            if key not in into:
                into[key] = value
            elif isinstance(value, dict) and isinstance(into[key], dict):
                waiting.append((into[key], value))
            elif SPOILED not in into:
                yield key
                if not (is_top and into is table):
                    into[SPOILED] = None
