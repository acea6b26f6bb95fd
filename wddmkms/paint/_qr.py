"""The QR code: what goes in it, and its pixels."""

import contextlib
import importlib
import sys
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any

from wddmkms.paint._canvas import Box, Canvas, fill, write
from wddmkms.paint._style import Style, facts_of, log_of
from wddmkms.report._panic_url import encode_log, url_prefix
from wddmkms.report._report import Report
from wddmkms.report._text import LOG_LINES, clean, one_line

Matrix = Sequence[Sequence[int]]

QUIET_ZONE = 4
_SMALLEST_MODULE = 2
# Choosing the best of the eight masks takes four times as long, and any of them scans.
_MASK = 2
# Segment headers at their longest: mode and count, and for text the mark that says UTF-8.
_BYTE_HEADER, _NUMERIC_HEADER, _ECI_HEADER = 20, 18, 12


def make_code(report: Report, style: Style, side: int, module: int) -> Matrix | None:
    """The fullest code that fits `side` pixels. Only the message may shrink the modules."""
    if not _encoder():
        return None
    log = [clean(line) for line in log_of(report, style)[-LOG_LINES:]]
    message = clean(report.message)
    facts = ", ".join(facts_of(report))
    prefix = style.qr_url and url_prefix(one_line(style.qr_url), report.machine, report.kernel)

    def segments(text: str, lines: int = 0, with_facts: bool = False) -> list[str]:
        tail = log[len(log) - lines :]
        if prefix:  # a report page shows a kernel log, where the cause comes last
            return [prefix, encode_log("\n".join([*tail, text]) + "\n")]
        head = "\n".join(filter(None, [text, facts if with_facts else ""]))
        return ["\n".join([head, "", *tail]) if tail else head]

    def fits(parts: list[str]) -> bool:
        return _bits(parts) <= room

    room = _capacity(side // module)
    while module > _SMALLEST_MODULE and not fits(segments(message)):
        module -= 1
        room = _capacity(side // module)

    if not fits(segments(message)):
        length = _most(len(message), lambda count: fits(segments(message[:count] + "...")))
        return _encode(segments(message[:length] + "...")) if length else None
    if not fits(segments(message, 0, True)):
        return _encode(segments(message))
    lines = _most(len(log), lambda count: fits(segments(message, count, True)))
    return _encode(segments(message, lines, True))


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
    return bits + sum(_NUMERIC_HEADER + (10 * len(part) + 2) // 3 for part in digits)


def _capacity(modules: int) -> int:
    version = min(40, (modules - 2 * QUIET_ZONE - 17) // 4)
    consts = _encoder().consts
    return int(consts.SYMBOL_CAPACITY[version][consts.ERROR_LEVEL_L]) if version > 0 else 0


def _encode(parts: list[str]) -> Matrix:
    encoder = _encoder()
    text, *digits = parts
    content = [(text, encoder.consts.MODE_BYTE, "utf-8")]
    content += [(part, encoder.consts.MODE_NUMERIC, "utf-8") for part in digits]
    code = encoder.encode(
        content, error="L", mask=_MASK, eci=not text.isascii(), micro=False, boost_error=not digits
    )
    matrix: Matrix = code.matrix
    return matrix


@cache
def _encoder() -> Any:
    """segno's encoder without its file writers, which bring in urllib, ssl and email: 9 MB.

    A stand-in package with segno's directory as its path keeps segno's __init__ from running,
    and leaves `import segno` as it was for the rest of the program. None without segno.
    """
    name = "_wddmkms_segno"
    try:
        spec = PathFinder.find_spec("segno")
        if not spec or not spec.submodule_search_locations:
            raise ImportError("segno is not a plain directory")
        package = sys.modules[name] = ModuleType(name)
        package.__path__ = list(spec.submodule_search_locations)
        return importlib.import_module(f"{name}.encoder")
    except ImportError:
        with contextlib.suppress(ImportError):
            return importlib.import_module("segno.encoder")
    return None
