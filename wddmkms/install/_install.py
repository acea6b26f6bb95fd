"""Puts the units, the udev rule, the config and the manuals in place, and takes them away."""

import os
import re
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from wddmkms import _log as log
from wddmkms.daemon._config import DEFAULT_PATH
from wddmkms.daemon._config_template import TEMPLATE
from wddmkms.daemon._installed_health import PATH as HEALTH_CHECKS
from wddmkms.holder._kexec import RECORD
from wddmkms.install import _dracut as dracut
from wddmkms.install import _health as health
from wddmkms.report._report import InputError
from wddmkms.report.last_boot import _note as last_boot
from wddmkms.report.last_boot._find import last_crash

_HERE = Path(__file__).parent
_UNITS = "etc/systemd/system"
_DROP_INS = {
    "wddmkms-.service.d/sandbox.conf": "sandbox.conf",
    "session-.scope.d/wddmkms.conf": "stop-order.conf",
    "user@.service.d/wddmkms.conf": "stop-order.conf",
}
_STORED = (RECORD, *(f"{last_boot.FOLDER}/{name}" for name in (last_boot.NOTE, last_boot.SHUTDOWN)))
_RUNNING = ("wddmkms-watch.service", "wddmkms-kexec.service")
# systemd looks for a command with no path in the first two.
_USUAL_PLACES = ("/usr/local/bin/wddmkms", "/usr/bin/wddmkms", "/opt/wddmkms/bin/wddmkms")
# What earlier releases' templates had, and today's has not.
_FORMER_COMMENTS = ("# and failures of these units.",)


def _quoted(word: str) -> str:
    if re.search(r"[\x00-\x1f\x7f\"'\\$\udc80-\udcff]", word):
        raise InputError(
            f"systemd cannot run {word!r}; install wddmkms under a path with no quotes,"
            " backslashes, dollar signs or control characters"
        )
    word = word.replace("%", "%%")
    return word if re.fullmatch(r"[\w/.%+-]+", word) else f'"{word}"'


def _in_image(root: Path, command: Sequence[str]) -> tuple[list[str], list[str]]:
    """The command as the system under `root` will see it, and the places that it needs mounted."""
    if root == Path("/"):
        return list(command), [*command[:1], str(_HERE.parent)]
    if command and (own := Path(command[0])).is_relative_to(root):
        inside = [
            f"/{path.relative_to(root)}"
            for path in (own, _HERE.parent)
            if path.is_relative_to(root)
        ]
        return [inside[0], *command[1:]], inside
    # Links in an image point into the image, so they cannot be followed from here.
    found = [path for path in _USUAL_PLACES if os.path.lexists(root / path.lstrip("/"))]
    return found[:1] or ["wddmkms"], found or list(_USUAL_PLACES)


def _files(command: Sequence[str], mounts: Sequence[str] = ()) -> dict[str, str]:
    places = {"WDDMKMS": command, "INSTALLATION": mounts}

    def text(name: str) -> str:
        template = (_HERE / "systemd" / name).read_text()
        return re.sub("@([A-Z]+)@", lambda at: " ".join(map(_quoted, places[at[1]])), template)

    files = {f"{_UNITS}/{name}": text(source) for name, source in _DROP_INS.items()}
    for unit in sorted(_HERE.glob("systemd/*.service")):
        files[f"{_UNITS}/{unit.name}"] = text(unit.name)
    for rule in _HERE.glob("udev/*.rules"):
        files[f"etc/udev/rules.d/{rule.name}"] = rule.read_text()
    return files


def _links(files: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """What `systemctl enable` would make; it cannot be counted on under another root."""
    for path, text in files.items():
        for wanted_by in re.findall(r"^WantedBy=(\S+)", text, re.MULTILINE):
            yield f"{_UNITS}/{wanted_by}.wants/{os.path.basename(path)}", f"/{path}"


def _make_parent(path: Path) -> None:
    for folder in reversed(path.parents):
        if not folder.exists():
            folder.mkdir()
            folder.chmod(0o755)


def _write(path: Path, text: str) -> str:
    if path.is_symlink() and os.readlink(path) == os.devnull:
        return f"kept {path} (masked)"
    if path.is_file() and path.read_bytes() == text.encode():
        return f"unchanged {path}"
    _make_parent(path)
    draft = path.with_name(f".{path.name}.new")
    draft.write_bytes(text.encode())
    draft.chmod(0o644)
    draft.replace(path)
    return f"wrote {path}"


def _write_dracut_module(root: Path, command: Sequence[str]) -> Iterator[str]:
    if not (root / dracut.MODULES).is_dir():
        return
    try:
        for name, text in dracut.module_files(command).items():
            yield _write(root / name, text)
    except OSError as error:  # /usr is read-only on some systems, and the rest is still of use
        log.warning("cannot write the dracut module", error)
        yield f"skipped {root / dracut.FOLDER} ({error.strerror})"
    else:
        if _is_live(root) and (kdump := dracut.installed_kdump(root)):
            yield f"for a screen during a crash dump, {kdump.rebuild}"


def _is_unedited(config: Path) -> bool:
    ours = {line.encode() for line in (*TEMPLATE.splitlines(), *_FORMER_COMMENTS)}
    lines = config.read_bytes().splitlines() if config.is_file() else []
    return bool(lines) and ours.issuperset(lines)


def _is_live(root: Path) -> bool:
    """Not in a chroot either, as when an image is built."""
    return root == Path("/") and os.path.isdir("/run/systemd/system")


def _tell_systemd(root: Path, *commands: Sequence[str]) -> Iterator[str]:
    if not _is_live(root):
        return
    for command in commands:
        try:
            worked = subprocess.run(command, stdin=subprocess.DEVNULL, timeout=120).returncode == 0
        except (OSError, subprocess.TimeoutExpired) as error:
            log.error(f"cannot run {command[0]}", error)
            worked = False
        yield f"{'ran' if worked else 'could not run'} {' '.join(command)}"


def install(
    root: Path, command: Sequence[str], manuals: Mapping[str, str], executable: str | None = None
) -> Iterator[str]:
    """Yields what it does. `manuals` maps a path under the root to its text.

    `command` runs wddmkms on this machine; `executable` does so on the system under `root`.
    """
    command, mounts = ([executable], [executable]) if executable else _in_image(root, command)
    files = _files(command, mounts)
    # Only a unit that is new here: any other that has no link was disabled by somebody. And before
    # the unit is written, so that an install that was cut short does not look like that.
    enabled = set()
    for name, unit in _links(files):
        link = root / name
        if not link.is_symlink() and not os.path.lexists(root / unit.lstrip("/")):
            _make_parent(link)
            link.symlink_to(unit)
            yield f"enabled {link}"
        if link.is_symlink() and not (root / unit.lstrip("/")).is_symlink():  # nor masked
            enabled.add(link.name)
    for name, text in {**files, **manuals}.items():
        yield _write(root / name, text)
    config = root / DEFAULT_PATH.lstrip("/")
    yield f"kept {config}" if os.path.lexists(config) else _write(config, TEMPLATE)
    yield from _write_dracut_module(root, command)
    if _is_live(root):
        with log.survive("cannot note the crashes that are saved already", OSError):
            last_crash(remember=True)  # so that the next boot takes none of them for new
    yield from health.install_checks(root)
    watch, kexec = _RUNNING
    commands = [["systemctl", "daemon-reload"], ["udevadm", "control", "--reload"]]
    for unit in (watch, health.UNIT):
        if not (root / _UNITS / unit).is_symlink():
            commands.append(["systemctl", "restart" if unit in enabled else "try-restart", unit])
    if kexec in enabled:
        commands.append(["systemctl", "start", "--no-block", kexec])
    yield from _tell_systemd(root, *commands)


def uninstall(root: Path, manuals: Mapping[str, str]) -> Iterator[str]:
    files = _files(())
    if (root / _UNITS / _RUNNING[0]).exists():
        yield from _tell_systemd(root, ["systemctl", "stop", "wddmkms-*.service"])
    names = [*dict(_links(files)), *files, *manuals, *(path.lstrip("/") for path in _STORED)]
    names += dracut.module_files(())
    names.append(HEALTH_CHECKS.lstrip("/"))
    config = root / DEFAULT_PATH.lstrip("/")
    if _is_unedited(config):
        names.append(DEFAULT_PATH.lstrip("/"))
    elif os.path.lexists(config):
        yield f"kept {config} (edited)"
    present = [root / name for name in names if os.path.lexists(root / name)]
    for path in present:
        path.unlink()
        yield f"removed {path}"
        if path.parent.name.endswith("wddmkms") or path.parent.parent == root / _UNITS:
            with log.survive("others use the folder too", OSError, priority=log.DEBUG):
                path.parent.rmdir()
    if present:
        yield from _tell_systemd(
            root, ["systemctl", "daemon-reload"], ["udevadm", "control", "--reload"]
        )
    else:
        yield "nothing was installed"
