"""Scenarios for release, acquire and start (clauses R, A and S)."""

import os

from wddmkms.check._intercepted import REFUSAL
from wddmkms.check._pixels import BLACK, MARKED, direct3d_format
from wddmkms.check._test_rig import Rig, outcome, write
from wddmkms.check._verdicts import FRAME_BUFFER, NotTestable
from wddmkms.contract._status import NtStatus
from wddmkms.contract._types import DisplayInformation, Origin
from wddmkms.seat._sysfs import read_number

_32_BITS = {"XRGB8888", "ARGB8888"}


def require_32_bits(rig: Rig) -> None:
    if not _32_BITS & rig.formats(rig.target):
        raise NotTestable("the display has no 32-bit format, which a handoff needs")


def judge_ids(rig: Rig, told: DisplayInformation) -> None:
    card, acpi_id, lit = rig.ownership.card, 0, rig.lit()
    if card is not None and told.target_id in lit:
        folder = f"{os.path.basename(card.path)}-{rig.device.state.connector(told.target_id).name}"
        acpi_id = read_number(f"{card.sys_path}/{folder}/firmware_node/adr", 16) & 0xFFFF_FFFF
    rig.expect("R13", told.target_id in lit, "the target named is not lit")
    rig.expect("R13", told.acpi_id == acpi_id, "the ACPI id is not that display's")
    rig.expect("R13", not told.physical_address, "it gave an address, which KMS does not reveal")


def _describes_target(rig: Rig, told: DisplayInformation) -> bool:
    width, height, pitch, name = rig.scanout().layout[:4]
    real = width, height, pitch, direct3d_format(name), rig.target.id
    return (told.width, told.height, told.pitch, told.color_format, told.target_id) == real


def release_without_acquire(rig: Rig) -> None:
    rig.set_up()
    with rig.subject() as adapter:
        promised = adapter.query_adapter_info().support_non_vga
        error = outcome(adapter.stop_device_and_release_post_display_ownership, rig.target.id)
        can = bool(_32_BITS & rig.formats(rig.target))
        rig.expect_status("R16", error, NtStatus.SUCCESS if can else NtStatus.NOT_SUPPORTED)
        rig.expect("R16", promised == can, f"support_non_vga is {promised}")


def release_on_a_dirty_screen(rig: Rig) -> None:
    require_32_bits(rig)
    before = rig.set_up(dirty=True)
    with rig.subject() as adapter:
        frames = rig.record_frames()
        told = adapter.stop_device_and_release_post_display_ownership(rig.target.id)
        rig.expect("R15", not rig.is_master(), "DRM master was kept")
        layout, (sprites, tint) = rig.scanout().layout, rig.dirt(rig.now())
        rig.expect("R1", rig.mode() and layout.width, "the target is dark")
        rig.expect("R4", rig.kept_sync(before), "there was a modeset")
        rig.expect("R4", _describes_target(rig, told), "the result is not what is on the screen")
        rig.expect("R7", not sprites, "a cursor or an overlay is still on")
        rig.expect_picture("R7", BLACK, "the picture is not black")
        rig.expect("R9", layout.width and layout.linear, "the frame buffer is tiled, or missing")
        black = frames and all(frame.holds(BLACK, 0) for frame in frames)
        rig.expect("R11", black, "the picture was shown before it was black", FRAME_BUFFER)
        right = layout.format in _32_BITS and told.color_format == direct3d_format(layout.format)
        rig.expect("R12", right, f"it says {told.color_format.name} of {layout.format}")
        judge_ids(rig, told)
        write(adapter)
        if rig.dirt(before)[1]:
            rig.expect("R8", not tint, "the colours are still bent")
            rig.expect_picture(
                "R8 R10", MARKED, "a block that the CPU wrote does not show as it is"
            )
        else:
            rig.cannot_test("R8", "the driver has no gamma")
            rig.expect_picture("R10", MARKED, "a block that the CPU wrote does not show")
        with rig.subject() as successor:
            found = successor.acquire_post_display_ownership()
        recorded = found.origin == Origin.HANDOFF or rig.ownership.card is None
        rig.expect("A1", bytes(found) == bytes(told) and recorded, "it does not find the handoff")
    rig.expect_picture("R15", MARKED, "the picture went with its caller")
    rig.cannot_test("R15", "check itself keeps the card open, in the holder's place")


def release_with_nothing_lit(rig: Rig) -> None:
    require_32_bits(rig)
    rig.set_up_nothing_lit()
    panels = [target.id for target in (rig.target, *rig.other_targets()) if target.internal]
    with rig.subject() as adapter:
        told = adapter.stop_device_and_release_post_display_ownership()
        rig.expect("R6", rig.lit() == [told.target_id], "no display, or the wrong one, is lit")
        if panels and not rig.ownership.lid_closed():
            rig.expect("R6", told.target_id in panels, "the built-in panel was passed over")


def acquire(rig: Rig) -> None:
    before = rig.set_up()
    with rig.subject() as adapter:
        found = adapter.acquire_post_display_ownership()
        rig.expect("A1", _describes_target(rig, found), "the result is not what is on the screen")
        anonymous = found.origin in (Origin.FIRMWARE, Origin.PREVIOUS_OWNER)
        rig.expect("A1", anonymous, f"it gives the origin as {found.origin}")
        rig.expect("A1", rig.is_unchanged(before), "the screen changed")


def start(rig: Rig) -> None:
    before = rig.set_up(heads=True)
    lit = rig.lit(before)
    with rig.subject() as adapter:
        adapter.start_device()
        rig.expect("S1", all(rig.kept_sync(before, i) for i in lit), "there was a modeset")
        rig.expect("S2", rig.lit() == lit, "a display lost its signal")
        adapter.select_target(rig.target.id)
        write(adapter)
        rig.expect_picture("S2", BLACK, "the target is not black")
        others = [rig.scanout(i) for i in lit if i != rig.target.id]
        rig.expect("S2", all(o.holds(BLACK, 0) for o in others), "another display is not black")
        frames, rotation = rig.record_frames(), rig.target.rotation
        adapter.set_source_visibility(True)
        clean = all(f.holds(MARKED, rotation) or f.holds(BLACK, rotation) for f in frames)
        rig.expect("S3", clean, "another picture came in between")
        rig.expect_picture("S3", MARKED, "the first frame did not show")


def failed_start(rig: Rig) -> None:
    before = rig.set_up()
    with rig.subject() as adapter:
        rig.refuse_new_pictures(before)
        error = outcome(adapter.start_device)
        rig.expect_status("S4", error, NtStatus.GRAPHICS_VIDPN_MODALITY_NOT_SUPPORTED)
        rig.expect("S4", REFUSAL in str(error), "the error does not name its cause")
        rig.expect("S4", rig.is_unchanged(before), "the inherited picture did not come back")
