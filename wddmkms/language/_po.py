"""A catalog from .po files, which are compiled in memory so that nobody needs msgfmt."""

import codecs
import io
import os
import re
import unicodedata
from collections.abc import Sequence
from gettext import GNUTranslations, NullTranslations

import polib

from wddmkms.language._catalog import Catalog, placeholders

_SIZE_LIMIT = 256 * 1024
_ENGLISH_PLURALS = "nplurals=2; plural=n != 1;"


def read_catalog(paths: Sequence[str]) -> Catalog:
    """Each file fills the gaps of those before it. What is wrong in one is left out, and named."""
    chain = NullTranslations()
    texts: list[str] = []
    problems: list[str] = []
    for path in paths:
        found: list[str] = []
        try:
            usable = _usable(polib.pofile(_text_of(path), encoding="utf-8"), found)
            chain.add_fallback(_compiled(usable))
            texts += (form for entry in usable for form in _forms(entry))
        except (OSError, ValueError) as error:
            found.append(getattr(error, "strerror", None) or " ".join(str(error).split()))
        problems += (f"{path}: {problem}" for problem in found)
    kinds = set(map(unicodedata.bidirectional, set("".join(texts))))
    code = os.path.basename(paths[0]).removesuffix(".po")
    return Catalog(code, chain, tuple(texts), bool(kinds & {"R", "AL"}), tuple(problems))


def _text_of(path: str) -> str:
    with open(path, "rb") as file:
        data = file.read(_SIZE_LIMIT + 1)
    if len(data) > _SIZE_LIMIT:
        raise ValueError(f"it is larger than {_SIZE_LIMIT // 1024} KiB")
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    declared = re.search(rb"charset=([\w-]+)", data)
    for encoding in (
        "utf-16" if is_wide else "utf-8",
        *([declared[1].decode()] if declared else ()),
    ):
        try:
            # The line break keeps polib from taking a short text for the name of a file.
            return data.decode(encoding).removeprefix("\ufeff") + "\n"
        except (UnicodeError, LookupError):
            continue
    raise ValueError("it is neither UTF-8 nor in the charset that it names; save it as UTF-8")


def _usable(source: polib.POFile, problems: list[str]) -> polib.POFile:
    usable = polib.POFile(encoding="utf-8")
    plurals = source.metadata.get("Plural-Forms", "INTEGER")
    usable.metadata = {
        "Content-Type": "text/plain; charset=UTF-8",
        "Plural-Forms": _ENGLISH_PLURALS if "INTEGER" in plurals else plurals,  # as in a template
    }
    for entry in source.translated_entries():
        entry.msgstr = _one_line(entry.msgstr)
        entry.msgstr_plural = {at: _one_line(form) for at, form in entry.msgstr_plural.items()}
        wanted = placeholders(entry.msgid)
        # A form for one number may spell it out.
        optional = wanted & {"count", "seconds"} if entry.msgid_plural else set()
        if all(placeholders(form) | optional == wanted for form in _forms(entry)):
            usable.append(entry)
        else:
            names = " and ".join(f"{{{name}}}" for name in sorted(wanted)) or "no placeholder"
            problems.append(f'line {entry.linenum}: the text for "{entry.msgid}" must have {names}')
    if not usable and not problems:
        problems.append("it has no translation; fill in msgstr, and remove any fuzzy mark")
    return usable


def _compiled(catalog: polib.POFile) -> GNUTranslations:
    try:
        return GNUTranslations(io.BytesIO(catalog.to_binary()))
    except (ValueError, IndexError):
        raise ValueError(f'Plural-Forms must be like "{_ENGLISH_PLURALS}"') from None


def _forms(entry: polib.POEntry) -> list[str]:
    return list(entry.msgstr_plural.values()) or [entry.msgstr]


def _one_line(text: str) -> str:
    """No control character may reach a terminal. A no-break space stays one."""
    return re.sub(r"[\x00-\x20\x7f-\x9f\u2028\u2029]+", " ", text).strip()
