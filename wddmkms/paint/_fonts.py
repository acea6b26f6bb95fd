"""Which font draws a character. The state is the process's, so that painters share it."""

import os
import sys
from functools import cache

from wddmkms.paint._freetype import Face, Mask

_PACKAGE = "fontpkg_jetbrains_mono"
_PACKAGED_FILE = "files/JetBrainsMono[wght].ttf"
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
_MASTER_SIZE = 96
_MASTER_LIMIT = 256
_HELD_BYTES = 6 * 1024 * 1024


class Fonts:
    """The main font in memory at any size, and the system's fonts for what it lacks.

    Pillow copies a font for every size, and a Chinese font has megabytes. So a system font is
    opened at one size, and its glyphs are scaled.
    """

    def __init__(self) -> None:
        self._installed: dict[str, str] | None = None
        self._main, self._variable = self._read_main()
        self._others: dict[str, Face | None] = {}
        self._masters: dict[str, Mask | None] = {}
        self._used: set[str] = set()
        self._sealed = False

    def face(self, size: int, bold: bool) -> Face | None:
        if not self._main:
            return None
        try:
            return Face(self._main, size, 700 if bold and self._variable else 0)
        except ImportError:
            self._main = b""  # or each size would search the disk for Pillow again
            return None
        except Exception:  # a damaged font, or no memory
            return None

    def borrow(self, cluster: str, size: int) -> Mask | None:
        """A glyph from the first system font that has it."""
        master = self._master(cluster)
        if not master or not master.coverage:
            return master
        from PIL import Image

        width, height, left, top = (round(n * size / _MASTER_SIZE) for n in master[1:])
        image = Image.frombytes("L", (master.width, master.height), master.coverage)
        image = image.resize((max(1, width), max(1, height)), Image.Resampling.LANCZOS)
        return Mask(image.tobytes(), image.width, image.height, left, top)

    def unseal(self) -> None:
        self._sealed = False

    def seal(self) -> None:
        """Touch no file from now on. System fonts that were needed stay, if they are small."""
        self._sealed = True
        self._others = {}
        room = _HELD_BYTES
        for path in sorted(self._used):
            if data := _read(path, room):
                self._others[path] = _open(data)
                room -= len(data)

    def _master(self, cluster: str) -> Mask | None:
        if cluster in self._masters:
            return self._masters[cluster]
        mask = None
        for path in list(self._others) if self._sealed else self._find(_OTHER_SCRIPTS):
            if path not in self._others:
                self._others[path] = _open(path)
            face = self._others[path]
            if face and (mask := face.mask_if_present(cluster)):
                self._used.add(path)
                break
        # Once sealed, what is here may be all that is left of a large font: never evict it.
        if not self._sealed and len(self._masters) < _MASTER_LIMIT:
            self._masters[cluster] = mask
        return mask

    def _read_main(self) -> tuple[bytes, bool]:
        if data := _read(_packaged_path(), _HELD_BYTES):
            return data, True
        readable = (_read(path, _HELD_BYTES) for path in self._find(_MONOSPACED))
        return next(filter(None, readable), b""), False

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
    """Importing the package, or importlib.util to find it, would cost more than the glyphs."""
    for finder in sys.meta_path:
        spec = finder.find_spec(_PACKAGE, None) if hasattr(finder, "find_spec") else None
        if spec and spec.origin:
            return os.path.join(os.path.dirname(spec.origin), _PACKAGED_FILE)
    return ""


def _read(path: str, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read() if os.fstat(file.fileno()).st_size <= limit else b""
    except OSError:
        return b""


def _open(font: bytes | str) -> Face | None:
    try:
        return Face(font, _MASTER_SIZE)
    except Exception:
        return None
