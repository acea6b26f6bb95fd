"""Translates the finished lines of a report, by knowing our own templates in them.

Only a whole line counts, and only if each value looks like one of ours. So somebody else's line
changes only if it says just what ours would, and its values are never touched.
"""

import re
from collections.abc import Sequence
from functools import cache, reduce

from wddmkms.language._catalog import PLACEHOLDER, Catalog
from wddmkms.language._words import DETAILS, LIST, MESSAGE_LINES, Counted

Templates = Sequence[str | Counted]

_UNIT_TYPES = "service|socket|target|device|mount|automount|swap|timer|path|slice|scope"
_VALUES = {
    "unit": rf"[!-~]+\.(?:{_UNIT_TYPES})",
    "count": r"[0-9]{1,9}",
    "seconds": r"[0-9]{1,9}(?:\.[0-9]{1,9})?",
    "status": r"[0-9]{1,9}",
    "number": r"[0-9]{1,9}",
    "result": r"[a-z-]+",
    "signal": r"SIG[A-Z0-9+-]+",
}
_LONGEST = 8192  # with room for the names of a hundred units


def translated(line: str, templates: Templates, catalog: Catalog) -> str:
    found = catalog.translations and len(line) <= _LONGEST and _match(line, templates)
    if not found:
        return line
    words, values = found
    if "details" in values:
        details = values["details"].split(", ")
        if not all(_match(detail, DETAILS) for detail in details):
            return line
        values["details"] = _listed(details, DETAILS, catalog)
    if "names" in values:  # of units, or the first lines of other reports
        plain = [words for words in MESSAGE_LINES if isinstance(words, str)]
        values["names"] = _listed(values["names"].split(", "), plain, catalog)
    return catalog.say(words, **values)


def _listed(items: Sequence[str], templates: Templates, catalog: Catalog) -> str:
    said = (translated(item, templates, catalog) for item in items)
    return reduce(lambda first, second: catalog.say(LIST, first=first, second=second), said)


def _match(line: str, templates: Templates) -> tuple[str | Counted, dict[str, str]] | None:
    for words in templates:
        for form in words if isinstance(words, Counted) else (words,):
            # Looking for the words first spares a first frame the compiling of every pattern.
            is_likely = all(part in line for part in _parts(form)[::2])
            if is_likely and (found := _pattern(form).fullmatch(line)):
                return words, found.groupdict()
    return None


@cache
def _parts(template: str) -> list[str]:
    """Words and names of placeholders, in turn."""
    return re.split(PLACEHOLDER, template)


@cache
def _pattern(template: str) -> re.Pattern[str]:
    return re.compile(
        "".join(
            f"(?P<{part}>{_VALUES.get(part, '.+')})" if at % 2 else re.escape(part)
            for at, part in enumerate(_parts(template))
        )
    )
