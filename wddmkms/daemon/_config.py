"""The configuration file. No mistake in it may keep the stop screen from appearing."""

import os
import re
import stat
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from wddmkms.paint._style import Style, brightness
from wddmkms.report._text import decode, one_line, shorten, sniff

DEFAULT_PATH = "/etc/wddmkms/wddmkms.toml"
SIZE_LIMIT = 64 * 1024
_TEXT_LIMIT = 500
_PROBLEM_LIMIT = 20
_LEAST_CONTRAST = 0.15
# The keys that protect something, at their safe values. The line with the mistake may be the one
# that set them, or a misspelling of it, so any mistake sets them all.
_SAFE = {"private": True, "vt_switching": False}

TEMPLATE = """\
# Settings for wddmkms, all optional. To use one, remove the "#" in front of it.
# After a mistake in this file the stop screen still appears, but without logs.

# Colours, as "#RRGGBB".
#background = "#12407f"
#foreground = "#ffffff"

# The first line of the screen, and a line at its foot that says whom to tell.
#headline = "Something went wrong"
#contact = "Please tell the front desk."

# A PNG or JPEG picture for the top right corner.
#logo = "/etc/wddmkms/logo.png"

# The QR code holds plain text, or with qr_url a link in drm_panic's format.
#qr = true
#qr_url = "https://example.org/panic"

# Keep logs off the screen and out of the QR code.
#private = false

# The adapter and the display, as "wddmkms probe" lists them. Unset, they are chosen for you.
#card = "/dev/dri/card0"
#target = "HDMI-A-1"

# Seconds until the screen goes away by itself. Unset, it stays.
#timeout = 300

# Borrow the display from a program that will not let go of it.
#force = false

# Let Alt+Fn switch from the stop screen to another virtual terminal.
#vt_switching = true

# What "wddmkms watch" shows: priority 0 journal entries from root, kernel oopses,
# and failures of these units.
#on_emergency = true
#on_oops = false
#units = ["kiosk.service", "player@*.service"]

# In the boot after a kernel crash, say what happened, for 30 seconds or for the timeout above.
#on_last_crash = true
"""


class Config(NamedTuple):
    style: Style = Style()
    card: str | None = None
    target: str | None = None
    timeout: float | None = None
    force: bool = False
    vt_switching: bool = True
    on_emergency: bool = True
    on_oops: bool = False
    units: tuple[str, ...] = ()
    on_last_crash: bool = True
    problems: tuple[str, ...] = ()


def load_config(path: str = DEFAULT_PATH) -> Config:
    """The valid settings in the file, and its problems. After any, the `_SAFE` values hold."""
    problems: list[str] = []
    values: dict[str, Any] = {}
    for key, value in _settings(_read(path, problems), problems):
        if key not in _READERS:
            problems.append(_unknown(key))
            continue
        try:
            values[key] = _READERS[key](value)
        except ValueError as error:
            problems.append(f"{key} must be {error}, not {_shown(value)}")

    colours = Style(**{key: values[key] for key in ("background", "foreground") if key in values})
    if abs(brightness(colours.background) - brightness(colours.foreground)) < _LEAST_CONTRAST:
        problems.append("foreground and background are too alike to read; change one of them")
        values |= {"background": Style().background, "foreground": Style().foreground}
    if problems:
        values |= _SAFE

    style = Style(**{key: values.pop(key) for key in Style._fields if key in values})
    if style.logo:
        style = style._replace(
            logo=os.path.join(os.path.dirname(os.path.abspath(path)), style.logo)
        )
    named = tuple(one_line(f"{path}: {problem}") for problem in problems[:_PROBLEM_LIMIT])
    return Config(style, problems=named, **values)


def changed_at(path: str) -> int:
    """Nanoseconds; 0 for a file that is not there."""
    try:
        return os.stat(path).st_mtime_ns
    except OSError:  # `load_config` says why
        return 0


def _read(path: str, problems: list[str]) -> str:
    try:
        fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        try:
            if not stat.S_ISREG(os.fstat(fd).st_mode) and os.path.realpath(path) != os.devnull:
                problems.append("is not a regular file; replace it with one")
                return ""
            data = os.read(fd, SIZE_LIMIT + 1)
        finally:
            os.close(fd)
    except OSError as error:
        if not isinstance(error, FileNotFoundError) or os.path.islink(path):
            problems.append(f"cannot be read: {error.strerror}")
        return ""
    if len(data) > SIZE_LIMIT:
        problems.append(f"is larger than {SIZE_LIMIT // 1024} KiB; is it the right file?")
        return ""
    if sniff(data) == "utf-8":
        try:
            data.decode()
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            problems.append(f"line {line}: this is not UTF-8; save the file as UTF-8")
    return decode(data).replace("\r\n", "\n").replace("\r", "\n")


def _settings(text: str, problems: list[str]) -> Iterator[tuple[str, object]]:
    if all(line.lstrip()[:1] in ("", "#") for line in text.split("\n")):
        return  # spares the file that `install` writes the import of tomllib
    import tomllib

    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        known = len(problems)
        table = _salvage(text, problems)
        if len(problems) == known:
            problems.append(str(error))
    for key, value in table.items():
        if isinstance(value, dict) and key not in _READERS:
            problems.append(f"there is no section [{shorten(key, 40)}]; remove that line")
            yield from value.items()
        else:
            yield key, value


def _salvage(text: str, problems: list[str]) -> dict[str, Any]:
    """Parse each setting alone, since tomllib gives up on the whole file at the first error."""
    import tomllib

    table: dict[str, Any] = {}
    line = 1
    # Lines that go on with an array start with a quote, a bracket or a comment.
    for statement in re.split(r"\n(?=[ \t]*[^\s\"'\]#])", text):
        try:
            parsed = tomllib.loads(statement)
        except (ValueError, RecursionError) as error:
            reason, _, where = str(error).partition(" (at ")
            offset = int(match[1]) - 1 if (match := re.match(r"line (\d+)", where)) else 0
            source = shorten(statement.split("\n")[offset].strip(), 60)
            problems.append(f'line {line + offset}: {reason} in `{source}`; write key = "value"')
        else:
            for key in parsed.keys() & table.keys():
                problems.append(f"line {line}: {key} is set twice; remove one")
            table = parsed | table
        line += statement.count("\n") + 1
    return table


def _unknown(key: str) -> str:
    import difflib

    key = shorten(key, 40)
    close = difflib.get_close_matches(key.lower(), _READERS, n=1)
    advice = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(_READERS)}"
    return f"unknown key {key}; {advice}"


def _shown(value: object) -> str:
    try:
        return shorten(str(value).lower() if isinstance(value, bool) else repr(value), 40)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or deep nesting
        return "that"


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false, without quotes")
    return value


def _text(value: object) -> str:
    if not isinstance(value, str) or len(value) > _TEXT_LIMIT:
        raise ValueError(f"text in quotes, of at most {_TEXT_LIMIT} characters")
    return one_line(value)


def _path(value: object) -> str:
    if not isinstance(value, str) or not value.isprintable():
        raise ValueError("a path in quotes")
    return value


def _color(value: object) -> int:
    match = isinstance(value, str) and re.fullmatch(r"#?((?:[0-9a-fA-F]{3}){1,2})", value.strip())
    if match:
        return int(match[1] if len(match[1]) == 6 else "".join(2 * c for c in match[1]), 16)
    raise ValueError('a colour like "#12407f"')


def qr_base(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"(https?://[!-~]{1,200})?", value):
        raise ValueError('a URL like "https://example.org/panic"')
    return value


def _target(value: object) -> str | None:
    if type(value) is int and 0 <= value < 2**32:
        return str(value)
    if not isinstance(value, str):
        raise ValueError('a name like "HDMI-A-1", or an id')
    return one_line(value) or None


def _seconds(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= 10**6:
        raise ValueError("a number of seconds, above 0 and up to 1000000")
    return float(value)


def _units(value: object) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(
        isinstance(name, str) and re.fullmatch(r"[!-+\--~]{1,255}", name) for name in value
    ):
        raise ValueError('a list of unit names like ["kiosk.service", "player@*"]')
    return tuple(value)


_READERS: dict[str, Callable[[object], object]] = {
    "background": _color,
    "foreground": _color,
    "headline": _text,
    "contact": _text,
    "logo": _path,
    "qr": _flag,
    "qr_url": qr_base,
    "private": _flag,
    "card": lambda value: _path(value) or None,
    "target": _target,
    "timeout": _seconds,
    "force": _flag,
    "vt_switching": _flag,
    "on_emergency": _flag,
    "on_oops": _flag,
    "units": _units,
    "on_last_crash": _flag,
}
