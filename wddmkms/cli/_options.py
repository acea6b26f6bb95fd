"""What several commands share: options, the check for root, and printing."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from wddmkms.cli._root import require_root as require_root
from wddmkms.daemon._output import print_line


class Number(click.FloatRange):
    """A range that "nan" does not slip through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if number != number:
            self.fail(f"{value} is not a number.", param, ctx)
        return number


card = click.option("--card", metavar="PATH", help="The adapter, such as /dev/dri/card0.")
target = click.option("--target", metavar="NAME|ID", help="The display, as `probe` lists it.")
force = click.option("--force", is_flag=True, help="Borrow the display if its owner won't let go.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
timeout = click.option(
    "--timeout", type=Number(0, 1e9), metavar="S", help="Give the display back after S seconds."
)
rotate = click.option(
    "--rotate",
    type=click.Choice(["normal", "left", "right", "inverted"], case_sensitive=False),
    help="Turn the screen, as xrandr does.",
)
mirror = click.option(
    "--mirror/--no-mirror", default=None, help="Show the screen on every monitor, or on one."
)
config = click.option("--config", "config_path", metavar="FILE", help="Another config file.")


def print_json(value: object, seconds: float | None = None) -> None:
    import json

    print_line(json.dumps(value), seconds)


def print_result(
    result: Mapping[str, object], text: str, as_json: bool, seconds: float | None = None
) -> None:
    """`seconds` is for a command that still has work to do, and cannot wait for a slow reader."""
    if as_json:
        print_json(result, seconds)
    else:
        print_line(text, seconds)


def table(rows: Sequence[Sequence[object]], indent: str = "") -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join((indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells)
