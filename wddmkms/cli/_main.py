"""The entry point: finds the command, and turns every failure into a line and an exit status."""

import os
import sys
import warnings
from importlib import import_module
from typing import NoReturn

import click

from wddmkms import __version__
from wddmkms import _log as log
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._output import be_verbose, complain, lost_output, say
from wddmkms.report._report import InputError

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
_USAGE = 2
_EXIT_STATUS = {
    NtStatus.INVALID_PARAMETER: _USAGE,
    NtStatus.NOT_SUPPORTED: 3,
    NtStatus.GRAPHICS_MODE_NOT_IN_MODESET: 3,
    NtStatus.DEVICE_BUSY: 4,
    NtStatus.NO_SUCH_DEVICE: 5,
    NtStatus.DEVICE_REMOVED: 5,
    NtStatus.GRAPHICS_INVALID_VIDEO_PRESENT_TARGET: 5,
    NtStatus.ACCESS_DENIED: 6,
    NtStatus.GRAPHICS_STALE_MODESET: 7,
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


def _fill_closed_descriptors() -> None:
    """Or the card would become standard output."""
    while (fd := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(fd, True)
    os.close(fd)


def _run() -> int:
    try:
        return int(cli.main(prog_name="wddmkms", standalone_mode=False) or 0)
    except click.UsageError as error:
        if len(sys.argv) == 1:
            error.show()
        else:
            command = error.ctx.command_path if error.ctx else "wddmkms"
            complain(f"{' '.join(error.format_message().split())} See `{command} --help`.")
        return _USAGE
    except InputError as error:
        complain(error)
        return _USAGE
    except ContractError as error:
        complain(error)
        return _EXIT_STATUS.get(error.status, 1)
    except PermissionError as error:
        complain(f"{error.filename or 'access'}: {error.strerror}; run as root")
        return _EXIT_STATUS[NtStatus.ACCESS_DENIED]
    except (click.Abort, KeyboardInterrupt):
        complain("cancelled")
    except Exception as error:
        if os.environ.get("WDDMKMS_DEBUG"):
            raise
        complain(error if isinstance(error, OSError) else f"{error!r}; WDDMKMS_DEBUG=1 shows where")
    return 1


def main() -> NoReturn:
    _fill_closed_descriptors()
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    status = _run()
    if (error := lost_output()) is not None:
        complain(f"cannot write to standard output: {error.strerror}")
        status = status or 1
    log.flush()
    sys.exit(status)
