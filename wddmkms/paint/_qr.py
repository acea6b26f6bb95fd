"""The QR code: what goes in it, and its pixels."""

from bisect import bisect_left
from collections.abc import Callable

from wddmkms.paint._canvas import Box, Canvas, fill, write
from wddmkms.paint._qr_encoders import Matrix, can_encode, encode, takes_digits
from wddmkms.paint._style import Style, culprit_of, disclosed, facts_of
from wddmkms.report._report import Report, abridged
from wddmkms.report._text import LOG_LINES, clean, one_line

QUIET_ZONE = 4  # modules of white on each side, as the standard asks
_SMALLEST_MODULE = 2  # pixels
# Segment headers at their longest: mode and count, and for text the mark that says UTF-8.
# libqrencode allows that mark 16 bits more than it takes.
_BYTE_HEADER, _NUMERIC_HEADER, _ECI_HEADER = 20, 18, 28
# Data codewords of versions 1 to 40 at error correction level L, as ISO/IEC 18004 has them.
_CODEWORDS = (
    *(19, 34, 55, 80, 108, 136, 156, 194, 232, 274, 324, 370, 428, 461, 523, 589, 647, 721, 795),
    *(861, 932, 1006, 1094, 1174, 1276, 1370, 1468, 1531, 1631, 1735, 1843, 1955, 2071, 2191),
    *(2306, 2434, 2566, 2702, 2812, 2956),
)


def make_code(report: Report, style: Style, side: int, module: int) -> Matrix | None:
    """The fullest code that fits `side` pixels. Only message and cause shrink the modules."""
    if not can_encode():
        return None
    report = abridged(disclosed(report, style), LOG_LINES)
    report = report._replace(log=tuple(map(clean, report.log)))
    facts = ", ".join(facts_of(report))
    prefix = ""
    if style.qr_url:
        from wddmkms.report._panic_url import encode_log, url_prefix  # urllib is slow to import

        prefix = url_prefix(one_line(style.qr_url), report.machine, report.kernel)
    finding = one_line(report.summary) if prefix else culprit_of(report)
    message = "\n".join(filter(None, [clean(report.message), finding]))

    def segments(text: str, lines: int = 0, with_facts: bool = False) -> list[str]:
        tail = abridged(report, lines).log
        if prefix:  # a report page shows a kernel log, where the cause comes last
            # Said twice, the kernel's lines would read as a second crash.
            twice = set(report.quoted).intersection(tail)
            last = [line for line in text.split("\n") if line not in twice]
            digits = encode_log("\n".join([*tail, *last]) + "\n")
            return [prefix, digits] if takes_digits() else [prefix + digits]
        head = "\n".join(filter(None, [text, facts if with_facts else ""]))
        return ["\n".join([head, "", *tail]) if tail else head]

    def fits(parts: list[str]) -> bool:
        return _bits(parts) <= room

    cause = min(1, len(report.key_lines))  # lines that count for as much as the message
    room = _capacity(side // module)
    while module > _SMALLEST_MODULE and not fits(segments(message, cause)):
        module -= 1
        room = _capacity(side // module)

    if not fits(segments(message)):
        length = _most(len(message), lambda count: fits(segments(message[:count] + "...")))
        return encode(*segments(message[:length] + "...")) if length else None
    with_facts = fits(segments(message, cause, True))
    most = len(report.log) if with_facts else cause
    lines = _most(most, lambda count: fits(segments(message, count, with_facts)))
    return encode(*segments(message, lines, with_facts))


def draw_code(canvas: Canvas, matrix: Matrix, box: Box, largest_module: int) -> None:
    """Black on white whatever the style, in the top right corner of `box`."""
    modules = len(matrix) + 2 * QUIET_ZONE
    module = min(box.width // modules, largest_module)
    x = box.x + box.width - modules * module
    fill(canvas, 0xFFFFFF, Box(x, box.y, modules * module, modules * module))
    colors = (b"\xff\xff\xff\0" * module, bytes(4 * module))
    for index, row in enumerate(matrix):
        pixels = b"".join([colors[dark] for dark in row]) * module
        y = box.y + (QUIET_ZONE + index) * module
        write(canvas, pixels, x + QUIET_ZONE * module, y, len(row) * module)


def _most(limit: int, fits: Callable[[int], bool]) -> int:
    """A count up to `limit` that was seen to fit, while the next did not; or 0."""
    return bisect_left(range(1, limit + 1), True, key=lambda count: not fits(count))


def _bits(parts: list[str]) -> int:
    text, *digits = parts
    bits = _BYTE_HEADER + 8 * len(text.encode()) + (0 if text.isascii() else _ECI_HEADER)
    # Three digits take 10 bits; one or two left over take 4 or 7.
    return bits + sum(_NUMERIC_HEADER + (10 * len(part) + 2) // 3 for part in digits)


def _capacity(modules: int) -> int:
    """In bits. A code of version v is 17 + 4v modules wide."""
    version = min(len(_CODEWORDS), (modules - 2 * QUIET_ZONE - 17) // 4)
    return 8 * _CODEWORDS[version - 1] if version > 0 else 0
