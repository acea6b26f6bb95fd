"""Scenarios for enable, write, stop and reset (clauses E, W and T)."""

import resource
import struct
import sys

from wddmkms.contract import _plan as plan
from wddmkms.contract._enabled import Fate, color_format
from wddmkms.contract._status import NtStatus
from wddmkms.contract.check._bench import Bench, NotTestable
from wddmkms.display._state import State
from wddmkms.seat import _vt as vt
from wddmkms.seat._master import is_master
from wddmkms.seat._seat import CardSeat

RED = 0xFF0000
BLOCK = struct.pack("<I", RED) * 64  # 8 by 8


def judge_others(bench: Bench, clause: str, before: State, fates: object) -> None:
    others = [c.id for c in before.connectors if c.id != bench.target.id and before.is_lit(c)]
    if not others:
        bench.cannot_test(clause, "it needs a second display")
    told = dict(fates) if isinstance(fates, dict) else {}
    for other in others:
        if other not in bench.lit():
            actual = Fate.OFF
        else:
            actual = Fate.BLACK if bench.shows(target_id=other) else Fate.KEPT
        bench.expect(clause, told.get(other) == actual, f"display {other} is {actual}, not as told")


def enable_on_a_dirty_screen(bench: Bench) -> None:
    before = bench.stage()
    with bench.subject() as adapter:
        display = adapter.system_display_enable(bench.target.id, 0xFFFF)
        layout, _ = bench.scanout()
        seat = bench.custody.seat
        master = not isinstance(seat, CardSeat) or is_master(seat.fd)
        bench.expect("E1", master and bench.shows(), "the screen is not our own black buffer")
        judge_others(bench, "E4", before, display.other_displays)
        size = (layout.width, layout.height)[:: -1 if bench.target.rotation % 180 else 1]
        told = (display.width, display.height), display.color_format, display.target_id
        bench.expect("E5", bench.keeps_mode(before), "the mode changed")
        bench.expect(
            "E5", told == (size, color_format(layout.format), bench.target.id), "wrong result"
        )
        if any(bench.dirt(before)):
            bench.expect("E9", not any(bench.dirt(bench.now())), "a plane or a tint is still on")
        else:
            bench.cannot_test("E9", "the driver has no cursor, overlay or gamma")


def enable_from_dark(bench: Bench) -> None:
    bench.stage(heads=False, powered=False)
    with bench.subject() as adapter:
        display = adapter.system_display_enable()
        bench.expect("E2", bench.mode(), "the display stayed off")
        bench.expect(
            "E7", display.target_id == bench.target.id, "the display in use was passed over"
        )


def enable_with_nothing_lit(bench: Bench) -> None:
    bench.driver.apply(plan.keep_only(bench.stage(heads=False), ()))
    with bench.subject() as adapter:
        display = adapter.system_display_enable(bench.target.id)
        layout, _ = bench.scanout(display.target_id)
        bench.expect(
            "E6", bench.lit() == [display.target_id], "the display named is not the lit one"
        )
        bench.expect("E6", layout.width * layout.height >= 640 * 480, "the mode is too small")


def calls_on_an_unplugged_target(bench: Bench) -> None:
    bench.stage()
    with bench.unplugged(), bench.subject() as adapter:
        before = bench.now()
        status = bench.status_of(lambda: adapter.system_display_enable(bench.target.id))
        bench.expect("E3", status == NtStatus.NOT_SUPPORTED, f"the status is {status.name}")
        bench.expect("E3", bench.now()[1:] == before[1:], "the screen changed")
        seat = bench.custody.seat
        headless = seat.is_post() and not bench.other_targets() and seat.other_adapter_is_lit()
        release = adapter.stop_device_and_release_post_display_ownership
        if headless:
            bench.expect("R14", release(bench.target.id).width == 0, "a frame buffer was reported")
            raise NotTestable("with this monitor gone, R14 applies")
        status = bench.status_of(lambda: release(bench.target.id))
        bench.expect("R2", status == NtStatus.NOT_SUPPORTED, f"the status is {status.name}")
        bench.expect("R2", bench.now()[1:] == before[1:], "the screen changed")
        bench.cannot_test(
            "R14", "it needs a POST adapter with one monitor, and another adapter lit"
        )


def armed_enable(bench: Bench) -> None:
    def costs() -> tuple[int, int]:
        return resource.getrusage(resource.RUSAGE_SELF).ru_majflt, len(sys.modules)

    bench.stage(heads=False)
    with bench.subject() as adapter:
        adapter.arm()
        before = costs()
        adapter.system_display_enable(bench.target.id)
        adapter.system_display_write(BLOCK, width=8)
        bench.expect("E8", costs() == before, "it took a major fault or imported a module")


def writes(bench: Bench) -> None:
    bench.stage(heads=False)
    with bench.subject() as adapter:
        status = bench.status_of(lambda: adapter.system_display_write(BLOCK, width=8))
        bench.expect("W1", status == NtStatus.INVALID_DEVICE_STATE, f"the status is {status.name}")
        display = adapter.system_display_enable(bench.target.id)
        adapter.system_display_write(BLOCK, 13, 7, width=8)
        blocks = [(RED, 13, 7, 8, 8)]
        bench.expect("W3", bench.shows(*blocks), "the block is wrong, or pixels beside it changed")
        translucent = struct.pack("<4I", 0x4000FF00, 0x0000FF00, 0xFFFFFF, 0xFFFFFF) * 2
        adapter.system_display_write(translucent, 40, 9, width=2, height=2, stride=16)
        blocks.append((0x00FF00, 40, 9, 2, 2))
        bench.expect("W2", bench.shows(*blocks), "alpha or the stride was not honoured")
        adapter.system_display_write(BLOCK, display.width - 3, -5, width=8)
        blocks.append((RED, display.width - 3, 0, 3, 3))
        status = bench.status_of(lambda: adapter.system_display_write(BLOCK, width=8, height=9))
        bench.expect("W4", status == NtStatus.INVALID_PARAMETER, "a short source was accepted")
        bench.expect("W4", bench.shows(*blocks), "the block was not clipped")
        bench.cannot_test("W5", "only the monitor can tell")


def stop_and_reset(bench: Bench) -> None:
    for clause, call in (("T1", "stop_device"), ("T2", "reset_device")):
        before = bench.stage(heads=False)
        with bench.subject() as adapter:
            adapter.system_display_enable(bench.target.id)
            ours = bench.now().frame_buffers() - before.frame_buffers()
            getattr(adapter, call)()
            bench.expect(clause, not ours & bench.now().frame_buffers(), "our picture is still up")
            if bench.custody.seat.lease is not None and vt.has_text_console():
                console = not vt.is_graphics(vt.active()) and bench.lit()
                bench.expect(clause, console, "the console did not come back")
        if bench.custody.seat.lease is not None:
            bench.custody.seat.lease.reclaim()
