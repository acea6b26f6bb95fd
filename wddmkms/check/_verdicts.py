"""What the scenarios found, and what that makes of each clause."""

from typing import NamedTuple

PASSED, FAILED, NOT_TESTABLE = "passed", "failed", "not testable"
FRAME_BUFFER = "frame buffer"  # what pixels are judged by where the driver offers nothing better


class NotTestable(Exception):
    """This machine cannot set up what a scenario needs."""


class Result(NamedTuple):
    clause: str
    verdict: str
    why: str = ""
    pixels_judged_by: str | None = None


def sum_up(clause: str, findings: list[Result]) -> Result:
    """One failure fails it. A pass says what could not be tried."""
    own = [found for found in findings if found.clause == clause]
    failed, passed, untested = (
        [found for found in own if found.verdict == verdict]
        for verdict in (FAILED, PASSED, NOT_TESTABLE)
    )
    if failed:
        return failed[0]
    if not passed:
        return untested[0] if untested else Result(clause, NOT_TESTABLE, "no scenario reached it")
    judges = [found.pixels_judged_by for found in passed if found.pixels_judged_by]
    best = min(judges, key=lambda name: name == FRAME_BUFFER, default=None)
    return Result(clause, PASSED, f"in part: {untested[0].why}" if untested else "", best)
