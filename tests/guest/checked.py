"""Running `wddmkms check` on a guest, and holding docs/hardware.md to what it reports."""

import json
from pathlib import Path

from tests.guest import observe as see

TABLE = Path(__file__).parents[2] / "docs/hardware.md"


def with_verdict(report, verdict):
    """Clause to why."""
    return {row["clause"]: row["why"] for row in report["clauses"] if row["verdict"] == verdict}


def as_it_is(guest, card=0):
    """All that `check` has to leave as it found it. Any probe changes a writeback connector."""
    files = " ".join(f"card{card}-[!W]*/{name}" for name in ("status", "modes", "edid"))
    monitors = guest.sh(f"cd /sys/class/drm; md5sum {files}")
    kernel = [look(guest, card) for look in (see.planes, see.modes, see.frame_buffers)]
    return see.terminal(guest), monitors, kernel


def check_as_documented(guest, row, prefix="", card=0):
    """`row` is the first cell of a row of the table of results. Gives the report."""
    before = as_it_is(guest, card)
    done = guest.run(f"{prefix} wddmkms check --yes --json --card /dev/dri/card{card}", 300)
    assert done.out, done
    report = json.loads(done.out)
    assert (with_verdict(report, "failed"), done.status) == ({}, 0), done.err
    passed, untested = with_verdict(report, "passed"), with_verdict(report, "not testable")
    line = f"| {row} | {len(passed)} | 0 | {', '.join(untested)} | {report['pixels_judged_by']} |"
    assert line in TABLE.read_text().splitlines(), f"{line}\n{untested}\n{done.err}"
    assert as_it_is(guest, card) == before
    return report
