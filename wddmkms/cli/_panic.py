"""`wddmkms panic`, as click parses it. `panic/` has the rest."""

from typing import Any

import click

from wddmkms.cli import _options as options
from wddmkms.cli.panic._run import run_panic


@click.command()
@click.argument("message", required=False, metavar="[MESSAGE | -]")
@click.option("--unit", metavar="NAME", help="Show why this systemd unit failed, and its log.")
@click.option("--kmsg", is_flag=True, help="Show the kernel's log.")
@click.option("--vmcore", metavar="FILE", help="Show why the kernel in this dump died.")
@click.option("--log", metavar="FILE", help="Show the end of this file.")
@click.option(
    "--last-boot", is_flag=True, help="Show the crash that ended the boot before, if any."
)
@click.option("--at-boot", is_flag=True, help="With --last-boot: once, and on a free display only.")
@click.option("--image", metavar="FILE", help="A PNG or JPEG logo.")
@click.option("--qr-url", metavar="BASE", help="Make the QR code a link in drm_panic's format.")
@click.option("--no-qr", is_flag=True, help="Leave the QR code out.")
@click.option("--preview", metavar="OUT.png", help="Draw into a file and not on a display.")
@click.option("--size", metavar="WxH", help="The preview's size; 1280x800 by default.")
@click.option("--wait", is_flag=True, help="With no adapter, wait for one to appear.")
@click.option("--if-failed", is_flag=True, help="With --unit: not if it is running again.")
@click.option("--follow-dump", is_flag=True, help="With --vmcore: show progress, ignore keys.")
@options.timeout
@options.card
@options.target
@options.rotate
@options.mirror
@options.force
@options.config
@options.as_json
def panic(**given: Any) -> None:
    """Show the stop screen.

    It stays until a key, a click, a tap, a signal or the timeout. Then everything is as before.
    With - the message is read from standard input.
    """
    run_panic(given)
