"""Which languages the system asks for. No locale has to be generated, or even exist."""

import os
import re
from collections.abc import Mapping

from wddmkms import _log as log
from wddmkms.language._variables import VARIABLES

# For a process that was given no locale, as under cron or an init other than systemd.
FILES = ("/etc/locale.conf", "/etc/default/locale")
_FILE_LIMIT = 16 * 1024


def system_locales() -> list[str]:
    """Best first, as in `["pt_BR.UTF-8", "es"]`."""
    return first_set(os.environ) or locales_in_files()


def locales_in_files() -> list[str]:
    return next(filter(None, (first_set(_assignments(path)) for path in FILES)), [])


def codes_of(locale: str) -> list[str]:
    """The names that its catalog may have, best first: `pt_BR` and `pt` for `pt-br.UTF-8`."""
    name, _, modifier = locale.partition("@")
    language, *rest = re.split("[-_]", name.partition(".")[0])
    language = language.lower()
    if language in ("c", "posix"):
        return ["en"]
    codes = [f"{language}_{rest[-1].upper()}", language] if rest else [language]
    return [f"{code}@{modifier}" for code in codes if modifier] + codes


def first_set(values: Mapping[str, str]) -> list[str]:
    value = next(filter(None, map(values.get, VARIABLES)), "")
    return list(filter(None, value.split(":")))


def _assignments(path: str) -> dict[str, str]:
    data = b""
    if os.path.isfile(path):
        with log.survive("cannot read the system's locale", OSError), open(path, "rb") as file:
            data = file.read(_FILE_LIMIT)
    values = {}
    for line in data.decode(errors="replace").removeprefix("\ufeff").splitlines():
        name, _, value = line.partition("#")[0].strip().removeprefix("export ").partition("=")
        values[name.strip()] = value.strip().strip("\"'")
    return values
