"""The commands that report: `probe`, `kexec-args` and `check`."""

import os
from contextlib import closing
from dataclasses import asdict
from typing import Any

import click

from wddmkms import ContractError, NtStatus, VideoMode, open_adapter
from wddmkms.cli import _options as options
from wddmkms.contract._open import default_path, open_ownership
from wddmkms.daemon._output import complain
from wddmkms.report._report import InputError
from wddmkms.seat._cards import ranked_cards
from wddmkms.seat._sysfs import read_text


def _paths(card: str | None) -> list[str]:
    if card is not None:
        return [card]
    return [found.path for found in ranked_cards()] or [default_path()]


def _probe(path: str) -> dict[str, Any]:
    with open_adapter(path) as adapter:
        targets = [asdict(target) for target in adapter.targets()]
        return {**asdict(adapter.query_adapter_info()), "targets": targets}


def _describe(adapter: dict[str, Any]) -> str:
    marks = ["POST"] * adapter["is_post"] + ["default"] * adapter["default"]
    rows = [
        [
            target["name"],
            target["id"],
            "connected" if target["connected"] else "disconnected",
            VideoMode(**target["mode"]) if target["mode"] else "-",
            "on" if target["powered"] else "off",
            " ".join(
                ["internal"] * target["internal"]
                + [f"rotated-{target['rotation']}"] * bool(target["rotation"])
            ),
        ]
        for target in adapter["targets"]
    ]
    title = f"{adapter['path']}: {', '.join([adapter['driver'], adapter['backend'], *marks])}"
    heads = ["TARGET", "ID", "STATUS", "MODE", "POWER", "NOTES"]
    return f"{title}\n{options.table([heads, *rows], '  ')}"


@click.command()
@options.card
@options.as_json
def probe(card: str | None, as_json: bool) -> None:
    """List the adapters and their targets. It disturbs nothing."""
    adapters, errors = [], []
    default = _paths(None)[0] if card is None or ranked_cards() else None
    for path in _paths(card):
        try:
            found = _probe(path)
            adapters.append({**found, "default": found["path"] == default})
        except ContractError as error:
            errors.append(error)
    if not adapters:
        raise errors[0]
    for problem in errors:
        complain(problem)
    options.print_result({"adapters": adapters}, "\n".join(map(_describe, adapters)), as_json)


@click.command("kexec-args")
@options.card
@options.as_json
def kexec_args(card: str | None, as_json: bool) -> None:
    """Print video= arguments that give the next kernel today's modes."""
    from wddmkms.holder._kexec import video_arguments

    arguments: list[str] = []
    for path in _paths(card):
        with closing(open_ownership(path)) as ownership, ownership.looking() as state:
            if ownership.backend != "fbdev":
                arguments += video_arguments(state, read_text("/proc/cmdline"))
    options.print_result({"arguments": arguments}, " ".join(arguments), as_json)


def _check_text(report: dict[str, Any]) -> str:
    rows = [(row["clause"], row["verdict"], row["why"]) for row in report["clauses"]]
    lines = [
        options.table([("CLAUSE", "VERDICT", "WHY"), *rows]),
        f"pixels judged by: {report['pixels_judged_by']}",
    ]
    if blitter := report["blitter"]:
        lines.append(
            f"first frame: {report['first_frame_ms']:.0f} ms; drawing: {blitter['mb_per_s']} MB/s"
            f" (memcpy: {blitter['memcpy_mb_per_s']} MB/s)"
        )
    verdicts = [verdict for _, verdict, _ in rows]
    summary = ", ".join(f"{verdicts.count(v)} {v}" for v in sorted(set(verdicts)))
    return "\n".join([*lines, f"{report['driver']} ({report['backend']}): {summary}"])


@click.command()
@click.option("--yes", is_flag=True, help="Start without asking.")
@options.card
@options.target
@options.force
@options.as_json
def check(card: str | None, target: str | None, force: bool, yes: bool, as_json: bool) -> int:
    """Run the contract's clauses on this machine's own hardware.

    The displays flash and change modes for about a minute, and are then put back. The exit
    status is 1 if a clause failed.
    """
    from wddmkms.check._run import run_check
    from wddmkms.check._verdicts import FAILED
    from wddmkms.daemon._events import Events

    options.require_root()
    with closing(open_ownership(card, force=force)) as ownership:
        if not yes:
            if not os.isatty(0):
                raise InputError("check makes the displays flash; add --yes to start it unasked")
            click.confirm("The displays will flash and change modes. Start?", abort=True, err=True)
        with Events() as events:
            report = run_check(ownership, target, lambda: events.wait((), 0).told_to_end)
            ownership.close()
    if report is None:
        raise ContractError(NtStatus.UNSUCCESSFUL, "the check was interrupted")
    options.print_result(report, _check_text(report), as_json)
    return int(any(row["verdict"] == FAILED for row in report["clauses"]))
