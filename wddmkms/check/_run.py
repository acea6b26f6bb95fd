"""Runs the scenarios and makes the report."""

from collections.abc import Callable
from typing import Any

from wddmkms import __version__
from wddmkms.check import _handoff_clauses as handoff
from wddmkms.check import _no_monitor as no_monitor
from wddmkms.check import _other_displays as others
from wddmkms.check import _power_clauses as power
from wddmkms.check import _stop_clauses as stop
from wddmkms.check._hardware import describe
from wddmkms.check._speed import measure
from wddmkms.check._test_rig import Rig
from wddmkms.check._verdicts import FRAME_BUFFER, PASSED, NotTestable, sum_up
from wddmkms.contract import _choose as choose
from wddmkms.contract._handoff import withdraw_record
from wddmkms.contract._open import open_ownership
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.display._kms import KmsDevice
from wddmkms.display._state import Connector, State

_COUNTS = {"E": 9, "W": 5, "R": 16, "A": 1, "S": 4, "T": 2, "C": 9}
CLAUSES = [f"{letter}{n + 1}" for letter, count in _COUNTS.items() for n in range(count)]

SCENARIOS: dict[Callable[[Rig], None], str] = {
    stop.armed_enable: "E8",  # first, or another would already have imported what enable needs
    stop.enable_on_a_dirty_screen: "E1 E5 E9",
    stop.enable_from_dark: "E2 E7",
    stop.writes: "W1 W2 W3 W4 W5",
    handoff.acquire: "A1",
    handoff.release_without_acquire: "R16",
    handoff.release_on_a_dirty_screen: "R1 R4 R7 R8 R9 R10 R11 R12 R13 R15 A1",
    handoff.start: "S1 S2 S3",
    handoff.failed_start: "S4",
    others.enable_beside_others: "E4",
    others.release_beside_others: "R3",
    others.release_of_a_target_that_refuses: "R3 R5 R13",
    others.release_of_an_idle_display: "R5 R13",
    no_monitor.enable: "E3",
    no_monitor.release: "R2",
    no_monitor.release_of_a_headless_adapter: "R14",
    power.power_cycle: "C2 C3 C5 C6",
    no_monitor.power: "C3 C9",
    power.reserved_flags: "C7",
    power.refusals: "C8",
    power.commit_now: "C1",
    power.commit_while_off: "C4",
    stop.enable_with_nothing_lit: "E6",
    others.enable_beside_an_idle_display: "E6 E7",
    handoff.release_with_nothing_lit: "R6",
    stop.stop: "T1",
    stop.reset: "T2",
}


def _same_descriptor(ownership: Ownership) -> Callable[[], Ownership]:
    """The adapter under test shares our master, so nobody else can slip in between scenarios."""
    device = ownership.device.raw
    if not isinstance(device, KmsDevice):
        raise ContractError(NtStatus.NOT_SUPPORTED, "check needs a KMS driver; load the GPU's")
    return lambda: open_ownership(device.fd, legacy=device.backend == "legacy")


def _choose_target(state: State, wanted: str | None, lid_closed: bool) -> Connector:
    target = choose.ranked(state, wanted, lid_closed)[0]
    if not (state.mode_of(target) or target.modes) or not choose.crtcs_for(state, target):
        raise ContractError(
            NtStatus.NOT_SUPPORTED, f"{target.name} has no mode that it can show; use --target"
        )
    return target


def run_check(
    ownership: Ownership,
    target: str | None,
    interrupted: Callable[[], bool] = bool,
    open_subject: Callable[[], Ownership] | None = None,
) -> dict[str, Any] | None:
    """The report, or None if interrupted. Closing `ownership` afterwards puts the screen back."""
    open_subject = open_subject or _same_descriptor(ownership)
    with ownership.changing(check=lambda state: choose.ranked(state, target, False)) as state:
        rig = Rig(ownership, _choose_target(state, target, ownership.lid_closed()), open_subject)
        ownership.move_to_vt()
    try:
        rig.prepare()
        for scenario, clauses in SCENARIOS.items():
            if interrupted():
                return None
            _play(rig, scenario, clauses.split())
        speed = measure(rig)
    finally:
        ownership.try_take()
    return {
        "version": __version__,
        **describe(ownership, state, rig.target),
        **speed,
        "pixels_judged_by": rig.capture.name if rig.capture else FRAME_BUFFER,
        "clauses": [sum_up(clause, rig.findings)._asdict() for clause in CLAUSES],
    }


def _play(rig: Rig, scenario: Callable[[Rig], None], clauses: list[str]) -> None:
    start = len(rig.findings)
    try:
        scenario(rig)
    except ContractError as error:  # of the adapter under test
        judged = {found.clause for found in rig.findings[start:]}
        for clause in [clause for clause in clauses if clause not in judged] or clauses:
            rig.expect(clause, False, str(error))
        _void_passes(rig, start, clauses, "a call failed half way through its test")
    except (NotTestable, OSError) as error:  # of our own set-up
        _void_passes(rig, start, clauses, str(error))
    finally:
        withdraw_record(rig.ownership.card)


def _void_passes(rig: Rig, start: int, clauses: list[str], why: str) -> None:
    """A scenario that broke off may have made only the first of a clause's tests."""
    rig.findings[start:] = [found for found in rig.findings[start:] if found.verdict != PASSED]
    for clause in clauses:
        rig.cannot_test(clause, why)
