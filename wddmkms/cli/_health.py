"""`wddmkms health`."""

import click

from wddmkms.cli import _options as options
from wddmkms.report._report import InputError


@click.command()
def health() -> None:
    """Run the health checks, as wddmkms-health.service does.

    They are the config's [health.UNIT] sections as of the last `wddmkms install`. A unit that
    fails one is killed.
    """
    from wddmkms.daemon._installed_health import installed_checks
    from wddmkms.watch._health import check_health

    options.require_root()
    if not (checks := installed_checks()):
        raise InputError(
            "no health check is installed; give the config a [health.UNIT] section, and run"
            " `wddmkms install`"
        )
    check_health(checks)
