"""The commands that go through the holder: `handoff`, `start`, `stop`, `power` and `mode`."""

import os
from typing import Any

import click

from wddmkms import ContractError, NtStatus, VideoMode
from wddmkms import _log as log
from wddmkms.cli import _options as options
from wddmkms.contract._open import legacy_is_forced
from wddmkms.daemon._messages import Message
from wddmkms.daemon._output import PATIENCE
from wddmkms.holder._client import tell_holder
from wddmkms.report._report import InputError, new_report

_STALE_SCREEN_SECONDS = 30.0
_kexec = click.option("--kexec", is_flag=True, help="For the units: carry the mode across a kexec.")


def _request(op: str, card: str | None, **fields: Any) -> Message:
    options.require_root()
    card = None if card is None else os.path.abspath(card)
    return tell_holder({"op": op, "card": card, "legacy": legacy_is_forced(), **fields})


def _print_display(display: Message, as_json: bool) -> None:
    text = "{width}x{height} {color_format}, pitch {pitch}, on target {target_id}".format_map(
        display
    )
    options.print_result(
        display, text if display["width"] else "no display was taken", as_json, PATIENCE
    )


@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("command", nargs=-1, metavar="[-- COMMAND...]")
@click.option("--keep-image", is_flag=True, help="Keep the picture, such as a splash.")
@click.option("--vt", type=click.IntRange(1, 63), metavar="N", help="The VT of the next program.")
@_kexec
@options.timeout
@options.card
@options.target
@options.force
@options.as_json
def handoff(command: tuple[str, ...], as_json: bool, **fields: Any) -> int:
    """Leave one display lit and black for the next program.

    The picture stays until that program shows its first frame. With COMMAND, run it and return
    its exit status; if it ends without drawing, the console comes back.
    """
    import shutil

    from wddmkms.holder._successor import run_successor

    if command and shutil.which(command[0]) is None:
        raise InputError(f"cannot run {command[0]!r}: there is no such program; check the name")
    reply = _request("handoff", **fields)
    _print_display(reply["display"], as_json)
    return run_successor(command, reply["handoff"]) if command else 0


@click.command()
@_kexec
@options.timeout
@options.card
@options.target
@options.force
@options.as_json
def start(as_json: bool, **fields: Any) -> None:
    """Keep the inherited modes, and show black until the first real frame."""
    try:
        reply = _request("start", **fields)
    except ContractError as error:
        if error.status == NtStatus.GRAPHICS_STALE_MODESET:
            with log.survive("cannot show that on a stop screen", ContractError):
                _show_stale(error)
        raise
    _print_display(reply["display"], as_json)


def _show_stale(error: ContractError) -> None:
    from wddmkms.cli._settings import choice_of, read_config
    from wddmkms.stopscreen._display_finder import DisplayFinder
    from wddmkms.stopscreen._incident import DismissPolicy, Incident
    from wddmkms.stopscreen._panic import panic

    config = read_config(None)
    finder = DisplayFinder(choice_of(config, None, None, False, False), config.style)
    incident = Incident(new_report(f"The display could not be started: {error}"))
    panic(finder, incident, DismissPolicy.of(config, config.timeout or _STALE_SCREEN_SECONDS))


@click.command()
@click.option("--abandoned", is_flag=True, help="End nothing; only repair after a kill.")
@options.card
@options.force
@options.as_json
def stop(abandoned: bool, card: str | None, force: bool, as_json: bool) -> None:
    """End any holder, stop screen or cover, and give the display back.

    It also repairs what a killed one left behind. A running desktop keeps its display, unless
    --force asks for the text console. With --card, the other adapters stay as they are.
    """
    from wddmkms.holder._stop import repair
    from wddmkms.holder._stop import stop as stop_everything

    options.require_root()
    done = repair() if abandoned else stop_everything(card, force)
    options.print_result({"done": done}, "\n".join(done) or "nothing to stop", as_json)


@click.command()
@click.argument("state", type=click.Choice(["on", "off"], case_sensitive=False))
@options.card
@options.force
@options.as_json
def power(state: str, as_json: bool, **fields: Any) -> None:
    """Switch an adapter's monitors on or off."""
    reply = _request("power", on=state == "on", **fields)
    options.print_result(reply, f"monitors {reply['power']}", as_json)


@click.command()
@click.argument("mode", metavar="WxH[@HZ]")
@options.card
@options.target
@options.force
@options.as_json
def mode(as_json: bool, **fields: Any) -> None:
    """Set a display's mode and hold it for the next program.

    While the monitors are off, the mode waits for `power on`.
    """
    VideoMode.parse(fields["mode"])
    reply = _request("mode", **fields)
    applied = VideoMode(reply["width"], reply["height"], reply["refresh"])
    text = f"{applied} on target {reply['target_id']}"
    options.print_result(reply, text + " at power on" * (reply["power"] == "off"), as_json)
