"""Runs the scenarios and sums up each clause."""

from collections.abc import Callable
from typing import NamedTuple

from wddmkms.check import _handoff_clauses as handoff
from wddmkms.check import _power_clauses as power
from wddmkms.check import _stop_clauses as stop
from wddmkms.check._test_rig import NotTestable, Rig
from wddmkms.contract import _choose as choose
from wddmkms.contract._adapter import Adapter
from wddmkms.contract._handoff import withdraw_record
from wddmkms.contract._open import open_ownership
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.display._kms import KmsDevice

PASSED, FAILED, NOT_TESTABLE = "passed", "failed", "not testable"
_COUNTS = {"E": 9, "W": 5, "R": 16, "A": 1, "S": 4, "T": 2, "C": 9}
CLAUSES = [f"{letter}{n + 1}" for letter, count in _COUNTS.items() for n in range(count)]

_SCENARIOS: dict[Callable[[Rig], None], str] = {
    stop.enable_on_a_dirty_screen: "E1 E4 E5 E9",
    stop.enable_from_dark: "E2 E7",
    stop.enable_with_nothing_lit: "E6",
    stop.calls_on_an_unplugged_target: "E3 R2 R14",
    stop.writes: "W1 W2 W3 W4 W5",
    handoff.release_on_a_dirty_screen: "R1 R3 R4 R7 R8 R9 R10 R11 R12 R13 R15 R16 A1",
    handoff.release_of_an_idle_target: "R5",
    handoff.release_with_nothing_lit: "R6",
    handoff.start: "S1 S2 S3 S4",
    power.power_cycle: "C2 C3 C5 C6",
    power.mode_changes: "C1 C4",
    power.refusals: "C7 C8",
    power.power_with_no_monitor: "C3 C9",
    stop.stop_and_reset: "T1 T2",
    stop.armed_enable: "E8",
}


class Result(NamedTuple):
    clause: str
    verdict: str
    why: str


def _same_descriptor(ownership: Ownership) -> Callable[[], Adapter]:
    """The adapter under test shares our master, so nobody else can slip in between scenarios."""
    device = ownership.device.raw
    if not isinstance(device, KmsDevice):
        raise ContractError(NtStatus.NOT_SUPPORTED, "check needs a KMS driver; load the GPU's")
    return lambda: Adapter(open_ownership(device.fd, legacy=device.backend == "legacy"))


def run_check(
    ownership: Ownership,
    target: str | None,
    interrupted: Callable[[], bool] = bool,
    subject: Callable[[], Adapter] | None = None,
) -> list[Result] | None:
    """None if interrupted. Closing `ownership` afterwards puts the screen back."""
    subject = subject or _same_descriptor(ownership)
    with ownership.changing(check=lambda state: choose.ranked(state, target, False)) as state:
        rig = Rig(ownership, choose.ranked(state, target, ownership.lid_closed())[0], subject)
        ownership.move_to_vt()
    try:
        for scenario, clauses in _SCENARIOS.items():
            if interrupted():
                return None
            _play(rig, scenario, clauses.split())
    finally:
        ownership.try_take()
        withdraw_record(ownership.card)
    return [_sum_up(clause, rig) for clause in CLAUSES]


def _play(rig: Rig, scenario: Callable[[Rig], None], clauses: list[str]) -> None:
    start = len(rig.found)
    try:
        scenario(rig)
    except (NotTestable, ContractError, OSError) as error:
        # A ContractError comes from the adapter under test; the others from our own set-up.
        verdict = False if isinstance(error, ContractError) else None
        judged = {clause for clause, _, _ in rig.found[start:]}
        open_clauses = [clause for clause in clauses if clause not in judged]
        for clause in open_clauses or clauses * (verdict is False):
            rig.found.append((clause, verdict, str(error)))


def _sum_up(clause: str, rig: Rig) -> Result:
    found = {holds: why for name, holds, why in reversed(rig.found) if name == clause}
    if False in found:
        return Result(clause, FAILED, found[False])
    if True in found:
        return Result(clause, PASSED, "")
    return Result(clause, NOT_TESTABLE, found.get(None, "no scenario reached it"))
