"""One language's words."""

import re
from typing import TYPE_CHECKING, NamedTuple

from wddmkms import _log as log
from wddmkms.language._words import Counted

if TYPE_CHECKING:
    from gettext import NullTranslations
else:
    NullTranslations = object  # a quoted field would cost a first frame the start of the compiler

PLACEHOLDER = r"\{(\w+)\}"
LEFT_TO_RIGHT, RIGHT_TO_LEFT = "\u200e", "\u200f"  # Unicode's invisible marks
_FRACTION = 2  # gettext counts in integers, and most languages treat 1.5 as they do 2


class Catalog(NamedTuple):
    code: str
    translations: NullTranslations | None = None
    texts: tuple[str, ...] = ()  # every translation, for finding the glyphs that they need
    is_right_to_left: bool = False
    problems: tuple[str, ...] = ()

    def say(self, words: str | Counted, **values: str) -> str:
        """English, for what the catalog lacks."""
        if isinstance(words, Counted):
            text = self._form(words, values.get("count") or values["seconds"])
        else:
            text = self.translations.gettext(words) if self.translations and words else words
        if not values:
            return text
        if self.is_right_to_left and not text.isascii():
            # Or a line that starts with a name runs the wrong way, and __init comes out as init__.
            text = RIGHT_TO_LEFT + text
            values = {name: _kept_in_order(value) for name, value in values.items()}
        # Not `format`, which would let a catalog reach into objects.
        return re.sub(PLACEHOLDER, lambda found: values.get(found[1], found[0]), text)

    def _form(self, words: Counted, number: str) -> str:
        count = int(float(number)) if float(number).is_integer() else _FRACTION
        if self.translations:
            with log.survive("the catalog's Plural-Forms is wrong", ArithmeticError):
                return self.translations.ngettext(*words, count)
        return words.one if count == 1 else words.many


ENGLISH = Catalog("en")


def placeholders(text: str) -> set[str]:
    return set(re.findall(PLACEHOLDER, text))


def _kept_in_order(value: str) -> str:
    value = value.removeprefix(RIGHT_TO_LEFT)
    is_name = value.isascii() and not value.strip().isdecimal()
    return f"{LEFT_TO_RIGHT}{value}{LEFT_TO_RIGHT}" if is_name else value
