"""What a screen says: the owner's words or ours, in the language that this output can show."""

import re
from collections.abc import Callable

from wddmkms import _log as log
from wddmkms.language._catalog import ENGLISH, LEFT_TO_RIGHT
from wddmkms.language._choice import catalog_for
from wddmkms.language._words import (
    CULPRIT,
    EXCERPT_LINES,
    LOG_NOTES,
    MESSAGE_LINES,
    PROGRESS,
    TIME_UNKNOWN,
)
from wddmkms.paint._style import HEADLINE, SENTENCE, Style
from wddmkms.paint._wrap import is_right_to_left
from wddmkms.report._report import Report
from wddmkms.report._text import clean, one_line

_PHONE_NUMBER = r"\+?\d(?:[ ()./-]{0,2}\d){6,}"


def own_words(style: Style) -> dict[str, str]:
    """The owner's, by their keys in the config."""
    words = {key: one_line(getattr(style, key)) for key in ("sentence", "hint", "contact")}
    return {"headline": "" if style.headline == HEADLINE else one_line(style.headline), **words}


def known_texts(style: Style) -> tuple[str, ...]:
    """All that a screen of this style may say, whatever the report."""
    return (*own_words(style).values(), *catalog_for(style.language).texts)


class Wording:
    """`can_show` says whether all the letters of a text would be legible."""

    def __init__(self, style: Style, can_show: Callable[[str], bool]) -> None:
        self._catalog = catalog_for(style.language)
        if not can_show(" ".join(self._catalog.texts)):
            log.info(f"the screen is in English, since it cannot show {self._catalog.code}")
            self._catalog = ENGLISH
        self._own = own_words(style)
        # We have nothing to put in its place, and its phone number is of use in any case.
        self.contact = self._own.pop("contact")
        if is_right_to_left(self.contact):  # or the groups of digits would run that way too
            self.contact = re.sub(_PHONE_NUMBER, _left_to_right, self.contact)
        for key, text in self._own.items():
            if not can_show(text):
                log.info(f"the screen has our own {key}, since it cannot show the configured one")
                self._own[key] = ""

    def of(self, report: Report) -> Report:
        """With each field as it is drawn. Give it what `disclosed` lets out."""
        say = self._catalog.say
        headline, sentence = say(one_line(report.headline)), say(one_line(report.sentence))
        report = report._replace(
            headline=headline or self._own["headline"] or say(HEADLINE),
            sentence=sentence or self._own["sentence"] or say(SENTENCE),
            culprit=report.culprit and say(CULPRIT, function=one_line(report.culprit)),
            warning=say(one_line(report.warning)),
            time=say(TIME_UNKNOWN) if report.time == TIME_UNKNOWN else report.time,
            message=clean(report.message),
        )
        return report if self._catalog is ENGLISH else self._with_lines_translated(report)

    def hint(self, report: Report, hint: str) -> str:
        """The owner's stays where nothing ends the screen, but not beside a dump's warning."""
        own = self._own["hint"] if hint or not report.warning else ""
        return own or self._catalog.say(one_line(hint))

    def progress(self, percent: str) -> str:
        return self._catalog.say(PROGRESS, percent=percent)

    def _with_lines_translated(self, report: Report) -> Report:
        from wddmkms.language._lines import translated

        catalog, notes = self._catalog, (*LOG_NOTES, *(EXCERPT_LINES if report.key_lines else ()))
        message = (translated(line, MESSAGE_LINES, catalog) for line in report.message.split("\n"))
        lines = tuple(translated(line, notes, catalog) for line in report.log)
        return report._replace(message="\n".join(message), log=lines)


def _left_to_right(number: re.Match[str]) -> str:
    return LEFT_TO_RIGHT + LEFT_TO_RIGHT.join(number[0]) + LEFT_TO_RIGHT
