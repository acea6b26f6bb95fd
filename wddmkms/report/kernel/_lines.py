"""A saved line of a kernel log, less what dmesg, syslog, a console or a person put around it."""

import re
from typing import NamedTuple

from wddmkms.report._text import clean

# Cut here, so that no pattern ever sees much. A kernel record has at most 1,024 bytes.
LINE_LENGTH = 1200

_TIME = r"\d\d:\d\d(?::\d\d)?"
# syslog and journalctl: a time in any style, perhaps a host and a level, and then the sender.
_SENDER = re.compile(
    rf"[^\[]{{0,40}}?(?:{_TIME}\S*|\[ *\d+\.\d+ *(?:<[ \d.]+> *)?\]|\d{{9}}\.\d+)"
    r"(?: [A-Z]{3,5}| [+-]\d+| \d{4})?(?: +[^\s:]+){0,2}? +"
    r"(?:kernel(?:\[\d*\])?:|kernel - - -|(?P<program>[^\s\[]+\[\d+\]: )) ?"
)
_STAMP = re.compile(r"\[ *(\d{1,10}\.\d{6})\]")
_DECORATION = re.compile(
    r"""\s{0,80}(?:
      \[\ *(?P<seconds>\d{1,10}\.\d{1,9})\ *(?:<[\ \d.]+>)?\]       # dmesg, dmesg -d
    | \[\ *(?P<caller>[TC]\d+)\]                                    # CONFIG_PRINTK_CALLER
    | (?:\d[\w.+~-]*,)??\d+,\d+,(?P<microseconds>\d{1,16}),[-c+][^;]{0,80};  # /dev/kmsg, netconsole
    | \[[^\[\]]{0,30}\d\d:\d\d[^\[\]]{0,30}\]                       # dmesg -T and -e, a terminal
    | \[(?:\ *\+\d+\.\d+|<\ *\d+\.\d+>)\]                           # dmesg -e and -td
    | \d{4}-\d\d-\d\d[T\ ]\d\d:\d\d:\d\d[\d.,:+Z-]*                 # dmesg --time-format iso
    | <\d{1,3}>                                                     # dmesg -r, pstore
    | kern\ *:[a-z]+\ *:                                            # dmesg -x
    | (?:emerg|alert|crit|err|warn|notice|info|debug)\ +:
    | kernel:(?!\ panic_on_warn) | MESSAGE= | [>`]+
    )\ ?""",
    re.VERBOSE,
)
_CLOCK = re.compile(r"(?:(\d\d?)[ T]+)?(\d\d):(\d\d):(\d\d)")
_JSON = re.compile(r'"(?:MESSAGE|msg)" ?: ?"((?:[^"\\]|\\.)*)')
_PROMPT = re.compile(r".{0,80}?(?:login:|Password:|[\w~/\])] ?[#$]|^[#$]) ")


class Line(NamedTuple):
    text: str
    seconds: float | None = None  # on some clock; only differences within a boot have a meaning
    caller: str = ""


def parse_line(raw: str) -> Line:
    """The text is empty for a line that the log gives to a program and not to the kernel."""
    if '":' in raw and (quoted := _JSON.search(raw)):
        raw = quoted[1].replace("\\n", " ").replace('\\"', '"')
    raw = clean(raw[:LINE_LENGTH]).replace("\n", " ")
    start = 0
    if sender := _SENDER.match(raw):
        if sender["program"] and not _STAMP.search(raw, 0, sender.start("program")):
            return Line("")
        start = 0 if sender["program"] else sender.end()
    seconds, caller = None, ""
    # A prompt, half a line of other output or an unknown logger may come before the stamp.
    if stamp := _STAMP.search(raw, 0, 240):
        start, seconds = max(start, stamp.start()), float(stamp[1])
    while part := _DECORATION.match(raw, start):
        start = part.end()
        caller = part["caller"] or caller
        if part["seconds"]:
            seconds = float(part["seconds"])
        elif part["microseconds"]:
            seconds = int(part["microseconds"]) / 1e6
    if seconds is None:
        if clock := _CLOCK.search(raw, 0, start):
            day, hour, minute, second = (int(number or 0) for number in clock.groups())
            seconds = ((day * 24 + hour) * 60 + minute) * 60 + second
        elif prompt := _PROMPT.match(raw, start):
            start = prompt.end()
    # /dev/kmsg and rsyslog each spell a line break within a message in their own way.
    text = raw[start:].replace("\\x0a", " ").replace("#012", " ")
    return Line(" ".join(text.split()), seconds, caller)
