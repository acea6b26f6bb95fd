"""The configuration file. No mistake in it may keep the stop screen from appearing."""

import os
import stat
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from wddmkms.daemon import _config_values as values
from wddmkms.daemon._health_config import SPOILED, Health, misplaced_settings, read_health
from wddmkms.paint._style import Style, brightness
from wddmkms.report._text import decode, one_line, shorten, sniff

DEFAULT_PATH = "/etc/wddmkms/wddmkms.toml"
ROTATIONS = ("normal", "left", "inverted", "right")  # by quarter turns counter-clockwise
SIZE_LIMIT = 64 * 1024
_PROBLEM_LIMIT = 20
_LEAST_CONTRAST = 0.15
# The keys that protect something, at their safe values. The line with the mistake may be the one
# that set them, or a misspelling of it, so any mistake sets them all.
_SAFE = {"private": True, "vt_switching": False}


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
    cover: bool = False
    dismiss: str = "any"
    rotate: str | None = None
    mirror: bool = False
    health: tuple[Health, ...] = ()
    problems: tuple[str, ...] = ()


def load_config(path: str = DEFAULT_PATH) -> Config:
    """The valid settings in the file, and its problems. After any, the `_SAFE` values hold."""
    problems: list[str] = []
    settings: dict[str, Any] = {}
    sections: object = {}
    for key, value in _settings(_read(path, problems), problems):
        if key == "health":
            sections = value
            continue
        if key not in _READERS:
            problems.append(_unknown(key))
            continue
        try:
            settings[key] = _READERS[key](value)
        except ValueError as error:
            problems.append(f"{key} must be {error}, not {values.shown(value)}")
    settings["health"] = read_health(sections, settings.get("units", ()), problems)

    colours = Style(
        **{key: settings[key] for key in ("background", "foreground") if key in settings}
    )
    if abs(brightness(colours.background) - brightness(colours.foreground)) < _LEAST_CONTRAST:
        problems.append("foreground and background are too alike to read; change one of them")
        settings |= {"background": Style().background, "foreground": Style().foreground}
    if problems:
        settings |= _SAFE

    style = Style(**{key: settings.pop(key) for key in Style._fields if key in settings})
    if style.logo:
        style = style._replace(
            logo=os.path.join(os.path.dirname(os.path.abspath(path)), style.logo)
        )
    named = tuple(one_line(f"{path}: {problem}") for problem in problems[:_PROBLEM_LIMIT])
    return Config(style, problems=named, **settings)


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
        from wddmkms.daemon._config_salvage import salvage

        known = len(problems)
        table = salvage(text, problems)
        if len(problems) == known:
            problems.append(str(error))
    table = misplaced_settings(table.get("health"), _READERS, problems) | table
    for key, value in table.items():
        if isinstance(value, dict) and key not in (*_READERS, "health"):
            problems.append(f"there is no section [{shorten(key, 40)}]; remove that line")
            yield from ((key, each) for key, each in value.items() if key != SPOILED)
        else:
            yield key, value


def _unknown(key: str) -> str:
    import difflib

    key = shorten(key, 40)
    close = difflib.get_close_matches(key.lower(), _READERS, n=1)
    advice = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(_READERS)}"
    return f"unknown key {key}; {advice}"


_READERS: dict[str, Callable[[object], object]] = {
    "background": values.color,
    "foreground": values.color,
    "headline": values.text,
    "contact": values.text,
    "sentence": values.text,
    "hint": values.text,
    "language": values.language,
    "logo": values.path,
    "qr": values.flag,
    "qr_url": values.qr_base,
    "private": values.flag,
    "card": lambda value: values.path(value) or None,
    "target": values.target,
    "rotate": values.one_of(*ROTATIONS),
    "mirror": values.flag,
    "dismiss": values.one_of("any", "key", "never"),
    "timeout": values.seconds,
    "force": values.flag,
    "vt_switching": values.flag,
    "on_emergency": values.flag,
    "on_oops": values.flag,
    "units": values.units,
    "on_last_crash": values.flag,
    "cover": values.flag,
}
