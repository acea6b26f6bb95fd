"""What would keep the screen from being in its language, or from showing the owner's words."""

from collections.abc import Iterator

from wddmkms.install._faults import WATCH_UNIT, Fault
from wddmkms.language._choice import catalog_for
from wddmkms.language._locale import locales_in_files
from wddmkms.paint._fonts import fonts
from wddmkms.paint._style import Style
from wddmkms.paint._wording import own_words
from wddmkms.paint._wrap import needs_shaping
from wddmkms.paint.other_scripts._runs import script_of

_THEN = f", then run `systemctl restart {WATCH_UNIT}`"
# Debian's names. fonts-noto-core has nearly all other scripts.
_PACKAGES = {
    "cjk": "fonts-wqy-microhei or fonts-noto-cjk",
    **dict.fromkeys(("hiragana", "katakana", "hangul"), "fonts-noto-cjk"),
    **dict.fromkeys(("latin", "greek", "cyrillic"), "fonts-dejavu-core"),
}
_MARKS_OF_JAPANESE = ("katakana-hiragana", "ideographic")


def of_language(style: Style) -> Iterator[Fault]:
    # A service has the machine's locale, which need not be that of whoever asks.
    languages = [style.language] if style.language else ["", *locales_in_files()[:1]]
    for catalog in {each.code: each for each in map(catalog_for, languages)}.values():
        for problem in catalog.problems:
            yield Fault(problem, f"correct it{_THEN}")
        outcome = f"the screen is in English and not in {catalog.code}"
        yield from _of_text(" ".join(catalog.texts), outcome)
    for key, text in own_words(style).items():
        outcome = "is not legible" if key == "contact" else "gives way to our own words"
        yield from _of_text(text, f"`{key}` {outcome}")


def _of_text(text: str, outcome: str) -> Iterator[Fault]:
    if fonts().can_show(text):
        return
    if not fonts().has_main_font:
        packages = "libfreetype6 and fonts-jetbrains-mono"
        yield Fault(
            f"{outcome}, since FreeType or its font is missing", f"install {packages}{_THEN}"
        )
        return
    if scripts := set(map(script_of, filter(str.isalpha, fonts().missing_letters(text)))):
        scripts = {"hiragana" if each in _MARKS_OF_JAPANESE else each for each in scripts}
        if scripts & {"hiragana", "katakana", "hangul"}:
            scripts.discard("cjk")  # their package has that too
        packages = " and ".join(sorted({_PACKAGES.get(s, "fonts-noto-core") for s in scripts}))
        yield Fault(f"{outcome}, since no font has the letters", f"install {packages}{_THEN}")
    if needs_shaping(text) and not fonts().will_shape(text):
        remedy = f"install libharfbuzz0b and libfribidi0{_THEN}"
        yield Fault(f"{outcome}, since HarfBuzz or FriBiDi is missing", remedy)
