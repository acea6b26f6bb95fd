"""The Debian package's files, and what an earlier `wddmkms install` left in their way."""

import os
from collections.abc import Iterator
from pathlib import Path

from wddmkms.daemon._config import DEFAULT_PATH
from wddmkms.daemon._config_template import TEMPLATE
from wddmkms.install import _dracut as dracut
from wddmkms.install._manuals import LOCAL
from wddmkms.install._system_files import SESSION_DROP_INS, UNITS, links, remove, system_files
from wddmkms.seat._sysfs import link, read_text

COMMAND = "/usr/bin/wddmkms"
_OTHER_COMMAND = "usr/local/bin/wddmkms"


def package_files() -> dict[str, str]:
    """All but the manuals and the Python."""
    files = system_files([COMMAND], [COMMAND], "lib") | dracut.module_files([COMMAND])
    return files | {DEFAULT_PATH.lstrip("/"): TEMPLATE}


def packaged_units(root: Path) -> str | None:
    """Their folder under the root. `wddmkms install` never writes there."""
    folders = ("usr/lib/systemd/system", "lib/systemd/system")
    return next((each for each in folders if any(root.glob(f"{each}/wddmkms-*.service"))), None)


def has_earlier_install(root: Path) -> bool:
    """A unit in /etc does not tell, since it may be the owner's, from `systemctl edit --full`."""
    texts = (read_text(str(root / UNITS / name)) for name in SESSION_DROP_INS)
    return any("Before=wddmkms-kexec.service" in text for text in texts)


def other_command(root: Path) -> Path | None:
    """One that a shell would find before the package's."""
    path = root / _OTHER_COMMAND
    return path if path.exists() and path.resolve() != (root / COMMAND[1:]).resolve() else None


def take_over(root: Path) -> Iterator[str]:
    """Yields what it does. A unit stays enabled, disabled or masked, as it was."""
    if not has_earlier_install(root):
        return
    files = system_files()
    for name, unit in links(files):
        if link(str(root / name)) == unit:
            (root / name).unlink()
            (root / name).symlink_to(f"/{packaged_units(root)}/{os.path.basename(unit)}")
    # The drop-ins last, so that if this is cut short, the next run goes on.
    for name in (*LOCAL, *reversed(files)):
        if (root / name).is_file() and not (root / name).is_symlink():
            yield remove(root, name)
