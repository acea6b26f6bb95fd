"""Which font draws a character. The state is the process's, so that painters share it."""

import os
import sys
from functools import cache

from wddmkms import _log as log
from wddmkms.paint._freetype import Face, FontError, Mask, Outline

_PACKAGE = "fontpkg_jetbrains_mono"
_PACKAGED_FILE = "files/JetBrainsMono[wght].ttf"
_DEBIAN_FILE = "truetype/jetbrains-mono/JetBrainsMono-{}.ttf"  # of fonts-jetbrains-mono
FONT_DIRECTORIES = ("/usr/share/fonts", "/usr/local/share/fonts")
# Best first. Each of the monospaced ones is 0.6 em wide, like the packaged font.
_MONOSPACED = ("dejavusansmono.", "liberationmono-regular.", "notosansmono-regular.")
_OTHER_SCRIPTS = (
    "dejavusansmono.",
    "wqy-microhei",
    "notosanscjk-regular",
    "notosanscjk",
    "notosansmonocjk",
    "sourcehansans",
    "wqy-zenhei",
    "droidsansfallback",
    "dejavusans.",
    "notosansthai-regular",
    "notosansdevanagari-regular",
    "notosanshebrew-regular",
    "notosansarabic-regular",
    "freesans.",
    "unifont.",
)
_BOLD_WEIGHT = 700
_OUTLINE_SIZE = 96  # points are rounded to 1/64 pixel at this size, which no scaling shows
_MOST_OUTLINES = 256
_HELD_BYTES = 6 * 1024 * 1024  # enough for WenQuanYi Micro Hei, the smallest Chinese font


class Fonts:
    """The main font in memory at any size, and the system's fonts for what it lacks.

    Of a system font the outlines are kept, so that a character that was drawn once can be drawn
    at any size after the font is closed.
    """

    def __init__(self) -> None:
        self._installed: dict[str, str] | None = None
        self._regular, self._bold, self._bold_weight = self._read_main()
        self._others: dict[str, Face | None] = {}
        self._outlines: dict[str, Outline | None] = {}
        self._used: set[str] = set()
        self._sealed = False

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
        """A glyph from the first system font that has it."""
        outline = self._outline(cluster)
        return outline.mask(size / _OUTLINE_SIZE) if outline else None

    def unseal(self) -> None:
        self._sealed = False

    def seal(self) -> None:
        """Touch no file from now on. System fonts that were needed stay, if they are small."""
        self._sealed = True
        self._others = {}
        room = _HELD_BYTES
        for path in sorted(self._used):
            if data := _read(path, room):
                self._others[path] = _open(path, data)
                room -= len(data)

    def _outline(self, cluster: str) -> Outline | None:
        if cluster in self._outlines:
            return self._outlines[cluster]
        outline = None
        for path in list(self._others) if self._sealed else self._find(_OTHER_SCRIPTS):
            if path not in self._others:
                self._others[path] = _open(path)
            face = self._others[path]
            if face and (outline := face.outline(cluster)):
                self._used.add(path)
                break
        # Once sealed, what is here may be all that is left of a large font: never evict it.
        if not self._sealed and len(self._outlines) < _MOST_OUTLINES:
            self._outlines[cluster] = outline
        return outline

    def _read_main(self) -> tuple[bytes, bytes, int]:
        """The regular font, the bold one, and the weight to give that if it is variable."""
        if (path := _packaged_path()) and (data := _read(path)):
            return data, data, _BOLD_WEIGHT
        # Looked for by name first, because `_find` walks through every font directory.
        for pattern in (os.path.join(top, _DEBIAN_FILE) for top in FONT_DIRECTORIES):
            if os.path.exists(path := pattern.format("Regular")) and (data := _read(path)):
                return data, _read(pattern.format("Bold")) or data, 0
        for path in self._find(_MONOSPACED):
            if data := _read(path):
                log.info(f"JetBrains Mono is not installed; using {path}")
                return data, data, 0
        log.warning("no monospaced font is installed; using the built-in capitals")
        return b"", b"", 0

    def _find(self, prefixes: tuple[str, ...]) -> list[str]:
        if self._installed is None:
            self._installed = {
                name.lower(): os.path.join(directory, name)
                for top in FONT_DIRECTORIES
                for directory, _, names in os.walk(top)
                for name in sorted(names)
                if name.lower().startswith(_MONOSPACED + _OTHER_SCRIPTS)
                and name.lower().endswith((".ttf", ".ttc", ".otf"))
            }
        fonts = self._installed.items()
        firsts = (next((p for name, p in fonts if name.startswith(s)), "") for s in prefixes)
        return list(filter(None, firsts))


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


def _read(path: str, limit: int = _HELD_BYTES) -> bytes:
    with log.survive("cannot read a font", OSError), open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size <= limit:
            return file.read()
        log.info(f"{path} is too large to keep in memory")
    return b""


def _open(path: str, data: bytes = b"") -> Face | None:
    with log.survive(f"cannot use the font {path}", FontError, MemoryError):
        return Face(data or path, _OUTLINE_SIZE, hinted=False)
    return None
