"""Scenarios in which a monitor is missing (clauses E3, R2, R14 and C9, and part of C3)."""

from collections.abc import Callable

from wddmkms.check._power_clauses import OFF, ON
from wddmkms.check._test_rig import Rig, outcome
from wddmkms.check._verdicts import NotTestable
from wddmkms.contract import _choose as choose
from wddmkms.contract._adapter import Adapter
from wddmkms.contract._status import NtStatus
from wddmkms.contract._types import PowerState
from wddmkms.display._state import DISCONNECTED, same_mode

_ACTED = "the missing monitor is simulated"


def _r14_applies(rig: Rig) -> bool:
    return rig.ownership.access.is_post() and rig.ownership.access.other_adapter_is_lit()


def _judge_refusal(
    rig: Rig, clause: str, call: Callable[[Adapter, int], object], *, may_unplug: bool = True
) -> None:
    before = rig.set_up()
    empty = [t.id for t in choose.targets(before) if t.status == DISCONNECTED][:1]
    if not empty:
        rig.cannot_test(clause, _ACTED if may_unplug else "with this monitor gone, R14 applies")
    with rig.subject() as adapter:
        for target_id in empty + [rig.target.id] * may_unplug:
            rig.driver.unplug({target_id} - set(empty))
            rig.expect_status(clause, outcome(call, adapter, target_id), NtStatus.NOT_SUPPORTED)
            untouched = rig.is_unchanged(before) and not rig.driver.commits
            rig.expect(clause, untouched, "the screen changed")


def enable(rig: Rig) -> None:
    _judge_refusal(rig, "E3", Adapter.system_display_enable)


def release(rig: Rig) -> None:
    may_unplug = bool(rig.other_targets()) or not _r14_applies(rig)
    call = Adapter.stop_device_and_release_post_display_ownership
    _judge_refusal(rig, "R2", call, may_unplug=may_unplug)


def release_of_a_headless_adapter(rig: Rig) -> None:
    if not _r14_applies(rig):
        raise NotTestable("it needs the adapter that the firmware lit, and a second one in use")
    before = rig.set_up()
    with rig.subject() as adapter:
        rig.driver.unplug([target.id for target in choose.targets(before)])
        told = adapter.stop_device_and_release_post_display_ownership(rig.target.id)
        rig.expect("R14", told.width == told.height == 0, "a frame buffer was reported")
        rig.cannot_test("R14", _ACTED)


def power(rig: Rig) -> None:
    def expect_running(clause: str) -> None:
        runs = same_mode(rig.mode(), rig.test_mode)
        rig.expect(clause, runs, "the display does not come on with no monitor")
        rig.cannot_test(clause, _ACTED)

    rig.set_up()
    with rig.subject() as adapter:
        vidpn = adapter.current_vidpn()
        adapter.commit_vidpn(vidpn, OFF)
        rig.driver.unplug([rig.target.id])
        rig.expect_status("C3", outcome(adapter.commit_vidpn, vidpn, ON), NtStatus.SUCCESS)
        expect_running("C3")
        adapter.set_power_state(PowerState.D3)
        rig.expect("C9", not rig.lit(), "the display does not go off with no monitor")
        rig.expect_status("C9", outcome(adapter.set_power_state, PowerState.D0), NtStatus.SUCCESS)
        expect_running("C9")
