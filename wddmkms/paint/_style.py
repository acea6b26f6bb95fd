"""How the owner of the machine wants the stop screen to look."""

from typing import NamedTuple

from wddmkms.language._words import CULPRIT, WITHHELD, marked
from wddmkms.report._report import Report
from wddmkms.report._text import one_line

HEADLINE = marked("Something went wrong")
SENTENCE = marked("This computer ran into a problem and needs attention.")


class Style(NamedTuple):
    """Colours are 0xRRGGBB. `private` keeps logs off the screen and out of the QR code."""

    background: int = 0x12407F
    foreground: int = 0xFFFFFF
    headline: str = HEADLINE
    contact: str = ""
    logo: str = ""
    qr: bool = True
    qr_url: str = ""
    private: bool = False
    sentence: str = ""
    hint: str = ""
    language: str = ""  # the system's, if empty


def facts_of(report: Report) -> list[str]:
    kernel = report.kernel and f"Linux {report.kernel}"
    return [one_line(fact) for fact in (report.host, kernel, report.time) if fact]


def culprit_of(report: Report) -> str:
    return report.culprit and CULPRIT.format(function=one_line(report.culprit))


def disclosed(report: Report, style: Style) -> Report:
    """What `private` lets out. Each output starts with this."""
    if not style.private:
        return report
    message = report.message
    # The longest first, since one may be the start of another.
    for part in sorted(filter(None, report.quoted), key=len, reverse=True):
        message = message.replace(part, WITHHELD)
    while f"{WITHHELD}\n{WITHHELD}" in message:
        message = message.replace(f"{WITHHELD}\n{WITHHELD}", WITHHELD)
    return report._replace(message=message, log=(), key_lines=(), culprit="", summary="", quoted=())


def channels(color: int) -> bytes:
    return color.to_bytes(3, "big")


def brightness(color: int) -> float:
    red, green, blue = channels(color)
    # The luma weights of ITU-R BT.601.
    return (0.299 * red + 0.587 * green + 0.114 * blue) / 255


def mix(base: int, other: int, share: float) -> int:
    pairs = zip(channels(base), channels(other), strict=True)
    return int.from_bytes(bytes(round(a + (b - a) * share) for a, b in pairs), "big")
