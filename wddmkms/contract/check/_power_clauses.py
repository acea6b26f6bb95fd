"""Scenarios for commit and power (clauses C)."""

from wddmkms.contract._resolve import video_mode
from wddmkms.contract._status import NtStatus
from wddmkms.contract._types import PowerState, VideoMode, VidPn, VidPnPath
from wddmkms.contract.check._bench import Bench, NotTestable
from wddmkms.contract.check._stop_clauses import BLOCK, RED
from wddmkms.display._state import Mode, same_mode

_NOW, _ON, _WHILE_OFF, _OFF = 0, 1, 2, 3


def _alone(bench: Bench, mode: Mode) -> VidPn:
    return VidPn((VidPnPath(bench.target.id, video_mode(mode)),))


def power_cycle(bench: Bench) -> None:
    before = bench.stage(heads=False)
    with bench.subject() as adapter:
        vidpn = adapter.current_vidpn()
        adapter.commit_vidpn(vidpn, _OFF)
        state = bench.now()
        configured = state.mode_of(state.connector(bench.target.id))
        bench.expect("C2", not bench.lit() and configured, "it is lit, or has lost its mode")
        adapter.system_display_write(BLOCK, 5, 5, width=8)
        adapter.commit_vidpn(VidPn(), _NOW)
        bench.expect("C5", not bench.lit(), "a display lit up")
        adapter.commit_vidpn(vidpn, _ON)
        bench.expect("C3", bench.keeps_mode(before), "the display did not come back as it was")
        bench.expect("C6", bench.shows((RED, 5, 5, 8, 8)), "the write while off is not shown")


def mode_changes(bench: Bench) -> None:
    bench.stage()
    if len(modes := bench.other_modes()) < 2:
        raise NotTestable("the display has too few modes")
    with bench.subject() as adapter:
        adapter.commit_vidpn(_alone(bench, modes[1]), _NOW)
        applied = same_mode(bench.mode(), modes[1]) and bench.lit() == [bench.target.id]
        bench.expect("C1", applied, "the topology or the mode is not the one asked for")
        adapter.commit_vidpn(_alone(bench, modes[1]), _OFF)
        adapter.commit_vidpn(_alone(bench, modes[0]), _WHILE_OFF)
        bench.expect("C4", not bench.lit(), "a display lit up")
        adapter.commit_vidpn(adapter.current_vidpn(), _ON)
        bench.expect("C4", same_mode(bench.mode(), modes[0]), "it woke to another mode")


def refusals(bench: Bench) -> None:
    before = bench.stage()
    with bench.subject() as adapter:
        status = bench.status_of(lambda: adapter.commit_vidpn(adapter.current_vidpn(), 4))
        bench.expect("C7", status == NtStatus.INVALID_PARAMETER, f"the status is {status.name}")
        absurd = VidPn((VidPnPath(bench.target.id, VideoMode(12345, 7)),))
        status = bench.status_of(lambda: adapter.commit_vidpn(absurd))
        bench.expect(
            "C8", status != NtStatus.SUCCESS and bench.now() == before, "something changed"
        )


def power_with_no_monitor(bench: Bench) -> None:
    before = bench.stage(heads=False)
    with bench.subject() as adapter:
        vidpn = adapter.current_vidpn()
        adapter.commit_vidpn(vidpn, _OFF)
        with bench.unplugged():
            adapter.commit_vidpn(vidpn, _ON)
            bench.expect("C3", bench.keeps_mode(before), "the CRTC does not run with no monitor")
            adapter.set_power_state(PowerState.D3)
            adapter.set_power_state(PowerState.D0)
            bench.expect("C9", bench.keeps_mode(before), "the CRTC does not run with no monitor")
