"""Glyph outlines to coverage, through Pillow's FreeType binding."""

import io
from typing import Any, NamedTuple

_BASIC_LAYOUT = 0
_UNASSIGNED = "\U0010ffff"


class Mask(NamedTuple):
    """One byte of coverage a pixel, placed relative to the pen on the baseline."""

    coverage: bytes
    width: int
    height: int
    left: int
    top: int


class Face:
    """A font, given as its bytes or its path, at one size. Raises if it cannot be used."""

    def __init__(self, font: bytes | str, size: int, weight: int = 0) -> None:
        self._missing: Mask | None = None
        self._engine: _Direct | _Public
        try:
            self._engine = _Direct(font, size, weight)
            if not any(self.mask(".").coverage):
                raise ValueError("no ink")
        except Exception:
            self._engine = _Public(font, size, weight)

    def mask(self, text: str) -> Mask:
        image, (left, top) = self._engine.render(text)
        width, height = image.size
        return Mask(bytes(image) if width and height else b"", width, height, left, top)

    def mask_if_present(self, cluster: str) -> Mask | None:
        """Pillow hides the character map, so a missing glyph is known by its looks."""
        mask = self.mask(cluster[0])
        if not cluster.isascii():
            self._missing = self._missing or self.mask(_UNASSIGNED)
            if mask == self._missing:
                return None
        marks = "".join(mark for mark in cluster[1:] if self.mask(mark) != self._missing)
        return self.mask(cluster[0] + marks) if marks else mask


class _Direct:
    """Pillow's extension modules alone, which import in a third of the time of ImageFont.

    They are private. In a version that calls them differently this raises, and `_Public` serves.
    """

    def __init__(self, font: bytes | str, size: int, weight: int) -> None:
        from PIL import _imaging, _imagingft

        self._fill = _imaging.fill
        path, data = (font, b"") if isinstance(font, str) else ("", font)
        self._font = _imagingft.getfont(path, size, 0, "", data, _BASIC_LAYOUT)
        if weight:
            self._font.setvaraxes([weight])

    def render(self, text: str) -> Any:
        return self._font.render(
            text, self._blank, "L", None, None, None, 0, False, "ls", 0, (0, 0)
        )

    def _blank(self, width: int, height: int) -> Any:
        return self._fill("L", (width, height))


class _Public:
    def __init__(self, font: bytes | str, size: int, weight: int) -> None:
        from PIL import ImageFont

        source = font if isinstance(font, str) else io.BytesIO(font)
        self._font = ImageFont.FreeTypeFont(source, size, layout_engine=ImageFont.Layout.BASIC)
        if weight:
            self._font.set_variation_by_axes([weight])

    def render(self, text: str) -> Any:
        return self._font.getmask2(text, "L", anchor="ls")
