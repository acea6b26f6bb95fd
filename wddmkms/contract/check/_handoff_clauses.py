"""Scenarios for release, acquire and start (clauses R, A and S)."""

from wddmkms.contract import _plan as plan
from wddmkms.contract._enabled import ColorFormat, color_format
from wddmkms.contract._types import Origin
from wddmkms.contract.check._bench import Bench, NotTestable
from wddmkms.contract.check._stop_clauses import BLOCK, RED, judge_others
from wddmkms.seat._master import is_master
from wddmkms.seat._seat import CardSeat


def release_on_a_dirty_screen(bench: Bench) -> None:
    before, seat = bench.stage(), bench.custody.seat
    had_sprites, had_tint = bench.dirt(before)
    with bench.subject() as adapter:
        if not adapter.query_adapter_info().support_non_vga:
            raise NotTestable("the adapter has no 32-bit format, and says so")
        told = adapter.stop_device_and_release_post_display_ownership(bench.target.id)
        bench.expect("R16", told.width, "nothing was released without a call to acquire first")
        layout, _ = bench.scanout()
        sprites, tint = bench.dirt(bench.now())
        bench.expect("R1", bench.mode(), "the target is off")
        judge_others(bench, "R3", before, told.other_displays)
        bench.expect("R4", bench.keeps_mode(before), "the mode changed")
        bench.expect("R4", (told.width, told.height, told.pitch) == layout[:3], "wrong geometry")
        bench.expect("R7", bench.shows(), "the frame buffer is not black")
        bench.expect("R7", not (had_sprites and sprites), "a cursor or an overlay is still on")
        if had_tint:
            bench.expect("R8", not tint, "the colours are still bent")
        else:
            bench.cannot_test("R8", "the driver has no gamma")
        bench.expect("R9", layout.linear, "the frame buffer is tiled")
        bench.expect("R11", layout.width and bench.shows(), "the black buffer is not the one shown")
        allowed = told.color_format in (ColorFormat.X8R8G8B8, ColorFormat.A8R8G8B8)
        bench.expect(
            "R12", allowed and told.color_format == color_format(layout.format), "wrong format"
        )
        acpi_id = seat.card.acpi_id(bench.target.name) if seat.card else 0
        bench.expect(
            "R13", (told.target_id, told.acpi_id) == (bench.target.id, acpi_id), "wrong ids"
        )
        adapter.system_display_write(BLOCK, 5, 5, width=8)
        bench.expect("R10", bench.shows((RED, 5, 5, 8, 8)), "the CPU cannot write to it")
        with bench.subject() as successor:
            found = successor.acquire_post_display_ownership()
        same = bytes(found) == bytes(told) and (found.origin == Origin.HANDOFF or not seat.card)
        bench.expect("A1", same, "the next owner finds something other than what was left")
    bench.expect("R15", bench.shows((RED, 5, 5, 8, 8)), "the picture went with its caller")
    bench.expect("R15", not (isinstance(seat, CardSeat) and is_master(seat.fd)), "master was kept")


def release_of_an_idle_target(bench: Bench) -> None:
    before = bench.stage(heads=False)
    if not (others := bench.other_targets()):
        raise NotTestable("it needs a second display")
    with bench.subject() as adapter:
        told = adapter.stop_device_and_release_post_display_ownership(others[0].id)
        kept = told.target_id == bench.target.id and bench.keeps_mode(before)
        bench.expect("R5", kept, "the active target was not kept")


def release_with_nothing_lit(bench: Bench) -> None:
    bench.driver.apply(plan.keep_only(bench.stage(heads=False), ()))
    with bench.subject() as adapter:
        told = adapter.stop_device_and_release_post_display_ownership()
        bench.expect("R6", bench.lit() == [told.target_id], "no display, or the wrong one, is lit")


def start(bench: Bench) -> None:
    before = bench.stage()
    lit = bench.lit()
    with bench.subject() as adapter:
        adapter.start_device()
        bench.expect("S1", bench.keeps_mode(before) and bench.lit() == lit, "a mode changed")
        adapter.select_target(bench.target.id)
        adapter.system_display_write(BLOCK, 5, 5, width=8)
        black = all(bench.shows(target_id=target_id) for target_id in lit)
        bench.expect("S2", black and bench.lit() == lit, "a display is not black with sync running")
        adapter.set_source_visibility(True)
        bench.expect("S3", bench.shows((RED, 5, 5, 8, 8)), "the first frame did not show")
        bench.cannot_test("S4", "it needs a driver that fails on demand")
