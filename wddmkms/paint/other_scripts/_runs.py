"""A row in the parts that are drawn as one. A word is shaped alone, so that it can be kept."""

import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from wddmkms.paint._wrap import needs_shaping

_JOINERS = "\u200c\u200d"
_LONGEST_WORD = 48  # characters, which keeps its outline within FreeType's limits


class Run(NamedTuple):
    start: int
    end: int
    is_word: bool  # or else a character for the grid, with its marks


class Word(NamedTuple):
    """Packed outlines with their x and y. Lengths are in 1/64 pixel at `OUTLINE_SIZE`."""

    advance: int
    parts: tuple[tuple[bytes, int, int], ...]


@lru_cache(maxsize=128)
def script_of(char: str) -> str:
    """As fonts are named: "arabic", "devanagari"."""
    return unicodedata.name(char, "").partition(" ")[0].lower()


def runs(row: str) -> Iterator[Run]:
    start = 0
    while start < len(row):
        first, end = row[start], start + 1
        is_word = needs_shaping(first) and unicodedata.category(first) != "Cf"
        # A digit or a comma stands alone, since it may run the other way.
        script = script_of(first) if is_word and first.isalpha() else None
        while end < min(len(row), start + _LONGEST_WORD) and _goes_on(row[end], script):
            end += 1
        yield Run(start, end, is_word)
        start = end


def words_of(text: str) -> Iterator[str]:
    for token in filter(needs_shaping, dict.fromkeys(text.split(" "))):
        yield from (token[start:end] for start, end, is_word in runs(token) if is_word)


def is_attached(char: str) -> bool:
    return char in _JOINERS or unicodedata.category(char).startswith("M")


def _goes_on(char: str, script: str | None) -> bool:
    return is_attached(char) or (char.isalpha() and script_of(char) == script)
