"""Rust's symbols, which the kernel prints in their "v0" mangling, as plain paths."""

import re

_NAME = re.compile(r"(?:s[0-9A-Za-z]*_)?u?(0|[1-9]\d{0,3})_?")
_NUMBER = re.compile(r"[0-9A-Za-z]*_")
_DISAMBIGUATOR = re.compile(r"(?:s[0-9A-Za-z]*_)?")
_CONSTANT = re.compile(r"p|B[0-9A-Za-z]*_|[a-z]n?[0-9a-f]*_")
_SIGNATURE = re.compile(r"(?:G[0-9A-Za-z]*_)?U?(?:KC)?")
_DEEPEST = 60


def rust_path(symbol: str) -> list[str]:
    """The crate, the modules or types, and the function; empty if it cannot be read.

    Generic arguments and closures are left out.
    """
    if not symbol.startswith("_R"):
        return []
    try:
        return _Reader(symbol[2:]).item(0)
    except ValueError:  # cut short by the log, or a form that is not known here
        return []


class _Reader:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str]:
        if (match := pattern.match(self._text, self._at)) is None:
            raise ValueError(self._text)
        self._at = match.end()
        return match

    def _letter(self) -> str:
        if self._at >= len(self._text):
            raise ValueError(self._text)
        self._at += 1
        return self._text[self._at - 1]

    def _name(self) -> list[str]:
        length = int(self._take(_NAME)[1])
        self._at += length
        return [self._text[self._at - length : self._at]] if length else []

    def _list(self, depth: int) -> None:
        while not self._text.startswith("E", self._at):
            self.item(depth)
        self._at += 1

    def item(self, depth: int) -> list[str]:
        """Reads one path, type or generic argument."""
        if (depth := depth + 1) > _DEEPEST:
            raise ValueError(self._text)
        path: list[str] = []
        match self._letter():
            case "C":
                path = self._name()
            case "N":
                self._letter()
                path = self.item(depth) + self._name()
            case "M" | "X" as tag:  # an impl: where it stands, its type, and for X its trait
                self._take(_DISAMBIGUATOR)
                path = self.item(depth) + self.item(depth)[-1:]
                if tag == "X":
                    self.item(depth)
            case "Y":
                path = self.item(depth)
                self.item(depth)
            case "I":
                path = self.item(depth)
                self._list(depth)
            case "B" | "L":  # something said before, which adds no crate or function; a lifetime
                self._take(_NUMBER)
            case "K":
                self._take(_CONSTANT)
            case "R" | "Q":
                if self._text.startswith("L", self._at):
                    self.item(depth)
                path = self.item(depth)
            case "P" | "O" | "S":
                path = self.item(depth)
            case "A":
                self.item(depth)
                self._take(_CONSTANT)
            case "T":
                self._list(depth)
            case "F" | "D":  # a function's arguments and result; a dyn's traits and lifetime
                self._take(_SIGNATURE)
                self._list(depth)
                self.item(depth)
            case letter if not letter.islower():  # small letters are the basic types
                raise ValueError(self._text)
        return path
