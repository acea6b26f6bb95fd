"""A program's log, as a stop screen tells it."""

import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile, groupby

from wddmkms.report._kmsg import read_kmsg
from wddmkms.report._report import GAP, Report, abridged
from wddmkms.report._text import LOG_LINES
from wddmkms.report.program._lines import Line, parse_lines, with_new_prefix
from wddmkms.report.program._traces import DECORATION, compact, core_dump, last_trace
from wddmkms.report.units._name import Unit

# A trace with more lines after it is one that the program survived. A unit is known to have
# failed, and may say much while it shuts down.
_LATER_IN_A_FILE, _LATER_IN_A_UNIT = 20, 100
_LAST_WORDS, _LAST_WORDS_RANK = 3, 4  # lines after a trace, which count as its third frame does
_VERDICT_RANK = -1
_KILLED = r"(?:Memory cgroup out|Out) of memory[^:]{0,40}: Killed process"
_VERDICT = re.compile(
    rf"(?:\[[ \d.]+\] )?{_KILLED} |\S+: (?:A process of this unit has been killed by the OOM killer"
    r"|The kernel OOM killer killed|systemd-oomd killed)"
)
_VICTIM = re.compile(r"\] oom-kill:.*?,task_memcg=(\S*?),task=.*,pid=(\d+),uid=\d+$")
_MANAGERS = ("systemd", "systemd-coredump", "kernel")


def with_program_log(report: Report, raws: Sequence[str]) -> Report:
    """A log that ends in no crash stays as it is."""
    found = _with_lines(report, list(parse_lines(raws)), _LATER_IN_A_FILE)
    return found if found.key_lines else report._replace(log=tuple(raws[-LOG_LINES:]))


def with_unit_log(report: Report, unit: str, raws: Sequence[str]) -> Report:
    # A core dump does not name its run. Those before this run's first line are of earlier ones.
    lines = list(parse_lines(raws))
    lines = list(dropwhile(lambda line: line.program == "systemd-coredump", lines)) or lines
    if any(line.program == "systemd" and _VERDICT.match(line.text) for line in lines):
        lines += _kernels_verdict(unit, lines[-1].time)
    return _with_lines(report, lines, _LATER_IN_A_UNIT)


def _kernels_verdict(unit: str, time: str) -> list[Line]:
    """Which process it killed, and its size. Only the line before that names the cgroup."""
    pid, found = "", []
    for line in read_kmsg():
        if victim := _VICTIM.search(line):
            pid = victim[2] if Unit.of_key(unit).has_cgroup(victim[1]) else ""
        elif pid and re.match(rf"{_KILLED} {pid} ", text := line.partition("] ")[2]):
            found = [Line(text, "kernel", time)]
    return found


def _traces(lines: Sequence[Line]) -> Iterator[tuple[list[int], dict[int, int]]]:
    """The lines and ranks of each sender's last trace. Other senders may write in between."""
    by_sender: dict[str, list[int]] = {}
    for at, line in enumerate(lines):
        by_sender.setdefault(line.sender, []).append(at)
    for places in by_sender.values():
        texts = [lines[at].text for at in places]
        for trace in filter(None, [last_trace(texts), core_dump(texts)]):
            ranks = {places[at]: rank for at, rank in trace.ranks.items()}
            yield [places[at] for at in trace.lines], ranks


def _with_lines(report: Report, lines: list[Line], most_later: int) -> Report:
    runs = [(line, len(list(same))) for line, same in groupby(lines)]  # as of a recursion
    lines = [line for line, _ in runs]
    ranks: dict[int, int] = {}
    in_traces: set[int] = set()
    # From the end, so that a core dump of many threads does not make the panic before it old.
    for places, own in sorted(_traces(lines), key=lambda trace: -trace[0][-1]):
        later = [at for at in range(places[-1] + 1, len(lines)) if at not in in_traces]
        if len(later) > most_later:
            break
        said = [at for at in later if lines[at].program not in _MANAGERS]
        ranks = dict.fromkeys(said[-_LAST_WORDS:], _LAST_WORDS_RANK) | ranks | own
        in_traces.update(places)
    for at in range(len(lines))[-most_later:]:
        if _VERDICT.match(lines[at].text):
            ranks[at] = _VERDICT_RANK

    log: list[str] = []
    keys = []
    before = Line("")
    for at, (line, count) in enumerate(runs):
        times = f" ({count} times)" if count > 1 else ""
        if at in ranks:
            keys.append((ranks[at], len(log)))
        if at not in in_traces:
            log.append(with_new_prefix(line, before) + times)
            before = line
        elif at in ranks:
            log.append(compact(line.text) + times)
            before = line
        elif log[-1:] != [GAP] and not DECORATION.match(line.text):
            log.append(GAP)
    key_lines = tuple(at for _, at in sorted(keys))
    return abridged(report._replace(log=tuple(log), key_lines=key_lines), LOG_LINES)
