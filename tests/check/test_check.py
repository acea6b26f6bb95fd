"""The conformance check on the in-memory device, where it can be shown more broken adapters."""

import pytest

from tests.contract.rig import adapter_on, build, head
from wddmkms import Adapter, VidPn
from wddmkms.check._run import FAILED, NOT_TESTABLE, run_check


def verdicts(kind):
    device = build(head("DP-1"), head("DP-2", None))
    before = device.state
    with adapter_on(device) as outer:
        results = run_check(
            outer._ownership, None, subject=lambda: kind(adapter_on(device)._ownership)
        )
    assert device.state == before
    return {v: {r.clause for r in results if r.verdict == v} for v in (FAILED, NOT_TESTABLE)}


class WritesOnePixelOff(Adapter):
    def system_display_write(self, source, x=0, y=0, **geometry):
        super().system_display_write(source, x + 1, y, **geometry)


class IgnoresReservedFlags(Adapter):
    def commit_vidpn(self, vidpn, flags=0):
        super().commit_vidpn(vidpn, flags & 3)


class LightsWhileOff(Adapter):
    def commit_vidpn(self, vidpn, flags=0):
        super().commit_vidpn(vidpn, 0 if flags == 2 and vidpn != VidPn() else flags)


class StartsVisible(Adapter):
    def start_device(self):
        information = super().start_device()
        self.set_source_visibility(True)
        return information


def test_a_sound_adapter_fails_nothing():
    assert verdicts(Adapter) == {FAILED: set(), NOT_TESTABLE: {"E3", "R2", "R14", "W5", "S4", "C9"}}


@pytest.mark.parametrize(
    ("kind", "clause"),
    [
        (WritesOnePixelOff, "W3"),
        (IgnoresReservedFlags, "C7"),
        (LightsWhileOff, "C4"),
        (StartsVisible, "S2"),
    ],
)
def test_a_broken_adapter_fails_its_clause(kind, clause):
    assert clause in verdicts(kind)[FAILED]
