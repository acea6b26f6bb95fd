"""`wddmkms explain`."""

import os
import re
from itertools import chain

import click

from wddmkms import _log as log
from wddmkms.cli import _options as options
from wddmkms.daemon._output import complain
from wddmkms.report._files import whole_log
from wddmkms.report._panic_url import URL_LIMIT, decode_url
from wddmkms.report._report import InputError
from wddmkms.report._text import one_line
from wddmkms.report.kernel._crash import Crash
from wddmkms.report.kernel._explain import explain_pieces

_JSON_KEYS = ("kind", "function", "module", "task", "release", "message")
_LINK = re.compile(r"""[\s<"']*(?:[A-Za-z]+://\S*)?[?&#]\S*?\bzl?=\s*\d""")
_URL = re.compile(r"https?://")


def _explain_link(url: str) -> Crash:
    decoded = decode_url(url)
    if decoded.warning:
        complain(f"warning: {decoded.warning}", log.WARNING)
    crash = explain_pieces([decoded.log])
    return crash._replace(release=crash.release or decoded.release or None) if crash.kind else crash


def _explain_file(path: str) -> Crash:
    pieces = whole_log(path)
    head = ""
    for piece in pieces:
        if len(head := head + piece) > URL_LIMIT:
            return explain_pieces(chain([head], pieces))
    if not head.strip():
        complain("warning: the log is empty", log.WARNING)
    # Mail programs break a long link anywhere.
    is_link = _LINK.match("".join(head[:1000].split())[:500])
    return _explain_link(head) if is_link else explain_pieces([head])


def _as_text(crash: Crash, *more: tuple[str, str | None]) -> str:
    if crash.kind is None:
        return "This log shows no kernel crash."
    rows = [("Kind:", crash.kind), ("What failed:", crash.culprit)]
    rows += [("Task:", crash.task), ("Kernel:", crash.release), *more]
    table = options.table([(name, value or "the log does not tell") for name, value in rows])
    return "\n".join([f"{crash.sentence}\n", f"{table}\n", *crash.excerpt])


def _explain_last_boot() -> tuple[Crash, str]:
    from wddmkms.report.last_boot._find import last_crash

    if (found := last_crash()) is None:
        return Crash(), "The last boot left no record of a crash."
    return found.crash, _as_text(
        found.crash, ("Time:", found.when), ("Saved in:", one_line(found.path))
    )


@click.command()
@click.argument("source", required=False, metavar="[FILE | LINK | -]")
@click.option("--last-boot", is_flag=True, help="Read what pstore or kdump saved of the last boot.")
@options.as_json
def explain(source: str | None, last_boot: bool, as_json: bool) -> None:
    """Name the cause of the crash in a kernel log.

    The log may be from dmesg, syslog, journalctl, netconsole, pstore or a serial console, or
    be a drm_panic link. With - or no argument it is read from standard input.
    """
    if last_boot and source is not None:
        raise InputError("--last-boot finds the log by itself; name no other")
    if last_boot:
        crash, text = _explain_last_boot()
    elif source is None and os.isatty(0):
        raise InputError("name a log, give --last-boot, or pipe one in: dmesg | wddmkms explain")
    else:
        source = "-" if source is None else source
        is_link = _URL.match(source) or _LINK.match(source[:500])
        crash = _explain_link(source) if is_link else _explain_file(source)
        text = _as_text(crash)
    options.print_result({key: getattr(crash, key) for key in _JSON_KEYS}, text, as_json)
