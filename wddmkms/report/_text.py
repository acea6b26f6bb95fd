"""Bytes and text from anywhere, made safe to show."""

import codecs
import re
from collections.abc import Iterable, Iterator

LOG_LINES = 400
# Searched for a program's trace. Java prints 1,024 frames, and systemd-coredump 64 of 64 threads.
TRACE_LINES = 5000
LOG_LINE_LENGTH = 1000

# Spelled out, like the codec functions below, because naming a codec imports it.
_WINDOWS_1252 = "€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ"
_STRAY_BYTES = {
    0xDC00 + byte: _WINDOWS_1252[byte - 0x80] if byte < 0xA0 else chr(byte)
    for byte in range(0x80, 0x100)
}
_WIDE = {
    "utf-32-le": (codecs.BOM_UTF32_LE, codecs.utf_32_le_decode),
    "utf-32-be": (codecs.BOM_UTF32_BE, codecs.utf_32_be_decode),
    "utf-16-le": (codecs.BOM_UTF16_LE, codecs.utf_16_le_decode),
    "utf-16-be": (codecs.BOM_UTF16_BE, codecs.utf_16_be_decode),
}

# Left for `re` to compile on first use: most messages need none of them.
_ESCAPES = (
    r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]?"
    r"|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?"
    r"|\x1b[ -/]*[0-~]?"
)
_INVISIBLE = (
    r"[\x01-\x07\x0e-\x1f\x7f-\x9f\xad\u061c\u200b\u200e\u200f"
    r"\u202a-\u202e\u2060-\u2069\ufeff\ufffe\uffff]"
)
_LINE_BREAKS = r"[\v\f\x85\u2028\u2029]"


def sniff(head: bytes) -> str:
    """The encoding of a text that starts with `head`."""
    for name, (mark, _) in _WIDE.items():
        if head.startswith(mark):
            return name
    # In UTF-16, the alphabets from Latin to Arabic have a high byte below that of a tab.
    even, odd = (sum(map(head[side:256:2].count, range(9))) for side in (0, 1))
    if max(even, odd) > max(1, len(head[:256]) // 3) and min(even, odd) * 3 <= max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def decode(data: bytes, encoding: str = "") -> str:
    """UTF-8, -16 or -32 as text. A byte that is not UTF-8 counts as Windows-1252 (Latin-1)."""
    wide = _WIDE.get(encoding or sniff(data))
    if wide:
        return wide[1](data, "replace", True)[0].removeprefix("\ufeff")
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    return text.removeprefix("\ufeff")


def take_head(stream: Iterator[bytes]) -> bytes:
    """Enough of its first pieces for `sniff`."""
    head = b""
    while len(head) < 256 and (chunk := next(stream, b"")):
        head += chunk
    return head


def decode_stream(stream: Iterable[bytes]) -> Iterator[str]:
    """Like `decode`, piece by piece. Stray bytes are left as surrogates, which `clean` mends."""
    rest = iter(stream)
    head = take_head(rest)
    encoding = sniff(head)
    errors = "replace" if encoding in _WIDE else "surrogateescape"
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    yield decoder.decode(head).removeprefix("\ufeff")
    yield from map(decoder.decode, rest)
    yield decoder.decode(b"", True)


def clean(text: str) -> str:
    """What a terminal would have shown of `text`, with no control character but newline."""
    if text.replace("\n", "").isprintable():
        return text
    text = re.sub(r"[\udc80-\udcff]+", _unescape, text)
    text = re.sub(r"[\ud800-\udfff]", "\ufffd", text)
    text = re.sub(_ESCAPES, "", text)
    text = re.sub(_LINE_BREAKS, "\n", text)
    text = re.sub(_INVISIBLE, "", text)
    if "\r" in text and "\n" not in text:
        text = _returns_as_line_ends(text)
    return "\n".join(map(_settle, text.split("\n")))


def log_lines(text: str, count: int = LOG_LINES) -> tuple[str, ...]:
    """The last lines of `text`, cleaned and bounded, without the blank ones."""
    lines = [line for raw in clean(text).split("\n") if (line := raw.rstrip())]
    return tuple(shorten(line, LOG_LINE_LENGTH) for line in lines[-count:])


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def one_line(text: str) -> str:
    return " ".join(clean(text).split())


def _unescape(match: re.Match[str]) -> str:
    """Undo what Python does to arguments that the locale cannot decode."""
    return decode(match[0].encode(errors="surrogateescape"), "utf-8")


def _returns_as_line_ends(text: str) -> str:
    """With no line feed anywhere, only a percentage is taken to overwrite another."""
    lines: list[str] = []
    for line in filter(None, text.split("\r")):
        if lines and "%" in line and "%" in lines[-1]:
            lines.pop()
        lines.append(line)
    return "\n".join(lines)


def _settle(line: str) -> str:
    if "\0" in line:
        line = " ".join(filter(None, re.split("\0+", line)))
    if "\r" in line:
        line = next((part for part in reversed(line.split("\r")) if part.strip()), "")
    if "\b" in line:
        kept: list[str] = []
        for char in line:
            if char != "\b":
                kept.append(char)
            elif kept:
                kept.pop()
        line = "".join(kept)
    return line.expandtabs()
