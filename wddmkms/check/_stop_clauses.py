"""Scenarios for enable, write, stop and reset (clauses E, W and T)."""

import resource
import struct
import sys

from wddmkms.check._test_rig import NotTestable, Rig
from wddmkms.contract import _plan as plan
from wddmkms.contract._enabled import Fate, color_format
from wddmkms.contract._status import NtStatus
from wddmkms.display._state import State
from wddmkms.seat import _vt as vt
from wddmkms.seat._access import CardAccess
from wddmkms.seat._master import is_master

RED = 0xFF0000
BLOCK = struct.pack("<I", RED) * 64  # 8 by 8


def judge_others(rig: Rig, clause: str, before: State, fates: object) -> None:
    others = [c.id for c in before.connectors if c.id != rig.target.id and before.is_lit(c)]
    if not others:
        rig.cannot_test(clause, "it needs a second display")
    told = dict(fates) if isinstance(fates, dict) else {}
    for other in others:
        if other not in rig.lit():
            actual = Fate.OFF
        else:
            actual = Fate.BLACK if rig.shows(target_id=other) else Fate.KEPT
        rig.expect(clause, told.get(other) == actual, f"display {other} is {actual}, not as told")


def enable_on_a_dirty_screen(rig: Rig) -> None:
    before = rig.set_up()
    with rig.subject() as adapter:
        display = adapter.system_display_enable(rig.target.id, 0xFFFF)
        layout, _ = rig.scanout()
        access = rig.ownership.access
        master = not isinstance(access, CardAccess) or is_master(access.fd)
        rig.expect("E1", master and rig.shows(), "the screen is not our own black buffer")
        judge_others(rig, "E4", before, display.other_displays)
        size = (layout.width, layout.height)[:: -1 if rig.target.rotation % 180 else 1]
        told = (display.width, display.height), display.color_format, display.target_id
        rig.expect("E5", rig.keeps_mode(before), "the mode changed")
        rig.expect("E5", told == (size, color_format(layout.format), rig.target.id), "wrong result")
        if any(rig.extras(before)):
            rig.expect("E9", not any(rig.extras(rig.now())), "a plane or a tint is still on")
        else:
            rig.cannot_test("E9", "the driver has no cursor, overlay or gamma")


def enable_from_dark(rig: Rig) -> None:
    rig.set_up(heads=False, powered=False)
    with rig.subject() as adapter:
        display = adapter.system_display_enable()
        rig.expect("E2", rig.mode(), "the display stayed off")
        rig.expect("E7", display.target_id == rig.target.id, "the display in use was passed over")


def enable_with_nothing_lit(rig: Rig) -> None:
    rig.device.apply(plan.keep_only(rig.set_up(heads=False), ()))
    with rig.subject() as adapter:
        display = adapter.system_display_enable(rig.target.id)
        layout, _ = rig.scanout(display.target_id)
        rig.expect("E6", rig.lit() == [display.target_id], "the display named is not the lit one")
        rig.expect("E6", layout.width * layout.height >= 640 * 480, "the mode is too small")


def calls_on_an_unplugged_target(rig: Rig) -> None:
    rig.set_up()
    with rig.unplugged(), rig.subject() as adapter:
        before = rig.now()
        status = rig.status_of(lambda: adapter.system_display_enable(rig.target.id))
        rig.expect("E3", status == NtStatus.NOT_SUPPORTED, f"the status is {status.name}")
        rig.expect("E3", rig.now()[1:] == before[1:], "the screen changed")
        access = rig.ownership.access
        headless = access.is_post() and not rig.other_targets() and access.other_adapter_is_lit()
        release = adapter.stop_device_and_release_post_display_ownership
        if headless:
            rig.expect("R14", release(rig.target.id).width == 0, "a frame buffer was reported")
            raise NotTestable("with this monitor gone, R14 applies")
        status = rig.status_of(lambda: release(rig.target.id))
        rig.expect("R2", status == NtStatus.NOT_SUPPORTED, f"the status is {status.name}")
        rig.expect("R2", rig.now()[1:] == before[1:], "the screen changed")
        rig.cannot_test("R14", "it needs a POST adapter with one monitor, and another adapter lit")


def armed_enable(rig: Rig) -> None:
    def costs() -> tuple[int, int]:
        return resource.getrusage(resource.RUSAGE_SELF).ru_majflt, len(sys.modules)

    rig.set_up(heads=False)
    with rig.subject() as adapter:
        adapter.arm()
        before = costs()
        adapter.system_display_enable(rig.target.id)
        adapter.system_display_write(BLOCK, width=8)
        rig.expect("E8", costs() == before, "it took a major fault or imported a module")


def writes(rig: Rig) -> None:
    rig.set_up(heads=False)
    with rig.subject() as adapter:
        status = rig.status_of(lambda: adapter.system_display_write(BLOCK, width=8))
        rig.expect("W1", status == NtStatus.INVALID_DEVICE_STATE, f"the status is {status.name}")
        display = adapter.system_display_enable(rig.target.id)
        adapter.system_display_write(BLOCK, 13, 7, width=8)
        blocks = [(RED, 13, 7, 8, 8)]
        rig.expect("W3", rig.shows(*blocks), "the block is wrong, or pixels beside it changed")
        translucent = struct.pack("<4I", 0x4000FF00, 0x0000FF00, 0xFFFFFF, 0xFFFFFF) * 2
        adapter.system_display_write(translucent, 40, 9, width=2, height=2, stride=16)
        blocks.append((0x00FF00, 40, 9, 2, 2))
        rig.expect("W2", rig.shows(*blocks), "alpha or the stride was not honoured")
        adapter.system_display_write(BLOCK, display.width - 3, -5, width=8)
        blocks.append((RED, display.width - 3, 0, 3, 3))
        status = rig.status_of(lambda: adapter.system_display_write(BLOCK, width=8, height=9))
        rig.expect("W4", status == NtStatus.INVALID_PARAMETER, "a short source was accepted")
        rig.expect("W4", rig.shows(*blocks), "the block was not clipped")
        rig.cannot_test("W5", "only the monitor can tell")


def stop_and_reset(rig: Rig) -> None:
    for clause, call in (("T1", "stop_device"), ("T2", "reset_device")):
        before = rig.set_up(heads=False)
        with rig.subject() as adapter:
            adapter.system_display_enable(rig.target.id)
            ours = rig.now().frame_buffers() - before.frame_buffers()
            getattr(adapter, call)()
            rig.expect(clause, not ours & rig.now().frame_buffers(), "our picture is still up")
            if rig.ownership.owned_vt is not None and vt.has_text_console():
                console = not vt.is_graphics(vt.active()) and rig.lit()
                rig.expect(clause, console, "the console did not come back")
        if rig.ownership.owned_vt is not None:
            rig.ownership.owned_vt.reclaim()
