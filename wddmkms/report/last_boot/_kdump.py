"""The logs that kdump saves beside its dumps, each in a folder named for the time."""

import os
import re
from collections.abc import Iterator
from functools import partial

from wddmkms import _log as log
from wddmkms.report._files import chunks, open_nonblocking
from wddmkms.report.last_boot._saved import KDUMP, Reader, SavedCrash, if_set, last_words, mark

FOLDER = "/var/crash"
CONFIGS = {
    "/etc/default/kdump-tools": r"""KDUMP_COREDIR=["']?(/[^"'\s]*)""",  # Debian
    "/etc/kdump.conf": r"path[ \t]+(/\S*)",  # Fedora
    "/etc/sysconfig/kdump": r"""KDUMP_SAVEDIR=["']?(?:file://)?(/[^"'\s]*)""",  # SUSE
}
_LOG = re.compile(r"dmesg(?:\.\d+|\.txt)?|vmcore-dmesg(?:-incomplete)?\.txt")
_TAIL = 32 << 10  # of an old log, no more is read
_SECONDS = 15.0


def saved_by_kdump(reader: Reader) -> Iterator[SavedCrash]:
    for folder in _folders(reader):
        for path in reader.files(folder, 1):
            if _LOG.fullmatch(os.path.basename(path)) and (found := reader.tail(path, _TAIL)):
                tail, time = found
                marks = (mark(os.path.basename(os.path.dirname(path)), tail),)
                read = partial(_read, path)
                yield SavedCrash(KDUMP, path, if_set(time), marks, (), last_words(tail), True, read)


def _folders(reader: Reader) -> list[str]:
    folders = [FOLDER]
    for path, setting in CONFIGS.items():
        if found := reader.tail(path, 64 << 10):
            folders += re.findall(rf"(?m)^[ \t]*{setting}", os.fsdecode(found[0]))[-1:]
    return list(dict.fromkeys(map(os.path.normpath, folders)))


def _read(path: str) -> Iterator[bytes]:
    with log.survive(f"cannot read {path}", OSError), open(open_nonblocking(path), "rb") as file:
        yield from chunks(file.fileno(), _SECONDS)
