"""The stop screen's companions: `progress`, `decode` and `watch`."""

import os
from typing import Any

import click

from wddmkms.cli import _options as options
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.seat import _runtime as runtime


@click.command()
@click.argument("percent")
def progress(percent: str) -> None:
    """Set the progress line of the stop screen that is up.

    PERCENT is from 0 to 100.
    """
    from wddmkms.daemon._channel import ask

    number = options.Number(0, 100).convert(percent.strip().removesuffix("%"), None, None)
    options.require_root()
    if ask(runtime.SCREEN, {"op": "progress", "percent": number}, seconds=8) is None:
        raise ContractError(
            NtStatus.INVALID_DEVICE_STATE, "no stop screen is up; start one with `wddmkms panic`"
        )


@click.command()
@click.argument("url")
@options.as_json
def decode(url: str, as_json: bool) -> None:
    """Turn a scanned --qr-url code back into the log.

    It reads drm_panic's codes too, and works offline. Of a link that is cut or damaged it gives
    what it can, with a warning. With - the URL is read from standard input.
    """
    from wddmkms.daemon._output import complain
    from wddmkms.report._files import read_message
    from wddmkms.report._panic_url import decode_url
    from wddmkms.report._text import clean

    decoded = decode_url(read_message(0) if url == "-" else url)
    if decoded.warning:
        complain(f"warning: {decoded.warning}")
    result = {"log": decoded.log, "machine": decoded.machine, "release": decoded.release}
    options.print_result(result, clean(decoded.log).rstrip("\n"), as_json)


@click.command()
@options.card
@options.target
@options.rotate
@options.mirror
@options.force
@options.config
def watch(
    card: str | None, target: str | None, force: bool, config_path: str | None, **given: Any
) -> None:
    """Run the armed service.

    It shows the stop screen for priority 0 journal entries from root, and for the units and
    oopses that the config names, even with memory or the disk gone.
    """
    from wddmkms.cli._settings import choice_of, read_config, with_options
    from wddmkms.contract._open import legacy_is_forced
    from wddmkms.daemon._config import DEFAULT_PATH, changed_at
    from wddmkms.watch._watch import Watch

    options.require_root()
    path = os.path.abspath(config_path or DEFAULT_PATH)
    stamp = path, changed_at(path)  # before it is read, so that no edit can go unnoticed
    config = with_options(read_config(config_path), **given)
    choice = choice_of(config, card, target, force, wait=True)
    service = Watch(config, choice._replace(demands_card=False, demands_target=False), stamp)
    # It can stand in for `panic` only if it has just the settings that the command would read.
    has_options = force or any(each is not None for each in (card, target, *given.values()))
    is_usual = path == DEFAULT_PATH and not (has_options or config.problems or legacy_is_forced())
    service.run(draws_for_commands=is_usual)
