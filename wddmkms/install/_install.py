"""Puts the units, the udev rule, the config and the manuals in place, and takes them away."""

import os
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
from wddmkms.install import _package as package
from wddmkms.install._faults import KEXEC_UNIT, WATCH_UNIT
from wddmkms.install._system_files import UNITS, links, remove, system_files
from wddmkms.report._report import InputError
from wddmkms.report._systemd import has_systemd
from wddmkms.report.last_boot import _note as last_boot
from wddmkms.report.last_boot._find import last_crash

_HERE = Path(__file__).parent
_STORED = (RECORD, *(f"{last_boot.FOLDER}/{name}" for name in (last_boot.NOTE, last_boot.SHUTDOWN)))
_RELOAD = (["systemctl", "daemon-reload"], ["udevadm", "control", "--reload"])
# systemd looks for a command with no path in the first two.
_USUAL_PLACES = ("/usr/local/bin/wddmkms", "/usr/bin/wddmkms", "/opt/wddmkms/bin/wddmkms")
# What earlier releases' templates had, and today's has not.
_FORMER_COMMENTS = ("# and failures of these units.",)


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


def _make_parent(path: Path) -> None:
    for folder in reversed(path.parents):
        if not folder.exists():
            folder.mkdir()
            folder.chmod(0o755)


def write(path: Path, text: str) -> str:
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
            yield write(root / name, text)
    except OSError as error:  # /usr is read-only on some systems, and the rest is still of use
        log.warning("cannot write the dracut module", error)
        yield f"skipped {root / dracut.FOLDER} ({error.strerror})"
    else:
        if _is_live(root) and (kdump := dracut.installed_kdump(root)):
            yield f"for a screen during a crash dump, {kdump.rebuild}"


def is_unedited(config: Path) -> bool:
    ours = {line.encode() for line in (*TEMPLATE.splitlines(), *_FORMER_COMMENTS)}
    lines = config.read_bytes().splitlines() if config.is_file() else []
    return bool(lines) and ours.issuperset(lines)


def _is_live(root: Path) -> bool:
    return root == Path("/") and has_systemd()


def note_saved_crashes(root: Path) -> None:
    """So that the next boot takes none of them for new."""
    if _is_live(root):
        with log.survive("cannot note the crashes that are saved already", OSError):
            last_crash(remember=True)


def tell_systemd(root: Path, *commands: Sequence[str]) -> Iterator[str]:
    if not _is_live(root):
        return
    for command in commands:
        try:
            worked = subprocess.run(command, stdin=subprocess.DEVNULL, timeout=120).returncode == 0
        except (OSError, subprocess.TimeoutExpired) as error:
            log.error(f"cannot run {command[0]}", error)
            worked = False
        yield f"{'ran' if worked else 'could not run'} {' '.join(command)}"


def _write_units(root: Path, files: Mapping[str, str]) -> Iterator[str]:
    # Only a unit that is new here: any other that has no link was disabled by somebody. And before
    # the unit is written, so that an install that was cut short does not look like that.
    for name, unit in links(files):
        link = root / name
        if not link.is_symlink() and not os.path.lexists(root / unit.lstrip("/")):
            _make_parent(link)
            link.symlink_to(unit)
            yield f"enabled {link}"
    for name, text in files.items():
        yield write(root / name, text)


def _restarts(root: Path) -> Iterator[list[str]]:
    enabled = {Path(name).name for name, _ in links(system_files()) if (root / name).is_symlink()}
    for unit in (WATCH_UNIT, health.UNIT, KEXEC_UNIT):
        if (root / UNITS / unit).is_symlink():  # masked
            continue
        if unit != KEXEC_UNIT:
            yield ["systemctl", "restart" if unit in enabled else "try-restart", unit]
        elif unit in enabled:
            yield ["systemctl", "start", "--no-block", unit]


def install(
    root: Path, command: Sequence[str], manuals: Mapping[str, str], executable: str | None = None
) -> Iterator[str]:
    """Yields what it does. `manuals` maps a path under the root to its text.

    `command` runs wddmkms on this machine; `executable` does so on the system under `root`.
    """
    if package.packaged_units(root):
        if executable not in (None, package.COMMAND):
            raise InputError(f"the package's units run {package.COMMAND}; leave --executable out")
        yield f"kept the package's units, which run {package.COMMAND}"
        yield from package.take_over(root)
    else:
        command, mounts = ([executable], [executable]) if executable else _in_image(root, command)
        yield from _write_units(root, system_files(command, mounts))
        for name, text in manuals.items():
            yield write(root / name, text)
        yield from _write_dracut_module(root, command)
    config = root / DEFAULT_PATH.lstrip("/")
    yield f"kept {config}" if os.path.lexists(config) else write(config, TEMPLATE)
    note_saved_crashes(root)
    yield from health.install_checks(root)
    yield from tell_systemd(root, *_RELOAD, *_restarts(root))


def uninstall(root: Path, manuals: Mapping[str, str]) -> Iterator[str]:
    if package.packaged_units(root):
        raise InputError("wddmkms is installed as a package; `apt purge wddmkms` removes it")
    files = system_files()
    if (root / UNITS / WATCH_UNIT).exists():
        yield from tell_systemd(root, ["systemctl", "stop", "wddmkms-*.service"])
    names = [*dict(links(files)), *files, *manuals, *(path.lstrip("/") for path in _STORED)]
    names += dracut.module_files(())
    names.append(HEALTH_CHECKS.lstrip("/"))
    config = root / DEFAULT_PATH.lstrip("/")
    if is_unedited(config):
        names.append(DEFAULT_PATH.lstrip("/"))
    elif os.path.lexists(config):
        yield f"kept {config} (edited)"
    if present := [name for name in names if os.path.lexists(root / name)]:
        yield from (remove(root, name) for name in present)
        yield from tell_systemd(root, *_RELOAD)
    else:
        yield "nothing was installed"
