"""The files that a style's words take, for a copy of wddmkms that has to do without the rest."""

from wddmkms.language._choice import catalog_files, catalog_for
from wddmkms.paint import _fonts
from wddmkms.paint._style import Style
from wddmkms.paint._wording import known_texts


def language_files(style: Style) -> list[str]:
    """Catalogs and system fonts. It loads HarfBuzz and FriBiDi too, if the words need them."""
    fonts, text = _fonts.Fonts(), " ".join(known_texts(style))
    fonts.use_shapes_of(catalog_for(style.language).code)
    fonts.missing_letters(text)
    fonts.will_shape(text)
    return [*(catalog_files(style.language) or ()), *fonts.installed.used]
