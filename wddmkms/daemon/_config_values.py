"""Readers of the config's values. Each raises a ValueError that ends "KEY must be ..."."""

import re
from collections.abc import Callable

from wddmkms.language._choice import catalog_files, languages
from wddmkms.report._text import one_line, shorten

_TEXT_LIMIT = 500


def shown(value: object) -> str:
    try:
        return shorten(str(value).lower() if isinstance(value, bool) else repr(value), 40)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or deep nesting
        return "that"


def one_of(*choices: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        if not isinstance(value, str) or value not in choices:
            *others, last = (f'"{choice}"' for choice in choices)
            raise ValueError(f"{', '.join(others)} or {last}")
        return value

    return read


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false, without quotes")
    return value


def text(value: object) -> str:
    if not isinstance(value, str) or len(value) > _TEXT_LIMIT:
        raise ValueError(f"text in quotes, of at most {_TEXT_LIMIT} characters")
    return one_line(value)


def path(value: object) -> str:
    if not isinstance(value, str) or not value.isprintable():
        raise ValueError("a path in quotes")
    return value


def color(value: object) -> int:
    match = isinstance(value, str) and re.fullmatch(r"#?((?:[0-9a-fA-F]{3}){1,2})", value.strip())
    if match:
        return int(match[1] if len(match[1]) == 6 else "".join(2 * c for c in match[1]), 16)
    raise ValueError('a colour like "#12407f"')


def qr_base(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"(https?://[!-~]{1,200})?", value):
        raise ValueError('a URL like "https://example.org/panic"')
    return value


def target(value: object) -> str | None:
    if type(value) is int and 0 <= value < 2**32:
        return str(value)
    if not isinstance(value, str):
        raise ValueError('a name like "HDMI-A-1", or an id')
    return one_line(value) or None


def seconds(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= 10**6:
        raise ValueError("a number of seconds, above 0 and up to 1000000")
    return float(value)


def units(value: object) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(
        isinstance(name, str) and re.fullmatch(r"[!-+\--~]{1,255}", name) for name in value
    ):
        raise ValueError('a list of unit names like ["kiosk.service", "player@*"]')
    if not all("/" not in name or re.fullmatch(r"[^/*?\[]+/[^/]+", name) for name in value):
        raise ValueError(
            "a list in which a user's unit is like \"pi/player\", with one user's name"
        )
    return tuple(value)


def language(value: object) -> str:
    if isinstance(value, str) and (not value or catalog_files(value) is not None):
        return value
    return one_of(*languages())(value)
