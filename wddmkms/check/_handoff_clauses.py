"""Scenarios for release, acquire and start (clauses R, A and S)."""

from wddmkms.check._stop_clauses import BLOCK, RED, judge_others
from wddmkms.check._test_rig import NotTestable, Rig
from wddmkms.contract import _plan as plan
from wddmkms.contract._enabled import ColorFormat, color_format
from wddmkms.contract._types import Origin
from wddmkms.seat._access import CardAccess
from wddmkms.seat._master import is_master


def release_on_a_dirty_screen(rig: Rig) -> None:
    before, access = rig.set_up(), rig.ownership.access
    had_sprites, had_tint = rig.extras(before)
    with rig.subject() as adapter:
        if not adapter.query_adapter_info().support_non_vga:
            raise NotTestable("the adapter has no 32-bit format, and says so")
        told = adapter.stop_device_and_release_post_display_ownership(rig.target.id)
        rig.expect("R16", told.width, "nothing was released without a call to acquire first")
        layout, _ = rig.scanout()
        sprites, tint = rig.extras(rig.now())
        rig.expect("R1", rig.mode(), "the target is off")
        judge_others(rig, "R3", before, told.other_displays)
        rig.expect("R4", rig.keeps_mode(before), "the mode changed")
        rig.expect("R4", (told.width, told.height, told.pitch) == layout[:3], "wrong geometry")
        rig.expect("R7", rig.shows(), "the frame buffer is not black")
        rig.expect("R7", not (had_sprites and sprites), "a cursor or an overlay is still on")
        if had_tint:
            rig.expect("R8", not tint, "the colours are still bent")
        else:
            rig.cannot_test("R8", "the driver has no gamma")
        rig.expect("R9", layout.linear, "the frame buffer is tiled")
        rig.expect("R11", layout.width and rig.shows(), "the black buffer is not the one shown")
        allowed = told.color_format in (ColorFormat.X8R8G8B8, ColorFormat.A8R8G8B8)
        rig.expect(
            "R12", allowed and told.color_format == color_format(layout.format), "wrong format"
        )
        acpi_id = access.card.acpi_id(rig.target.name) if access.card else 0
        rig.expect("R13", (told.target_id, told.acpi_id) == (rig.target.id, acpi_id), "wrong ids")
        adapter.system_display_write(BLOCK, 5, 5, width=8)
        rig.expect("R10", rig.shows((RED, 5, 5, 8, 8)), "the CPU cannot write to it")
        with rig.subject() as successor:
            found = successor.acquire_post_display_ownership()
        same = bytes(found) == bytes(told) and (found.origin == Origin.HANDOFF or not access.card)
        rig.expect("A1", same, "the next owner finds something other than what was left")
    rig.expect("R15", rig.shows((RED, 5, 5, 8, 8)), "the picture went with its caller")
    rig.expect(
        "R15", not (isinstance(access, CardAccess) and is_master(access.fd)), "master was kept"
    )


def release_of_an_idle_target(rig: Rig) -> None:
    before = rig.set_up(heads=False)
    if not (others := rig.other_targets()):
        raise NotTestable("it needs a second display")
    with rig.subject() as adapter:
        told = adapter.stop_device_and_release_post_display_ownership(others[0].id)
        kept = told.target_id == rig.target.id and rig.keeps_mode(before)
        rig.expect("R5", kept, "the active target was not kept")


def release_with_nothing_lit(rig: Rig) -> None:
    rig.device.apply(plan.keep_only(rig.set_up(heads=False), ()))
    with rig.subject() as adapter:
        told = adapter.stop_device_and_release_post_display_ownership()
        rig.expect("R6", rig.lit() == [told.target_id], "no display, or the wrong one, is lit")


def start(rig: Rig) -> None:
    before = rig.set_up()
    lit = rig.lit()
    with rig.subject() as adapter:
        adapter.start_device()
        rig.expect("S1", rig.keeps_mode(before) and rig.lit() == lit, "a mode changed")
        adapter.select_target(rig.target.id)
        adapter.system_display_write(BLOCK, 5, 5, width=8)
        black = all(rig.shows(target_id=target_id) for target_id in lit)
        rig.expect("S2", black and rig.lit() == lit, "a display is not black with sync running")
        adapter.set_source_visibility(True)
        rig.expect("S3", rig.shows((RED, 5, 5, 8, 8)), "the first frame did not show")
        rig.cannot_test("S4", "it needs a driver that fails on demand")
