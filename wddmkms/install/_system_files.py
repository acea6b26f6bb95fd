"""The units, their drop-ins and the udev rule: the text of each, by its path under the root."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from wddmkms import _log as log
from wddmkms.report._report import InputError

UNITS = "etc/systemd/system"
SESSION_DROP_INS = ("session-.scope.d/wddmkms.conf", "user@.service.d/wddmkms.conf")
_HERE = Path(__file__).parent
_DROP_INS = {
    "wddmkms-.service.d/sandbox.conf": "sandbox.conf",
    **dict.fromkeys(SESSION_DROP_INS, "stop-order.conf"),
}


def _quoted(word: str) -> str:
    if re.search(r"[\x00-\x1f\x7f\"'\\$\udc80-\udcff]", word):
        raise InputError(
            f"systemd cannot run {word!r}; install wddmkms under a path with no quotes,"
            " backslashes, dollar signs or control characters"
        )
    word = word.replace("%", "%%")
    return word if re.fullmatch(r"[\w/.%+-]+", word) else f'"{word}"'


def system_files(
    command: Sequence[str] = (), mounts: Sequence[str] = (), top: str = "etc"
) -> dict[str, str]:
    places = {"WDDMKMS": command, "INSTALLATION": mounts}

    def text(name: str) -> str:
        template = (_HERE / "systemd" / name).read_text()
        return re.sub("@([A-Z]+)@", lambda at: " ".join(map(_quoted, places[at[1]])), template)

    sources = _DROP_INS | {unit.name: unit.name for unit in sorted(_HERE.glob("systemd/*.service"))}
    files = {f"{top}/systemd/system/{name}": text(source) for name, source in sources.items()}
    for rule in _HERE.glob("udev/*.rules"):
        files[f"{top}/udev/rules.d/{rule.name}"] = rule.read_text()
    return files


def links(files: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """What `systemctl enable` would make; it cannot be counted on under another root."""
    for path, text in files.items():
        for wanted_by in re.findall(r"^WantedBy=(\S+)", text, re.MULTILINE):
            yield f"{UNITS}/{wanted_by}.wants/{os.path.basename(path)}", f"/{path}"


def remove(root: Path, name: str) -> str:
    """With its folder, if that was only there for us."""
    path = root / name
    path.unlink()
    if path.parent.name.endswith("wddmkms") or path.parent.parent == root / UNITS:
        with log.survive("others use the folder too", OSError, priority=log.DEBUG):
            path.parent.rmdir()
    return f"removed {path}"
