"""A message of the running kernel, as /dev/kmsg gives it."""

import re
from typing import NamedTuple

from wddmkms.report._text import decode

# Facility and level, sequence number, time, flag. The kernel escapes line breaks in the text.
_RECORD = re.compile(rb"(\d{1,9}),\d+,(\d{1,20}),([^;\n]*);([^\n]*)")
_ESCAPED_BYTE = re.compile(rb"\\x([0-9a-f]{2})")


class Record(NamedTuple):
    facility: int
    level: int
    continues: bool  # it is the rest of an earlier message
    microseconds: int
    text: str  # with any line breaks

    def __str__(self) -> str:
        seconds, fraction = divmod(self.microseconds, 1_000_000)
        return f"[{seconds:5}.{fraction:06}] {self.text}"


def parse_record(data: bytes) -> Record | None:
    match = _RECORD.match(data)
    if not match:
        return None
    text = _ESCAPED_BYTE.sub(lambda escape: bytes([int(escape[1], 16)]), match[4])
    facility, level = divmod(int(match[1]), 8)
    continues = match[3].startswith((b"c", b"+"))
    return Record(facility, level, continues, int(match[2]), decode(text, "utf-8"))
