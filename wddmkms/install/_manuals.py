"""The man page and the shell completions, made from the commands so that they cannot drift."""

import inspect
from collections.abc import Iterator

import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

from wddmkms import __version__

_SHARE = "usr/local/share"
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
        "/etc/wddmkms/wddmkms.toml": "The config; its comments explain each setting.",
        "/run/wddmkms/handoff.json": "The record of the picture that a handoff left.",
        "/var/lib/wddmkms/kexec.json": "The same record, on its way across a kexec.",
    },
}


def _roff(text: str) -> str:
    return "\\&" + " ".join(text.split()).replace("\\", "\\e").replace("-", "\\-").replace("`", "")


def _item(term: str, meaning: str) -> str:
    return f".TP\n\\fB{_roff(term)}\\fR\n{_roff(meaning)}"


def _man_page(program: click.Command) -> Iterator[str]:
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


def manuals(program: click.Command) -> dict[str, str]:
    """Path under the root, to text."""
    files = {f"{_SHARE}/man/man8/wddmkms.8": "\n".join(_man_page(program)) + "\n"}
    for path, shell in (
        ("bash-completion/completions/wddmkms", BashComplete),
        ("zsh/site-functions/_wddmkms", ZshComplete),
        ("fish/vendor_completions.d/wddmkms.fish", FishComplete),
    ):
        completion = shell(program, {}, "wddmkms", "_WDDMKMS_COMPLETE")
        files[f"{_SHARE}/{path}"] = completion.source_template % completion.source_vars()
    return files
