"""Which font draws a character. The state is the process's, so that painters share it."""

import os
import sys
from functools import cache, cached_property
from typing import TYPE_CHECKING

from wddmkms import _log as log
from wddmkms.paint._freetype import OUTLINE_SIZE, Face, FontError, Mask, Outline
from wddmkms.paint._wrap import needs_shaping

if TYPE_CHECKING:
    from wddmkms.paint.other_scripts._held_glyphs import HeldGlyphs
    from wddmkms.paint.other_scripts._system_fonts import SystemFonts

_PACKAGE = "fontpkg_jetbrains_mono"
_PACKAGED_FILE = "files/JetBrainsMono[wght].ttf"
_DEBIAN_FILE = "truetype/jetbrains-mono/JetBrainsMono-{}.ttf"  # of fonts-jetbrains-mono
FONT_DIRECTORIES = ("/usr/share/fonts", "/usr/local/share/fonts")
# Best first. Each of the monospaced ones is 0.6 em wide, like the packaged font.
_MONOSPACED = ("dejavusansmono.", "liberationmono-regular.", "notosansmono-regular.")
_BOLD_WEIGHT = 700
_LARGEST_FONT = 6 * 1024 * 1024


class Fonts:
    """The main font in memory at any size, and the system's fonts for what it lacks."""

    def __init__(self) -> None:
        self._language = ""
        self._held: HeldGlyphs | None = None
        self._held_texts: tuple[str, ...] | None = None
        self._regular, self._bold, self._bold_weight = self._read_main()

    @property
    def source(self) -> "SystemFonts | HeldGlyphs":
        """Of the glyphs that the main font lacks."""
        return self._held or self.installed

    @cached_property
    def installed(self) -> "SystemFonts":
        from wddmkms.paint.other_scripts._system_fonts import SystemFonts

        return SystemFonts(FONT_DIRECTORIES, self._language)

    @property
    def has_main_font(self) -> bool:
        return self._main is not None

    def use_shapes_of(self, language: str) -> None:
        """For the characters that Chinese, Japanese and Korean share."""
        if language != self._language:
            self._language = language
            self.__dict__.pop("installed", None)

    def face(self, size: int, bold: bool) -> Face | None:
        if not self._regular:
            return None
        try:
            return Face(self._bold, size, self._bold_weight) if bold else Face(self._regular, size)
        except ImportError as error:
            log.warning("cannot load FreeType; using the built-in capitals", error)
            self._regular = b""  # or each size would search the disk for it again
        except (FontError, MemoryError) as error:
            log.warning("cannot use the font; using the built-in capitals", error)
        return None

    def borrow(self, cluster: str, size: int) -> Mask | None:
        """A glyph from the first system font that has it. Marks that none has are left out."""
        base, *marks = map(self.source.character, cluster)
        if base is None:
            return None
        return Outline.of_cluster([base, *filter(None, marks)]).mask(size / OUTLINE_SIZE)

    def will_shape(self, text: str) -> bool:
        return needs_shaping(text) and self.has_main_font and self.source.can_shape

    def can_show(self, text: str) -> bool:
        """A symbol may be a box, but no letter."""
        return not self.missing_letters(text) and (self.will_shape(text) or not needs_shaping(text))

    def main_font_has(self, text: str) -> bool:
        return not self._lacking(text)

    def missing_letters(self, text: str) -> str:
        letters = "".join(filter(str.isalpha, self._lacking(text)))
        if not letters or not self.has_main_font:
            return letters
        from wddmkms.paint.other_scripts._runs import words_of

        singles = (char for char in letters if not needs_shaping(char))
        words = (word for word in dict.fromkeys(words_of(text)) if word[0].isalpha())
        return "".join(each for each in (*singles, *words) if not self.source.has(each))

    def hold(self, texts: tuple[str, ...]) -> None:
        """Keep what these texts need from the system's fonts, and touch no file from now on."""
        from wddmkms.paint.other_scripts import _held_glyphs

        if texts == self._held_texts:
            return
        held = _held_glyphs.HeldGlyphs()
        if (lacking := self._lacking("".join(texts))) and self.has_main_font:
            wanted = _held_glyphs.Wanted(texts, lacking, tuple(FONT_DIRECTORIES), self._language)
            try:
                held = _held_glyphs.collect_in_child(wanted)
            except TimeoutError as error:  # and we would hang where the child did
                log.warning("doing without the system's fonts", error)
            except OSError as error:
                log.warning("no child can read the fonts, so they will take more memory", error)
                held = _held_glyphs.collect(wanted)
        if held.can_shape:
            from wddmkms.paint.other_scripts._bidi import fribidi

            held = held if fribidi() else held._replace(words={})
        self._held, self._held_texts = held, texts
        self.__dict__.pop("installed", None)

    @cached_property
    def _main(self) -> Face | None:
        return self.face(OUTLINE_SIZE, False)

    def _lacking(self, text: str) -> str:
        """The characters that are not in the main font, or in the built-in one."""
        if text.isascii():
            return ""
        import unicodedata

        composed = dict.fromkeys(unicodedata.normalize("NFC", text))  # as `clusters` has them
        others = (char for char in composed if not char.isascii())
        if main := self._main:
            return "".join(
                char for char in others if needs_shaping(char) or not main.glyph_of(char)
            )
        from wddmkms.paint._bitmap_font import bitmap_mask

        return "".join(char for char in others if not bitmap_mask(char, 6))

    def _read_main(self) -> tuple[bytes, bytes, int]:
        """The regular font, the bold one, and the weight to give that if it is variable."""
        if (path := _packaged_path()) and (data := _read(path)):
            return data, data, _BOLD_WEIGHT
        # Looked for by name first, because `find` walks through every font directory.
        for pattern in (os.path.join(top, _DEBIAN_FILE) for top in FONT_DIRECTORIES):
            if os.path.exists(path := pattern.format("Regular")) and (data := _read(path)):
                return data, _read(pattern.format("Bold")) or data, 0
        for path in self.installed.find(_MONOSPACED):
            if data := _read(path):
                log.info(f"JetBrains Mono is not installed; using {path}")
                return data, data, 0
        log.warning("no monospaced font is installed; using the built-in capitals")
        return b"", b"", 0


@cache
def fonts() -> Fonts:
    return Fonts()


def _packaged_path() -> str:
    """Empty without the package.

    Asking fontpkg, or even importing importlib.util, would cost more than all the glyphs of a
    first frame. So fontpkg is asked only if the file is not in its usual place.
    """
    for finder in sys.meta_path:
        spec = finder.find_spec(_PACKAGE, None) if hasattr(finder, "find_spec") else None
        if spec and spec.origin:
            usual = os.path.join(os.path.dirname(spec.origin), _PACKAGED_FILE)
            return usual if os.path.exists(usual) else _ask_fontpkg()
    return ""


def _ask_fontpkg() -> str:
    with log.survive("fontpkg cannot find JetBrains Mono", Exception):
        import fontpkg

        return str(fontpkg.path("JetBrains Mono"))
    return ""


def _read(path: str) -> bytes:
    with log.survive("cannot read a font", OSError), open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size <= _LARGEST_FONT:
            return file.read()
        log.info(f"{path} is too large to keep in memory")
    return b""
