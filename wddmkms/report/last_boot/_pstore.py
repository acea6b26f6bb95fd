"""Crashes in pstore, and in systemd-pstore's archive of it.

The kernel saves a *dump* of its log at each oops and at the panic, numbered from 1 in each boot,
and cuts it into *parts* that fit the back end. The archive's folders and its dmesg.txt are no
guide to which belong together: systemd 252 starts a folder every 10 seconds, later ones every
second, and neither joins ramoops' files. So only the original files are read, wherever they lie.
"""

import os
import re
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.report._text import decode
from wddmkms.report.kernel._explain import explain
from wddmkms.report.last_boot import _boots as boots
from wddmkms.report.last_boot._saved import (
    CONSOLE,
    PSTORE,
    Reader,
    SavedCrash,
    if_set,
    last_words,
    mark,
)
from wddmkms.seat._sysfs import read_text

LIVE, ARCHIVE = "/sys/fs/pstore", "/var/lib/systemd/pstore"
BACKEND = "/sys/module/pstore/parameters/backend"

_NAME = re.compile(r"(dmesg|console)-([a-z][\w-]*?)(?:-(\d{1,20}))?(\.enc\.z)?")
_HEADER = re.compile(rb"([A-Z][a-z]+)#(\d{1,9}) Part(\d{1,9})\n")
# ramoops adds this as the file is read, so it can differ from boot to boot.
_ECC_NOTE = re.compile(rb"\n(?:ECC: )?(?:No errors detected|\d+ Corrected bytes, .*)\n\Z")
_UPTIME = re.compile(rb"^(?:<\d+>)?\[ *(\d{1,10}\.\d{6})\].*", re.MULTILINE)
_ORDERLY_END = re.compile(rb"reboot: (?:Restarting system|Power down|System halted)")
_LARGEST = 16 << 20
_DUMP_SECONDS = 60  # slow firmware takes a second or so for each part
_MOUNT_SECONDS = 300  # from the start of a boot, with a password to type
_LAST_LINES = 150  # a report with its trace


class _File(NamedTuple):
    path: str
    backend: str
    time: float
    text: bytes
    mark: str


class _Dump(NamedTuple):
    reason: bytes
    number: int
    parts: dict[int, _File]

    @property
    def first(self) -> _File:
        return self.parts[min(self.parts)]

    @property
    def text(self) -> bytes:
        """Part 1 is the end of the log."""
        parts = sorted(self.parts.items(), reverse=True)
        return b"".join(file.text.rstrip(b"\n") + b"\n" for _, file in parts)

    def last_line(self) -> tuple[float, bytes]:
        lines = list(_UPTIME.finditer(self.first.text))
        return (float(lines[-1][1]), lines[-1][0]) if lines else (0.0, b"")


def has_backend() -> bool:
    return read_text(BACKEND) not in ("", "(null)")


def saved_in_pstore(reader: Reader) -> Iterator[SavedCrash]:
    files: dict[str, dict[str, _File]] = {"dmesg": {}, "console": {}}
    # systemd-pstore copies a file and then unlinks it, so in this order none is missed.
    for folder, depth in ((LIVE, 0), (ARCHIVE, 2)):
        for path in reader.files(folder, depth):
            name = _NAME.fullmatch(os.path.basename(path))
            if name and (found := reader.tail(path, _LARGEST)):
                file = _file(path, name, *found)
                files[name[1]].setdefault(file.mark, file)
    for boot in _by_boot(_dumps(list(files["dmesg"].values()))):
        yield from _of_dumps(boot)
    for file in files["console"].values():
        yield from _of_console(file)


def _file(path: str, name: re.Match[str], data: bytes, time: float) -> _File:
    _, backend, number, is_packed = name.groups()
    if backend.startswith("efi") and number:  # "efi_pstore" since Linux 6.2
        backend, time = "efi", int(number) // 100_000  # less the numbers of the part and the dump
    data = _ECC_NOTE.sub(b"", data)
    # Not the file's time: for a record that has none, that is when pstore was mounted.
    digest = mark(f"{backend}-{number}", data)
    return _File(path, backend, time, _unpacked(path, data) if is_packed else data, digest)


def _unpacked(path: str, data: bytes) -> bytes:
    """What the kernel could not unpack, most often after a bit has flipped, up to the damage."""
    unpacker, text = zlib.decompressobj(-zlib.MAX_WBITS), bytearray()
    with log.survive(f"{path} is damaged", zlib.error):
        for start in range(0, len(data), 16):  # an error loses all that its call unpacked
            text += unpacker.decompress(data[start : start + 16])
            if unpacker.eof or len(text) > _LARGEST:
                break
    return bytes(text)


def _dumps(files: list[_File]) -> list[_Dump]:
    dumps: list[_Dump] = []
    latest: dict[tuple[str, bytes, int], _Dump] = {}
    for file in sorted(files, key=lambda file: (file.time, file.text[:20])):
        if (header := _HEADER.match(file.text)) is None:
            log.info(f"passing over {file.path}, which has no header")
            continue
        reason, number, part = header[1], int(header[2]), int(header[3])
        dump = latest.get(key := (file.backend, reason, number))
        if dump is None or part in dump.parts or file.time - dump.first.time > _DUMP_SECONDS:
            dumps.append(dump := _Dump(reason, number, {}))
            latest[key] = dump
        dump.parts[part] = file
    return sorted(dumps, key=lambda dump: (dump.first.time, dump.number))


def _by_boot(dumps: list[_Dump]) -> list[list[_Dump]]:
    """With no clock, the dumps of several boots come mixed, and only their text tells."""
    groups: list[list[_Dump]] = []
    for dump in dumps:
        text = dump.text
        before = [boot for boot in groups if boot[-1].number < dump.number]
        same = [boot for boot in before if (line := boot[-1].last_line()[1]) and line in text]
        same = same or [boot for boot in before if _could_follow(boot[-1], dump)]
        if same:
            same[-1].append(dump)
        else:
            groups.append([dump])
    return groups


def _could_follow(earlier: _Dump, later: _Dump) -> bool:
    return (
        earlier.reason == b"Oops"
        and earlier.number + 1 == later.number
        and earlier.last_line()[0] <= later.last_line()[0]
    )


def _of_dumps(boot: list[_Dump]) -> Iterator[SavedCrash]:
    # With printk.always_kmsg_dump or max_reason, the kernel also saves a dump at each reboot.
    dumps = [dump for dump in boot if dump.reason in (b"Oops", b"Panic")]
    is_fatal = any(dump.reason == b"Panic" for dump in dumps)
    if dumps and (is_fatal or boot[-1].reason != b"Shutdown"):
        *earlier, last = dumps
        text = b"".join(dump.text for dump in dumps)  # by the headers, the parser drops repeats
        yield SavedCrash(
            PSTORE,
            last.first.path,
            if_set(last.first.time),
            tuple(file.mark for file in last.parts.values()),
            tuple(file.mark for dump in earlier for file in dump.parts.values()),
            last_words(text),
            is_fatal,
            lambda: [text],
        )


def _of_console(file: _File) -> Iterator[SavedCrash]:
    """Every boot leaves this record, however it ends. It has no time of its own."""
    text = file.text
    is_fatal = b"Kernel panic - not syncing" in text
    if not is_fatal:  # an oops or a lockup may have been its end, until a watchdog's reset
        text = b"\n".join(text.split(b"\n")[-_LAST_LINES:])
        kind = explain(decode(text)).kind
        if _ORDERLY_END.search(text) or kind in (None, "warning", "out-of-memory"):
            return
    # The kernel empties it at each boot, and dates it when pstore is mounted.
    is_from_now = boots.has_clock() and 0 <= file.time - boots.boot_began() < _MOUNT_SECONDS
    is_last = is_from_now or os.path.dirname(file.path) == LIVE
    marks = (file.mark,)
    yield SavedCrash(
        CONSOLE, file.path, None, marks, (), last_words(text), is_fatal, lambda: [text], is_last
    )
