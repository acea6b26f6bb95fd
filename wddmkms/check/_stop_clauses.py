"""Scenarios for enable, write, stop and reset (clauses E, W and T)."""

import resource
import sys

from wddmkms.check import _pixels as pixels
from wddmkms.check._pixels import BLACK, MARKED, SIDE
from wddmkms.check._test_rig import Rig, outcome, write
from wddmkms.contract import _plan as plan
from wddmkms.contract._adapter import Adapter
from wddmkms.contract._status import NtStatus
from wddmkms.display._state import Connector, State
from wddmkms.seat import _vt as vt
from wddmkms.seat._cards import kms_cards
from wddmkms.seat._sysfs import read_text


def enable_on_a_dirty_screen(rig: Rig) -> None:
    before = rig.set_up(dirty=True)
    with rig.subject() as adapter:
        display = adapter.system_display_enable(rig.target.id)
        rig.expect("E1", rig.is_master() is not False, "another program could take the display")
        rig.expect_picture("E1", BLACK, "the screen is not our own black picture")
        rig.expect("E5", rig.kept_sync(before), "there was a modeset")
        told = (display.width, display.height), display.color_format, display.target_id
        name = pixels.direct3d_format(rig.scanout().layout.format)
        real = rig.upright_size(), name, rig.target.id
        rig.expect("E5", told == real, "the result is not what is on the screen")
        if any(rig.dirt(before)) or rig.target.rotation:
            rig.expect("E9", not any(rig.dirt(rig.now())), "a plane or a tint is still on")
            write(adapter)
            rig.expect_picture("E9", MARKED, "the picture is covered, tinted or not upright")
        else:
            rig.cannot_test("E9", "the display has no cursor, overlay, gamma or rotation")


def enable_from_dark(rig: Rig) -> None:
    rig.device.apply(plan.powered(rig.set_up(), False))
    with rig.subject() as adapter:
        display = adapter.system_display_enable(rig.target.id)
        rig.expect("E2", rig.mode() and rig.scanout().layout.width, "the display stayed dark")
        again = outcome(adapter.system_display_enable, rig.target.id, 0xFFFF_FFFF)
        rig.expect_status("E7", again, NtStatus.SUCCESS)
        rig.expect("E7", rig.lit() == [display.target_id], "the flags had an effect")


def _is_large_enough(width: int, height: int) -> bool:
    return max(width, height) >= 640 and min(width, height) >= 480


def enable_with_nothing_lit(rig: Rig) -> None:
    def will_do(target: Connector) -> bool:
        return any(_is_large_enough(m.width, m.height) for m in target.modes) and any(
            pixels.bits_per_pixel(name) >= 24 for name in rig.formats(target)
        )

    rig.set_up_nothing_lit()
    with rig.subject() as adapter:
        if not any(map(will_do, [rig.target, *rig.other_targets()])):
            error = outcome(adapter.system_display_enable, rig.target.id)
            rig.expect_status("E6", error, NtStatus.NOT_SUPPORTED)
            rig.cannot_test("E6", "no display has 640x480 at 24 bits, so there is no fallback")
            return
        display = adapter.system_display_enable(rig.target.id)
        layout = rig.scanout(display.target_id).layout
        rig.expect("E6", rig.lit() == [display.target_id], "the display named is not the lit one")
        rig.expect("E6", _is_large_enough(layout.width, layout.height), "the mode is too small")
        rig.expect("E6", pixels.bits_per_pixel(layout.format) >= 24, "it has under 24 bits")


def armed_enable(rig: Rig) -> None:
    def costs() -> dict[str, int]:
        return {
            "took a major page fault": resource.getrusage(resource.RUSAGE_SELF).ru_majflt,
            "imported a module": len(sys.modules),
            "allocated a buffer": rig.driver.allocations,
        }

    rig.set_up()
    with rig.subject() as adapter:
        adapter.arm()
        before = costs()
        adapter.system_display_enable()
        write(adapter)
        for cost, count in costs().items():
            rig.expect("E8", count == before[cost], f"it {cost}")
    if rig.is_master() is not None:
        locked = read_text("/proc/self/status").partition("VmLck:")[2].split()[:1]
        rig.expect("E8", locked != ["0"], "no memory is locked")


def writes(rig: Rig) -> None:
    rig.set_up()
    with rig.subject() as adapter:
        rig.expect_status("W1", outcome(write, adapter), NtStatus.INVALID_DEVICE_STATE)
        adapter.system_display_enable(rig.target.id)
        rig.driver.flushes.clear()
        write(adapter)
        _judge_delivery(rig)

        size, padding = rig.upright_size(), rig.scanout().padding
        adapter.system_display_fill(0, 0, 0, *size)
        source, stride = pixels.block(alpha=0x40, stride=44), 44
        adapter.system_display_write(source, *MARKED[0], width=SIDE, height=SIDE, stride=stride)
        rig.expect_picture("W2", MARKED, "alpha or the stride was not honoured")

        adapter.system_display_fill(0, 0, 0, *size)
        error = outcome(_write_too_short, adapter)
        rig.expect_status("W4", error, NtStatus.INVALID_PARAMETER)
        write(adapter, pixels.in_corners(*size))
        rig.expect_picture("W4", pixels.in_corners(*size), "a block was not clipped")
        rig.expect("W4", rig.scanout().padding == padding, "it wrote between the rows")


def _write_too_short(adapter: Adapter) -> None:
    adapter.system_display_write(pixels.block()[:-1], width=SIDE, height=SIDE)


def _judge_delivery(rig: Rig) -> None:
    """Of the one block that has been written."""
    if rig.device.raw.needs_flush:
        layout, ((x, y),) = rig.scanout().layout, MARKED
        shown = rig.device.state.frame_buffers()
        rects = [rect for fb_id, rect in rig.driver.flushes if fb_id in shown]
        ends = [pixels.in_buffer(x + n, y + n, layout, rig.target.rotation) for n in (0, SIDE - 1)]
        sent = any(all(r[0] <= x < r[2] and r[1] <= y < r[3] for x, y in ends) for r in rects)
        rig.expect("W5", sent, "the driver was not told to send the block")
    # Writeback's modeset would itself send the block.
    has_crc = rig.capture is not None and rig.capture.name == "crc"
    if not (has_crc or rig.device.raw.needs_flush):
        rig.cannot_test("W5", "the driver takes no flush and gives no CRC")
    clauses = "W3 W5" if has_crc else "W3"
    rig.expect_picture(clauses, MARKED, "the block is wrong, or pixels beside it changed")


def stop(rig: Rig) -> None:
    _end_an_enable(rig, "T1", "stop_device")


def reset(rig: Rig) -> None:
    _end_an_enable(rig, "T2", "reset_device")


def _end_an_enable(rig: Rig, clause: str, call: str) -> None:
    before = rig.set_up()
    try:
        with rig.subject() as adapter:
            adapter.system_display_enable(rig.target.id)
            ours = rig.now().frame_buffers() - before.frame_buffers()
            try:
                getattr(adapter, call)()
            except Exception as error:  # an OSError too, which would be taken for one of ours
                rig.expect(clause, False, f"it raised {error!r}")
            rig.expect(clause, not ours & rig.now().frame_buffers(), "our picture is still up")
            rig.expect(clause, not any(_exists(rig, i) for i in ours), "a buffer was not freed")
            _judge_console(rig, clause, before)
    finally:
        if rig.ownership.owned_vt is not None:
            rig.ownership.owned_vt.reclaim()


def _exists(rig: Rig, fb_id: int) -> bool:
    try:
        rig.device.describe(fb_id)
    except FileNotFoundError:
        return False
    return True


def _judge_console(rig: Rig, clause: str, before: State) -> None:
    if rig.ownership.owned_vt is None or not vt.has_text_console():
        rig.cannot_test(clause, "there is no text console to come back")
    elif len(kms_cards()) > 1:
        rig.cannot_test(clause, "the text console may be on another adapter")
    else:
        shown = rig.now().frame_buffers() - before.frame_buffers()
        console = shown and rig.lit() and not vt.is_graphics(vt.active())
        rig.expect(clause, console, "the console did not come back")
