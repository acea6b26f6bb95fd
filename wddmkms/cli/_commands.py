"""The list of commands, and click's part in running one."""

import sys
from importlib import import_module

import click

from wddmkms import __version__
from wddmkms.cli._exit_status import USAGE
from wddmkms.daemon._output import be_verbose, complain

# Only the command that runs is imported: a stop screen has no time for the others.
COMMANDS = {
    "status": "_status",
    "probe": "_inspect",
    "panic": "_panic",
    "progress": "_screen",
    "decode": "_screen",
    "explain": "_explain",
    "watch": "_screen",
    "health": "_health",
    "handoff": "_hold",
    "start": "_hold",
    "stop": "_hold",
    "power": "_hold",
    "mode": "_hold",
    "kexec-args": "_inspect",
    "check": "_inspect",
    "install": "_setup",
    "uninstall": "_setup",
}

_verbose = click.option(
    "-v",
    "--verbose",
    is_flag=True,
    expose_value=False,
    callback=lambda _, __, given: be_verbose() if given else None,
    help="Log each step and each failure to standard error.",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"wddmkms.cli.{COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        if not any(parameter.name == "verbose" for parameter in command.params):
            _verbose(command)
        return command


@click.group("wddmkms", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@_verbose
@click.version_option(__version__, prog_name="wddmkms")
def cli() -> None:
    """Stop screens and flicker-free handoff for Linux displays."""


def run() -> int:
    try:
        return int(cli.main(prog_name="wddmkms", standalone_mode=False) or 0)
    except click.UsageError as error:
        if len(sys.argv) == 1:
            error.show()
        else:
            command = error.ctx.command_path if error.ctx else "wddmkms"
            complain(f"{' '.join(error.format_message().split())} See `{command} --help`.")
        return USAGE
    except click.Abort:
        raise KeyboardInterrupt from None
