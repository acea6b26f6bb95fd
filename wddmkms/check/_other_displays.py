"""Scenarios that need a second display (clauses E4, R3 and R5, and parts of E6, E7 and R13)."""

from collections.abc import Callable, Mapping

from wddmkms import _log as log
from wddmkms.check._handoff_clauses import judge_ids, require_32_bits
from wddmkms.check._pixels import BLACK
from wddmkms.check._test_rig import Rig
from wddmkms.check._verdicts import NotTestable
from wddmkms.contract import _plan as plan
from wddmkms.contract._adapter import Adapter
from wddmkms.contract._enabled import Fate
from wddmkms.display._state import State

_ALONE = "it needs a second display"


def _light_all(rig: Rig) -> tuple[State, list[int]]:
    """The state, and the lit displays other than the target."""
    if not rig.other_targets():
        raise NotTestable(_ALONE)
    state = rig.set_up(heads=True)
    if not (others := [i for i in rig.lit(state) if i != rig.target.id]):
        raise NotTestable("the adapter cannot light a second display beside this one")
    return state, others


def _picture_of(state: State, target_id: int) -> int:
    """Its frame buffer; 0 if it is dark."""
    target = state.connector(target_id)
    return state.primary(target.crtc_id).fb_id if state.is_lit(target) else 0


def _can_go_off(rig: Rig, other: int) -> bool:
    with log.survive("a display cannot be switched off", OSError, priority=log.INFO):
        rig.ownership.try_take()
        rig.device.apply(plan.disconnect(rig.now(), [other]))
        return True
    return False


def _judge_fates(
    rig: Rig, clause: str, best: Fate, call: Callable[[Adapter], Mapping[int, Fate]]
) -> None:
    """The driver is made to refuse whatever is better than `best`."""
    before, others = _light_all(rig)

    def is_better(state: State) -> bool:
        pictures = [(_picture_of(before, i), _picture_of(state, i)) for i in others]
        if best == Fate.BLACK:
            return any(not new for _, new in pictures)
        return best == Fate.KEPT and any(new != old for old, new in pictures)

    with rig.subject() as adapter:
        rig.driver.refuse(is_better)
        told, lit = call(adapter), rig.lit()
        for other in others:
            name, fate = before.connector(other).name, Fate.OFF
            if other in lit:
                fate = Fate.BLACK if rig.scanout(other).holds(BLACK, 0) else Fate.KEPT
            rig.expect(clause, told.get(other) == fate, f"{name} is {fate}, and the result differs")
            is_best = fate == best or (best == Fate.OFF and not _can_go_off(rig, other))
            rig.expect(clause, is_best, f"{name} is {fate}, and could be {best}")


def enable_beside_others(rig: Rig) -> None:
    def enable(adapter: Adapter) -> Mapping[int, Fate]:
        return adapter.system_display_enable(rig.target.id).other_displays

    for best in (Fate.OFF, Fate.BLACK, Fate.KEPT):
        _judge_fates(rig, "E4", best, enable)


def release_beside_others(rig: Rig) -> None:
    def release(adapter: Adapter) -> Mapping[int, Fate]:
        return adapter.stop_device_and_release_post_display_ownership(rig.target.id).other_displays

    require_32_bits(rig)
    for best in (Fate.OFF, Fate.BLACK, Fate.KEPT):
        _judge_fates(rig, "R3", best, release)


def release_of_a_target_that_refuses(rig: Rig) -> None:
    require_32_bits(rig)
    before, others = _light_all(rig)
    allowed = (0, _picture_of(before, rig.target.id))
    with rig.subject() as adapter:
        rig.driver.refuse(lambda state: _picture_of(state, rig.target.id) not in allowed)
        told = adapter.stop_device_and_release_post_display_ownership(rig.target.id)
        judge_ids(rig, told)
        stayed = any(rig.kept_sync(before, other) for other in others)
        rig.expect("R3", stayed, "the display that was to stay had been switched off")
        rig.expect("R5", stayed, "no other display in use was kept at its mode")


def enable_beside_an_idle_display(rig: Rig) -> None:
    if not (others := rig.other_targets()):
        raise NotTestable(_ALONE)
    before, mode = rig.set_up(), rig.test_mode
    with rig.subject() as adapter:
        if not (rig.target.internal and rig.ownership.lid_closed()):
            adapter.system_display_enable()
            rig.expect("E7", rig.kept_sync(before), "the display in use was passed over")
        if min(mode.width, mode.height) >= 480 and rig.scanout().layout.format.endswith("888"):
            adapter.system_display_enable(others[0].id)
            rig.expect("E6", rig.kept_sync(before), "the display in use was passed over")


def release_of_an_idle_display(rig: Rig) -> None:
    require_32_bits(rig)
    if not (others := rig.other_targets()):
        raise NotTestable(_ALONE)
    before = rig.set_up()
    with rig.subject() as adapter:
        judge_ids(rig, adapter.stop_device_and_release_post_display_ownership(others[0].id))
        rig.expect("R5", rig.kept_sync(before), "the display in use was passed over")
