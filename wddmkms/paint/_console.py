"""The stop screen as plain lines, for when there are no pixels to draw on."""

from wddmkms.paint._style import Style, culprit_of, disclosed, facts_of, headline_of, sentence_of
from wddmkms.paint._wrap import fit, fit_items, fit_log
from wddmkms.report._report import Report
from wddmkms.report._text import clean, one_line


def as_text(report: Report, style: Style, hint: str, columns: int, rows: int) -> str:
    """At most `rows` lines of `columns` cells, with no final newline to scroll the first away."""
    report, left = disclosed(report, style), rows

    def take(lines: list[str], gap: bool = False) -> list[str]:
        nonlocal left
        lines = ["", *lines] if lines and gap else lines
        left -= len(lines)
        return lines

    # Rows are handed out in order of importance, not of position.
    headline = take(fit(headline_of(report, style), columns, min(2, left // 4 or left - 1, left)))
    warning = take(fit(one_line(report.warning), columns, min(2, left - 1)))
    prompt = take(fit(one_line(hint), columns, min(1, left - 4)), gap=True)
    sentence = take(fit(sentence_of(report), columns, min(2, left - 4)))
    culprit = take(fit(culprit_of(report), columns, min(2, left - 4)))
    roomy = left > 3
    message = take(fit(clean(report.message), columns, left - roomy), gap=roomy)
    facts = take(fit_items(facts_of(report), columns, min(2, left - 1)), gap=True)
    contact = take(fit(one_line(style.contact), columns, min(2, left)))
    log = take([row for row, _ in fit_log(report, columns, left - 1)], gap=True)
    top = headline + sentence + culprit + warning
    return "\n".join(top + message + log + facts + contact + prompt)
