"""The stop screen as plain lines, for when there are no pixels to draw on."""

from collections.abc import Container
from functools import partial

from wddmkms.paint._style import Style, disclosed, facts_of
from wddmkms.paint._wording import Wording
from wddmkms.paint._wrap import cells, fit, fit_items, fit_log, needs_shaping
from wddmkms.report._report import Report

Font = Container[str] | None  # the characters that a console has, if that is known


def as_text(
    report: Report, style: Style, hint: str, columns: int, rows: int, font: Font = None
) -> str:
    """At most `rows` lines of `columns` cells, with no final newline to scroll the first away."""
    wording = Wording(style, partial(_can_show, font))
    report, left = wording.of(disclosed(report, style)), rows

    def take(lines: list[str], gap: bool = False) -> list[str]:
        nonlocal left
        lines = ["", *lines] if lines and gap else lines
        left -= len(lines)
        return lines

    # Rows are handed out in order of importance, not of position.
    headline = take(fit(report.headline, columns, min(2, left // 4 or left - 1, left)))
    warning = take(fit(report.warning, columns, min(2, left - 1)))
    prompt = take(fit(wording.hint(report, hint), columns, min(2, left - 4)), gap=True)
    sentence = take(fit(report.sentence, columns, min(2, left - 4)))
    culprit = take(fit(report.culprit, columns, min(2, left - 4)))
    roomy = left > 3
    message = take(fit(report.message, columns, left - roomy), gap=roomy)
    facts = take(fit_items(facts_of(report), columns, min(2, left - 1)), gap=True)
    contact = take(fit(wording.contact, columns, min(2, left)))
    log = take([row for row, _ in fit_log(report, columns, left - 1)], gap=True)
    top = headline + sentence + culprit + warning
    return _in_font(font, "\n".join(top + message + log + facts + contact + prompt))


def progress_text(style: Style, percent: float, font: Font = None) -> str:
    return _in_font(font, Wording(style, partial(_can_show, font)).progress(f"{percent:.0f}"))


def _can_show(font: Font, text: str) -> bool:
    """Whatever its font, the Linux console neither shapes nor draws in two cells."""
    letters = [char for char in set(_in_font(font, text)) if char.isalpha() and not char.isascii()]
    return all(
        cells(char) == 1 and not needs_shaping(char) and (font is None or char in font)
        for char in letters
    )


def _in_font(font: Font, text: str) -> str:
    """A Latin letter that the font lacks reads better without its accent than as a box."""
    if font is None or text.isascii():
        return text
    import unicodedata

    bare = {char: unicodedata.normalize("NFD", char)[0] for char in set(text) if char not in font}
    return text.translate({ord(char): base for char, base in bare.items() if base.isascii()})
