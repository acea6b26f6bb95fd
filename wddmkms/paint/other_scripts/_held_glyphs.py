"""Glyphs for a process that stays, collected by a child.

The smallest Chinese font takes 5 MB, and HarfBuzz with its libraries 3 MB. So neither is loaded:
the words that are known in advance come shaped, with the common characters of their scripts.
"""

import marshal
import mmap
import sys
from collections.abc import Iterator
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.paint._wrap import cells, needs_shaping
from wddmkms.paint.other_scripts._runs import Word, script_of, words_of
from wddmkms.paint.other_scripts._system_fonts import SystemFonts
from wddmkms.seat._descriptors import memory_file

_SECONDS = 20  # well within the armed service's watchdog
_CHILD = """
import marshal, sys
arguments, sys.path = marshal.load(sys.stdin.buffer)
from wddmkms.paint.other_scripts._held_glyphs import Wanted, serve
serve(Wanted(*arguments))
"""
_Words = dict[str, tuple[int, tuple[tuple[bytes, int, int], ...]]]  # marshal takes no `Word`
_JOINED_ARABIC = (*range(0x600, 0x700), *range(0xFB50, 0xFC00), *range(0xFE70, 0xFEFD))
# The first bytes of the punctuation and the common characters in each national standard.
_COMMON = {
    "gb2312": (0xA1, 0xA3, *range(0xB0, 0xD8)),
    "big5": (0xA1, *range(0xA4, 0xC6)),
    "euc_jp": (0xA1, *range(0xA3, 0xA6), *range(0xB0, 0xD0)),
    "euc_kr": (0xA1, *range(0xB0, 0xC9)),
}


class Wanted(NamedTuple):
    texts: tuple[str, ...]
    lacking: str  # those of their characters that the main font cannot draw
    directories: tuple[str, ...]
    language: str


class HeldGlyphs(NamedTuple):
    """Like `SystemFonts`. One string of outlines takes half the memory of a dict of them."""

    characters: str = ""
    starts: bytes = b""  # of each one's outline, and then the end, in 4 bytes each
    outlines: bytes = b""
    words: _Words = {}  # noqa: RUF012

    @property
    def can_shape(self) -> bool:
        return bool(self.words)

    def has(self, text: str) -> bool:
        return text in self.words if needs_shaping(text) else text in self.characters

    def character(self, char: str) -> bytes | None:
        if (at := self.characters.find(char)) < 0:
            return None
        start, end = (int.from_bytes(self.starts[4 * n : 4 * n + 4]) for n in (at, at + 1))
        return self.outlines[start:end]

    def word(self, text: str) -> Word | None:
        return Word(*self.words[text]) if text in self.words else None


def collect(wanted: Wanted) -> HeldGlyphs:
    texts, lacking, directories, language = wanted
    fonts, outlines = SystemFonts(directories, language), {}
    words: _Words = {}
    if needs_shaping(lacking) and fonts.can_shape:
        for text in texts:
            words |= {each: word[:] for each in words_of(text) if (word := fonts.word(each))}
    for char in dict.fromkeys([*lacking, *_neighbours(lacking)]):
        if outline := fonts.character(char):
            outlines[char] = outline
    starts = [0]
    for outline in outlines.values():
        starts.append(starts[-1] + len(outline))
    table = b"".join(start.to_bytes(4) for start in starts)
    return HeldGlyphs("".join(outlines), table, b"".join(outlines.values()), words)


def collect_in_child(wanted: Wanted) -> HeldGlyphs:
    """Raises OSError."""
    import subprocess

    request = marshal.dumps((tuple(wanted), sys.path))
    # Through a pipe the answer would come in pieces, which leave holes in the heap.
    with open(memory_file("glyphs"), "rb") as answer:
        command, pipe = [sys.executable, "-I", "-c", _CHILD], subprocess.PIPE
        child = subprocess.Popen(command, stdin=pipe, stdout=answer, stderr=pipe)
        try:
            complaint = child.communicate(request, timeout=_SECONDS)[1].decode(errors="replace")
        except subprocess.TimeoutExpired:
            child.kill()  # and no waiting: a process that waits for a dead disk outlives SIGKILL
            raise TimeoutError(f"reading the fonts took over {_SECONDS} seconds") from None
        if child.returncode:
            raise OSError(f"the child ended with status {child.returncode}: {complaint[-300:]}")
        with mmap.mmap(answer.fileno(), 0, prot=mmap.PROT_READ) as data:
            fields, entries = marshal.loads(data)
    for priority, text in entries:
        log.write(priority, text)
    return HeldGlyphs(*fields)


def serve(wanted: Wanted) -> None:
    entries: list[tuple[int, str]] = []
    log.outputs[:] = [lambda entry: entries.append((entry.priority, entry.text))]
    marshal.dump((tuple(collect(wanted)), entries), sys.stdout.buffer)


def _neighbours(characters: str) -> Iterator[str]:
    """What a message in the same scripts is likely to have."""
    letters = "".join(filter(str.isalpha, characters))
    scripts = set(map(script_of, letters))
    for block in sorted({ord(char) // 128 for char in letters if cells(char) == 1}):
        yield from map(chr, range(128 * block, 128 * (block + 1)))
    if "arabic" in scripts:
        yield from map(chr, _JOINED_ARABIC)
    if wide := "".join(char for char in letters if cells(char) == 2):
        if "hangul" in scripts:
            codec = "euc_kr"
        elif scripts & {"hiragana", "katakana"}:
            codec = "euc_jp"
        else:
            codec = max(_COMMON, key=lambda name: len(wide.encode(name, "ignore").decode(name)))
        for first in _COMMON[codec]:
            pairs = (bytes([first, second]).decode(codec, "ignore") for second in range(0x40, 0xFF))
            yield from (char for char in pairs if not char.isascii())
