"""The part of the package's maintainer scripts that has to know what of ours is running."""

import sys
from collections.abc import Iterator
from pathlib import Path

from wddmkms import _log as log
from wddmkms.contract._status import ContractError
from wddmkms.daemon._channel import ask
from wddmkms.daemon._config import DEFAULT_PATH
from wddmkms.daemon._config_template import TEMPLATE
from wddmkms.daemon._output import print_line
from wddmkms.install import _health as health
from wddmkms.install import _install as installer
from wddmkms.install import _package as package
from wddmkms.install._faults import KEXEC_UNIT, WATCH_UNIT
from wddmkms.seat import _runtime as runtime

_INVOKE = "deb-systemd-invoke"  # it passes over a disabled unit, and asks policy-rc.d


def before_upgrade() -> Iterator[str]:
    for role in (runtime.SCREEN, runtime.HOLDER):
        # The armed service has loaded all that it needs.
        if runtime.owner(role) not in (0, runtime.owner(runtime.WATCH)):
            try:
                ask(role, {"op": "import"})
            except ContractError as error:
                yield f"the {role} may not outlast the upgrade: {error}"


def _shown_by_the_service() -> str:
    """What its restart would take off the display."""
    if pid := runtime.owner(runtime.WATCH):
        for role, what in ((runtime.SCREEN, "a stop screen"), (runtime.COVER, "the cover")):
            if runtime.owner(role) == pid:
                return what
    return ""


def configure(root: Path, *, first: bool) -> Iterator[str]:
    """Yields what it does."""
    is_upgrade = not first and not package.has_earlier_install(root)
    yield from package.take_over(root)
    if other := package.other_command(root):
        yield f"{other} hides {package.COMMAND}; remove that installation"
    if not is_upgrade:
        config = root / DEFAULT_PATH.lstrip("/")
        # Or dpkg would take an older release's comments for an edit, and ask at an upgrade.
        if installer.is_unedited(config) and not config.is_symlink():
            yield installer.write(config, TEMPLATE)
        yield from health.install_checks(root)
    installer.note_saved_crashes(root)
    restarted = [WATCH_UNIT, health.UNIT]
    if is_upgrade and (what := _shown_by_the_service()):
        restarted.remove(WATCH_UNIT)
        yield (
            f"the armed service shows {what}, so it goes on with the old release"
            f" until the next boot or `systemctl restart {WATCH_UNIT}`"
        )
    yield from installer.tell_systemd(
        root,
        ["systemctl", "daemon-reload"],
        [_INVOKE, "restart", *restarted],
        [_INVOKE, "start", KEXEC_UNIT],
    )


def _main(when: str) -> None:
    log.to_journal()
    root = Path("/")
    steps = before_upgrade() if when == "before-upgrade" else configure(root, first=when == "first")
    for step in steps:
        if not step.startswith(("ran ", "unchanged ")):
            print_line(f"wddmkms: {step}")


if __name__ == "__main__":
    _main(sys.argv[1])
