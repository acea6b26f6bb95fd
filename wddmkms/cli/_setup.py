"""`install` and `uninstall`."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from wddmkms.cli import _options as options
from wddmkms.install import _install as installer
from wddmkms.install._manuals import manuals
from wddmkms.report._report import InputError

IN_INITRAMFS = ("wddmkms.cli._in_initramfs", "wddmkms.cli._panic")
_root = click.option(
    "--root",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    default="/",
    metavar="DIR",
    help="Work under DIR, as for an image, and leave the running system alone.",
)


def _own_command() -> list[str]:
    script = os.path.realpath(sys.argv[0])
    if os.path.basename(script) == "__main__.py":
        return [sys.executable, "-P", "-m", "wddmkms"]
    return [script]


def _report(root: Path, steps: Iterable[str], as_json: bool) -> int:
    if root == Path("/"):
        options.require_root()
    done = list(steps)
    options.print_result({"done": done}, "\n".join(done), as_json)
    return int(any(step.startswith("could not") for step in done))


def _program() -> click.Command:
    return click.get_current_context().find_root().command


@click.command()
@_root
@click.option("--executable", metavar="PATH", help="Where wddmkms is in the image under --root.")
@click.option(
    "--initramfs",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    metavar="DIR",
    help="For the dracut module: copy the stop screen into DIR, and list what else it needs.",
)
@options.as_json
def install(root: Path, executable: str | None, initramfs: Path | None, as_json: bool) -> int:
    """Install the systemd units, the udev rule, the dracut module, a config and the manuals.

    It can be repeated, and never overwrites a config or enables a unit that was disabled. Where
    the Debian package is installed, it leaves those files to the package, and only puts the config
    in force.
    """
    if initramfs is not None:
        if executable is not None or root != Path("/"):
            raise InputError("--initramfs goes with neither --root nor --executable")
        from wddmkms.install._initramfs import fill

        needs = fill(initramfs, *IN_INITRAMFS)
        options.print_result({"needs": needs}, "\n".join(needs), as_json)
        return 0
    if executable is not None and not os.path.isabs(executable):
        raise InputError(f"--executable must be a full path, not {executable!r}")
    steps = installer.install(root, _own_command(), manuals(_program()), executable)
    return _report(root, steps, as_json)


@click.command()
@_root
@options.as_json
def uninstall(root: Path, as_json: bool) -> int:
    """Remove what `install` wrote, except an edited config. The package is apt's to remove."""
    return _report(root, installer.uninstall(root, manuals(_program())), as_json)
