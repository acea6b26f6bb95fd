"""The man pages and the shell completions, made from the code so that they cannot drift."""

import inspect
from collections.abc import Iterator
from typing import NamedTuple

import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

from wddmkms import __version__
from wddmkms.daemon._config import DEFAULT_PATH
from wddmkms.daemon._config_template import TEMPLATE


class Places(NamedTuple):
    """Paths under the root."""

    command_page: str
    config_page: str
    bash: str
    zsh: str
    fish: str


def _places(share: str, for_zsh: str) -> Places:
    return Places(
        f"{share}/man/man8/wddmkms.8",
        f"{share}/man/man5/wddmkms.toml.5",
        f"{share}/bash-completion/completions/wddmkms",
        f"{share}/zsh/{for_zsh}/_wddmkms",
        f"{share}/fish/vendor_completions.d/wddmkms.fish",
    )


LOCAL = _places("usr/local/share", "site-functions")
IN_PACKAGE = _places("usr/share", "vendor-completions")
_ABOUT_THE_CONFIG = (
    f"{DEFAULT_PATH} is a TOML file. It is optional, and so is each key in it. Below, each key has"
    " its default, or an example if it is unset by default.",
    'After a change, run "systemctl restart wddmkms-watch". After a mistake the stop screen still'
    ' appears, but without logs, and Alt+Fn is off. "wddmkms status" names the mistake.',
)
_CLOSING = {
    "EXIT STATUS": {
        "0": "Done.",
        "1": "Another failure.",
        "2": "Wrong usage or bad input.",
        "3": "Not supported: no monitor on the target, or no such mode.",
        "4": "Another program holds the display.",
        "5": "No such adapter or target.",
        "6": "Access denied.",
        "7": "A failed start left neither the old mode nor the console.",
    },
    "ENVIRONMENT": {
        "WDDMKMS_LEGACY": "Set to 1, use legacy KMS even where the driver has atomic.",
        "WDDMKMS_BLIT": "Force a blitter path: portable, sse2, avx2, avx512 or neon.",
        "WDDMKMS_DEBUG": "Set to 1, show the traceback of an unexpected error.",
    },
    "FILES": {
        DEFAULT_PATH: "The config; see wddmkms.toml(5).",
        "/run/wddmkms/handoff.json": "The record of the picture that a handoff left.",
        "/var/lib/wddmkms/kexec.json": "The same record, on its way across a kexec.",
    },
}


def _roff(text: str) -> str:
    return "\\&" + " ".join(text.split()).replace("\\", "\\e").replace("-", "\\-").replace("`", "")


def _item(term: str, meaning: str) -> str:
    return f".TP\n\\fB{_roff(term)}\\fR\n{_roff(meaning)}"


def _command_page(program: click.Command) -> Iterator[str]:
    assert isinstance(program, click.Group)
    root = click.Context(program, info_name="wddmkms")
    yield f'.TH WDDMKMS 8 "" "wddmkms {__version__}"'
    yield f".SH NAME\nwddmkms \\- {_roff(program.help or '')}"
    yield ".SH SYNOPSIS\n.B wddmkms\n.I command\n.RI [ options ]\n.SH COMMANDS"
    for name in program.list_commands(root):
        command = program.get_command(root, name)
        assert command is not None
        context = click.Context(command, root, name)
        yield f".SS {_roff(' '.join([name, *command.collect_usage_pieces(context)]))}"
        yield "\n.PP\n".join(map(_roff, inspect.cleandoc(command.help or "").split("\n\n")))
        records = (parameter.get_help_record(context) for parameter in command.params)
        yield from (_item(*record) for record in records if record)
    for title, items in _CLOSING.items():
        yield f".SH {title}"
        yield from (_item(*item) for item in items.items())


def _config_page() -> Iterator[str]:
    yield f'.TH WDDMKMS.TOML 5 "" "wddmkms {__version__}"'
    yield ".SH NAME\nwddmkms.toml \\- settings for the stop screen and the cover\n.SH DESCRIPTION"
    yield "\n.PP\n".join(map(_roff, _ABOUT_THE_CONFIG))
    yield ".SH SETTINGS"
    for paragraph in TEMPLATE.split("\n\n")[1:]:
        lines = paragraph.splitlines()
        settings = [line[1:] for line in lines if not line.startswith("# ")]
        yield ".TP\n" + "\n.TQ\n".join(f"\\fB{_roff(setting)}\\fR" for setting in settings)
        yield _roff(" ".join(line[2:] for line in lines if line.startswith("# ")))
    yield ".SH SEE ALSO\n.BR wddmkms (8)"


def manuals(program: click.Command, places: Places = LOCAL) -> dict[str, str]:
    """Path under the root, to text."""
    pages = {places.command_page: _command_page(program), places.config_page: _config_page()}
    files = {path: "\n".join(lines) + "\n" for path, lines in pages.items()}
    shells = {places.bash: BashComplete, places.zsh: ZshComplete, places.fish: FishComplete}
    for path, shell in shells.items():
        completion = shell(program, {}, "wddmkms", "_WDDMKMS_COMPLETE")
        files[path] = completion.source_template % completion.source_vars()
    return files
