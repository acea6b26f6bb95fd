"""Scenarios for commit and power (clauses C)."""

from wddmkms.check._intercepted import REFUSAL
from wddmkms.check._pixels import MARKED
from wddmkms.check._set_up import unusual_modes
from wddmkms.check._test_rig import Rig, outcome, write
from wddmkms.check._verdicts import FRAME_BUFFER
from wddmkms.contract._resolve import video_mode
from wddmkms.contract._status import NtStatus
from wddmkms.contract._types import VideoMode, VidPn, VidPnPath
from wddmkms.display._state import Mode, same_mode

NOW, ON, WHILE_OFF, OFF = 0, 1, 2, 3


def _alone(rig: Rig, mode: Mode, rotation: int | None = None) -> VidPn:
    return VidPn((VidPnPath(rig.target.id, video_mode(mode), rotation),))


def _second_mode(rig: Rig, clause: str) -> Mode:
    """One other than the mode under test, if there is one."""
    for mode in (*unusual_modes(rig.target), rig.usual_mode, *rig.target.modes):
        if video_mode(mode) != video_mode(rig.test_mode):
            return mode
    rig.cannot_test(clause, "the display has only one mode")
    return rig.test_mode


def _runs_at(rig: Rig, wanted: Mode) -> bool:
    """By size and rate, which is all that a commit asks for."""
    return (mode := rig.mode()) is not None and video_mode(mode) == video_mode(wanted)


def _stayed_dark(rig: Rig) -> bool:
    """Through every commit since that list was cleared."""
    return not any(map(rig.lit, [*rig.driver.commits, rig.now()]))


def power_cycle(rig: Rig) -> None:
    rig.set_up()
    with rig.subject() as adapter:
        vidpn = adapter.current_vidpn()
        adapter.commit_vidpn(vidpn, OFF)
        state = rig.now()
        kept = same_mode(state.mode_of(state.connector(rig.target.id)), rig.test_mode)
        rig.expect("C2", not rig.lit(state) and kept, "it is lit, or has lost its mode")
        rig.driver.commits.clear()
        rig.expect_status("C6", outcome(write, adapter), NtStatus.SUCCESS)
        rig.expect_status("C5", outcome(adapter.commit_vidpn, VidPn(), NOW), NtStatus.SUCCESS)
        rig.expect("C5", _stayed_dark(rig), "a display lit up")
        rig.expect_status("C3", outcome(adapter.commit_vidpn, vidpn, ON), NtStatus.SUCCESS)
        rig.expect("C3", same_mode(rig.mode(), rig.test_mode), "it did not come back as it was")
        rig.expect_picture("C6", MARKED, "the write while off is not shown")


def commit_now(rig: Rig) -> None:
    rig.set_up(heads=True)
    mode = _second_mode(rig, "C1")
    with rig.subject() as adapter:
        if mode == rig.test_mode:  # or the commit would have nothing to change
            adapter.commit_vidpn(VidPn(), NOW)
            rig.expect("C1", not rig.lit(), "a display that was left out is lit")
        adapter.commit_vidpn(_alone(rig, mode), NOW)
        applied = _runs_at(rig, mode) and rig.lit() == [rig.target.id]
        rig.expect("C1", applied, "the displays or the mode are not those asked for")


def commit_while_off(rig: Rig) -> None:
    rig.set_up()
    mode, rotation = _second_mode(rig, "C4"), (rig.target.rotation + 180) % 360
    with rig.subject() as adapter:
        adapter.commit_vidpn(adapter.current_vidpn(), OFF)
        rig.driver.commits.clear()
        adapter.commit_vidpn(_alone(rig, mode, rotation), WHILE_OFF)
        write(adapter)
        rig.expect("C4", _stayed_dark(rig), "a display lit up")
        adapter.commit_vidpn(adapter.current_vidpn(), ON)
        adopted = _runs_at(rig, mode) and rig.scanout().holds(MARKED, rotation)
        rig.expect("C4", adopted, "it woke to another mode or rotation", FRAME_BUFFER)


def refusals(rig: Rig) -> None:
    before = rig.set_up(heads=True)
    with rig.subject() as adapter:
        absurd = VidPn((VidPnPath(rig.target.id, VideoMode(12345, 7)),))
        error = outcome(adapter.commit_vidpn, absurd)
        rig.expect_status("C8", error, NtStatus.GRAPHICS_MODE_NOT_IN_MODESET)
        rig.refuse_new_pictures(before)
        error = outcome(adapter.commit_vidpn, _alone(rig, rig.test_mode))
        rig.expect("C8", REFUSAL in str(error), "the driver's refusal is not passed on")
        rig.expect("C8", rig.is_unchanged(before), "a refused commit changed the screen")


def reserved_flags(rig: Rig) -> None:
    rig.set_up()
    with rig.subject() as adapter:
        vidpn = adapter.current_vidpn()
        for bit in range(2, 32):
            error = outcome(adapter.commit_vidpn, vidpn, 1 << bit)
            rig.expect_status("C7", error, NtStatus.INVALID_PARAMETER)
