"""Which catalogs there are, and which of them a setting or the system's locale means."""

import os
from functools import cache

from wddmkms import _log as log
from wddmkms.language._catalog import ENGLISH, Catalog
from wddmkms.language._locale import codes_of, system_locales

# An owner's catalog comes before the shipped one of its name, which fills its gaps.
DIRECTORIES = ("/etc/wddmkms/languages", os.path.join(os.path.dirname(__file__), "po"))


def languages() -> list[str]:
    codes = {ENGLISH.code}
    for directory in filter(os.path.isdir, DIRECTORIES):
        with log.survive("cannot list the languages", OSError):
            codes |= {name[:-3] for name in os.listdir(directory) if name.endswith(".po")}
    return sorted(codes)


def catalog_files(language: str) -> list[str] | None:
    """Best first; none for English, and None if there is no catalog. "" is the system's."""
    for locale in [language] if language else system_locales():
        if not locale.isprintable() or "/" in locale:
            continue
        codes = codes_of(locale)
        if codes[-1] == ENGLISH.code:
            return []
        paths = (os.path.join(top, f"{code}.po") for code in codes for top in DIRECTORIES)
        if found := list(filter(os.path.isfile, paths)):
            return found
    return None if language else []


@cache  # also a failure, since the armed service may not go back to the disk
def catalog_for(language: str) -> Catalog:
    """Never raises: what cannot be read stays English."""
    if paths := catalog_files(language):
        with log.survive("cannot translate the screen", Exception):
            from wddmkms.language._po import read_catalog

            catalog = read_catalog(paths)
            for problem in catalog.problems:
                log.warning(problem)
            return catalog
    return ENGLISH
