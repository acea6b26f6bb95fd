"""Glyphs from the fonts that are installed."""

import os
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from wddmkms import _log as log
from wddmkms.paint._freetype import OUTLINE_SIZE, Face, FontError
from wddmkms.paint._wrap import needs_shaping
from wddmkms.paint.other_scripts._runs import Word, script_of

# How the names of their files begin, best first. {} is the script, as in "arabic".
_FOR_THE_GRID = (
    *("dejavusansmono.", "wqy-microhei", "notosanscjk-regular", "notosanscjk", "notosansmonocjk"),
    *("sourcehansans", "wqy-zenhei", "droidsansfallback", "dejavusans.", "notosans{}-regular"),
    *("notosans{}[", "freesans.", "unifont."),
)
# Unifont has no rules for shaping, so it is not among these.
_FOR_WORDS = (
    *("notosans{}-regular", "notosans{}[", "notosans{}-vf", "notonaskh{}-regular", "notonaskh{}["),
    *("notoserif{}-regular", "lohit-{}", "dejavusans.", "freesans.", "freeserif."),
)
# The same character has other shapes in each country. WenQuanYi has the Chinese ones, and Noto's
# collection a font for each.
_FOR_JAPANESE = ("dejavusansmono.", "notosanscjk-regular", *_FOR_THE_GRID)
_COLLECTION, _INDEXES = "NotoSansCJK-Regular.ttc", {"ko": 1, "zh": 2, "zh_TW": 3, "zh_HK": 4}
_MOST_WORDS = 2000


class SystemFonts:
    def __init__(self, directories: Sequence[str], language: str = "") -> None:
        self._for_the_grid = _FOR_JAPANESE if language == "ja" else _FOR_THE_GRID
        self._index = _INDEXES.get(language, _INDEXES.get(language.partition("_")[0], 0))
        self.used: dict[str, None] = {}  # the files that gave a glyph
        self._directories = directories
        self._found: dict[tuple[str, ...], list[str]] = {}
        self._faces: dict[str, Face | None] = {}
        self._shapers: dict[str, object] = {}
        self._glyphs: dict[tuple[str, int], bytes] = {}
        self._words: dict[str, Word | None] = {}

    @cached_property
    def can_shape(self) -> bool:
        with log.survive("no text is shaped, for want of ctypes", ImportError):
            from wddmkms.paint.other_scripts._bidi import fribidi
            from wddmkms.paint.other_scripts._harfbuzz import harfbuzz

            return bool(fribidi() and harfbuzz())
        return False

    def has(self, text: str) -> bool:
        """Whether one font has all of a word, or a character."""
        return self._font_with(text) is not None

    def character(self, char: str) -> bytes | None:
        """Its packed outline."""
        if found := self._font_with(char) or self._font_with(char, self._for_the_grid):
            with log.survive("cannot read a glyph", FontError, MemoryError):
                return found[1].packed(found[1].glyph_of(char))
        return None

    def word(self, text: str) -> Word | None:
        if text not in self._words:
            if len(self._words) >= _MOST_WORDS:
                self._words.clear()
            self._words[text] = None
            with log.survive("cannot shape a word", FontError, MemoryError):
                self._words[text] = self._shaped(text)
        return self._words[text]

    def find(self, prefixes: tuple[str, ...]) -> list[str]:
        if prefixes not in self._found:
            fonts = self._installed.items()
            firsts = (next((p for name, p in fonts if name.startswith(s)), "") for s in prefixes)
            self._found[prefixes] = list(filter(None, firsts))
        return self._found[prefixes]

    def _shaped(self, text: str) -> Word | None:
        from wddmkms.paint.other_scripts._harfbuzz import Shaper

        if (found := self._font_with(text)) is None:
            return None
        path, face = found
        if not isinstance(shaper := self._shapers.get(path), Shaper):
            shaper = self._shapers[path] = Shaper(path, 64 * OUTLINE_SIZE)
        pen, parts = 0, []
        for glyph, advance, x, y in shaper.shape(text):
            if (path, glyph) not in self._glyphs:
                self._glyphs[path, glyph] = face.packed(glyph)
            parts.append((self._glyphs[path, glyph], pen + x, y))
            pen += advance
        return Word(pen, tuple(parts))

    def _font_with(self, text: str, names: tuple[str, ...] = ()) -> tuple[str, Face] | None:
        names = names or (_FOR_WORDS if needs_shaping(text) else self._for_the_grid)
        script = script_of(text[0])
        needed = [char for char in text if unicodedata.category(char) != "Cf"]
        # Then those in use: the scripts of India share a full stop, which is named after one.
        others = [] if text[0].isalpha() else list(self.used)
        paths = [*self.find(tuple(name.format(script) for name in names)), *others]
        for path, face in self._opened(paths):
            if all(map(face.glyph_of, needed)):
                self.used[path] = None
                return path, face
        return None

    def _opened(self, paths: Iterable[str]) -> Iterator[tuple[str, Face]]:
        for path in paths:
            if path not in self._faces:
                self._faces[path] = None
                with log.survive(f"cannot use the font {path}", FontError, MemoryError):
                    index = self._index if os.path.basename(path) == _COLLECTION else 0
                    self._faces[path] = Face(path, OUTLINE_SIZE, hinted=False, index=index)
            if face := self._faces[path]:
                yield path, face

    @cached_property
    def _installed(self) -> dict[str, str]:
        return {
            name.lower(): os.path.join(directory, name)
            for top in self._directories
            for directory, _, names in os.walk(top)
            for name in sorted(names)
            if name.lower().endswith((".ttf", ".ttc", ".otf"))
        }
