"""Scenarios for commit and power (clauses C)."""

from wddmkms.check._stop_clauses import BLOCK, RED
from wddmkms.check._test_rig import NotTestable, Rig
from wddmkms.contract._resolve import video_mode
from wddmkms.contract._status import NtStatus
from wddmkms.contract._types import PowerState, VideoMode, VidPn, VidPnPath
from wddmkms.display._state import Mode, same_mode

_NOW, _ON, _WHILE_OFF, _OFF = 0, 1, 2, 3


def _alone(rig: Rig, mode: Mode) -> VidPn:
    return VidPn((VidPnPath(rig.target.id, video_mode(mode)),))


def power_cycle(rig: Rig) -> None:
    before = rig.set_up(heads=False)
    with rig.subject() as adapter:
        vidpn = adapter.current_vidpn()
        adapter.commit_vidpn(vidpn, _OFF)
        state = rig.now()
        configured = state.mode_of(state.connector(rig.target.id))
        rig.expect("C2", not rig.lit() and configured, "it is lit, or has lost its mode")
        adapter.system_display_write(BLOCK, 5, 5, width=8)
        adapter.commit_vidpn(VidPn(), _NOW)
        rig.expect("C5", not rig.lit(), "a display lit up")
        adapter.commit_vidpn(vidpn, _ON)
        rig.expect("C3", rig.keeps_mode(before), "the display did not come back as it was")
        rig.expect("C6", rig.shows((RED, 5, 5, 8, 8)), "the write while off is not shown")


def mode_changes(rig: Rig) -> None:
    rig.set_up()
    if len(modes := rig.other_modes()) < 2:
        raise NotTestable("the display has too few modes")
    with rig.subject() as adapter:
        adapter.commit_vidpn(_alone(rig, modes[1]), _NOW)
        applied = same_mode(rig.mode(), modes[1]) and rig.lit() == [rig.target.id]
        rig.expect("C1", applied, "the topology or the mode is not the one asked for")
        adapter.commit_vidpn(_alone(rig, modes[1]), _OFF)
        adapter.commit_vidpn(_alone(rig, modes[0]), _WHILE_OFF)
        rig.expect("C4", not rig.lit(), "a display lit up")
        adapter.commit_vidpn(adapter.current_vidpn(), _ON)
        rig.expect("C4", same_mode(rig.mode(), modes[0]), "it woke to another mode")


def refusals(rig: Rig) -> None:
    before = rig.set_up()
    with rig.subject() as adapter:
        status = rig.status_of(lambda: adapter.commit_vidpn(adapter.current_vidpn(), 4))
        rig.expect("C7", status == NtStatus.INVALID_PARAMETER, f"the status is {status.name}")
        absurd = VidPn((VidPnPath(rig.target.id, VideoMode(12345, 7)),))
        status = rig.status_of(lambda: adapter.commit_vidpn(absurd))
        rig.expect("C8", status != NtStatus.SUCCESS and rig.now() == before, "something changed")


def power_with_no_monitor(rig: Rig) -> None:
    before = rig.set_up(heads=False)
    with rig.subject() as adapter:
        vidpn = adapter.current_vidpn()
        adapter.commit_vidpn(vidpn, _OFF)
        with rig.unplugged():
            adapter.commit_vidpn(vidpn, _ON)
            rig.expect("C3", rig.keeps_mode(before), "the CRTC does not run with no monitor")
            adapter.set_power_state(PowerState.D3)
            adapter.set_power_state(PowerState.D0)
            rig.expect("C9", rig.keeps_mode(before), "the CRTC does not run with no monitor")
