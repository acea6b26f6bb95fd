"""`wddmkms status`."""

import os
from collections.abc import Iterator
from typing import Any

import click

from wddmkms.cli import _options as options
from wddmkms.cli._settings import require_config
from wddmkms.install import _status as machine
from wddmkms.report._text import one_line


def _rows(found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    triggers, screen, holder = found["triggers"], found["screen"], found["holder"]
    names = ["emergencies"] * triggers["on_emergency"] + ["kernel oopses"] * triggers["on_oops"]
    names += triggers["units"]
    yield "armed", f"yes, for {', '.join(names) or 'nothing'}" if found["armed"] else "no"
    if os.geteuid() != 0:
        yield "the rest", "only root can see what is shown or held; run it with sudo"
        return
    if found["pending"]:
        yield "put off", f"{found['pending']}, until the display is free"
    if screen:
        doing = " on ".join(filter(None, [screen["doing"] or "running", screen["card"]]))
        yield "stop screen", f"{doing} (pid {screen['pid']}): {'; '.join(screen['messages'])}"
    else:
        yield "stop screen", "none"
    if holder:
        doings = "; ".join("{card}: {doing}".format_map(held) for held in holder["adapters"])
        yield "holder", f"{doings or 'running'} (pid {holder['pid']})"
    else:
        yield "holder", "none"
    if cover := found["cover"]:
        yield "cover", ": ".join([cover["doing"] or "running", *cover["messages"]])
    last = found["last_trigger"]
    yield "last trigger", "{time}: {message}: {outcome}".format_map(last) if last else "none"
    yield "last boot", _crash(found["last_crash"]) if found["last_crash"] else "no crash on record"


def _crash(crash: dict[str, Any]) -> str:
    function, module = crash["function"], crash["module"]
    words = ["crashed", crash["time"] and f"at {crash['time']}", function and f"in {function}"]
    head = " ".join(filter(None, [*words, module and f"({module})"]))
    return f"{head}: {crash['message'] or 'its log does not tell why'}"


def _text(found: dict[str, Any]) -> str:
    lines = [options.table([(f"{name}:", one_line(text)) for name, text in _rows(found)]), ""]
    for fault in found["problems"]:
        lines += [f"problem: {one_line(fault['problem'])}", f" remedy: {one_line(fault['remedy'])}"]
    return "\n".join(lines if found["problems"] else [*lines, "Nothing is wrong with the set-up."])


@click.command()
@options.config
@options.as_json
def status(config_path: str | None, as_json: bool) -> None:
    """Say what is armed, held or shown, and what would keep a screen from appearing.

    It disturbs nothing. The exit status is 0 even if it finds problems.
    """
    require_config(config_path)
    found = machine.status(config_path)
    options.print_result(found, _text(found), as_json)
