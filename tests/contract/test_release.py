"""Clauses R, A1 and T."""

import struct

import numpy as np
import pytest

import wddmkms
from tests.contract.rig import BLOCK, GREY, access_where, adapter_on, build, head, status_of
from wddmkms import ColorFormat, ContractWarning, DisplayInformation, Fate, Origin
from wddmkms.display._blit import Surface
from wddmkms.display._state import DISCONNECTED
from wddmkms.seat._access import DisplayAccess

clause = pytest.mark.clause


def release(device, target=None, access=None, **keywords):
    with adapter_on(device, access) as adapter:
        return adapter.stop_device_and_release_post_display_ownership(target, **keywords)


def has_new_picture(device, state, connector_id):
    connector = state.connector(connector_id)
    return state.is_lit(connector) and state.primary(connector.crtc_id).fb_id > device.last_old


def build_marked(*heads):
    device = build(*heads)
    device.last_old = max(device.buffers, default=0)
    return device


@clause("R1", "R3", "R4", "R7", "R8", "R9", "R11", "R15")
def test_from_a_tiled_scaled_tinted_owner_to_one_black_frame():
    device = build(head("DP-1"), head("DP-2"), dirty=True)
    with adapter_on(device) as adapter:
        told = adapter.stop_device_and_release_post_display_ownership(2)
        assert device.history == [{"DP-1": None, "DP-2": set()}] and device.modesets == {20: 1}
        shown = device.state
    assert device.state == shown and device.is_plain("DP-2")
    assert device.describe(shown.primary(21).fb_id).linear
    assert told == DisplayInformation(800, 600, 3200, ColorFormat.X8R8G8B8, 0, 2, 0, Origin.HANDOFF)
    assert told.other_displays == {1: Fate.OFF}


def test_the_windows_structure():
    information = DisplayInformation(1, 2, 3, ColorFormat.A8R8G8B8, 5 << 32, 6, 7)
    assert bytes(information) == struct.pack("<8I", 1, 2, 3, 21, 0, 5, 6, 7)


@clause("R3", "R5", "R13")
def test_the_order_of_fallbacks_and_nothing_goes_off_before_the_choice():
    def outcome(allowed):
        device = build_marked(head("DP-1", (640, 480)), head("DP-2", (640, 480)))
        device.refuse = lambda state: (
            "refused"
            * any(
                has_new_picture(device, state, i)
                and (i, state.mode_of(state.connector(i)).width) not in allowed
                for i in (1, 2)
            )
        )
        told = release(device, 1)
        assert len(device.history) == 1 and device.lit() == [f"DP-{told.target_id}"]
        return told.target_id, told.width

    options = [(1, 640), (2, 640), (1, 1024), (2, 1024), (1, 800), (2, 800)]
    assert [outcome(options[n:]) for n in range(6)] == options


@clause("R6")
def test_with_nothing_lit_the_internal_panel_is_lit_at_its_native_mode():
    device = build(head("DP-1", None), head("eDP-1", None, internal=True), dirty=True)
    assert release(device).width == 1024 and device.lit() == ["eDP-1"] and device.is_plain("eDP-1")


@clause("R12", "R16")
def test_only_32_bits_are_reported():
    device = build(head("DP-1", formats=("RGB565", "RGB888", "ARGB8888")))
    assert adapter_on(device).query_adapter_info().support_non_vga
    assert release(device).color_format == ColorFormat.A8R8G8B8
    device = build(head("DP-1", formats=("RGB565", "RGB888")))
    assert not adapter_on(device).query_adapter_info().support_non_vga
    assert status_of(release, device) == "NOT_SUPPORTED" and not device.history


@clause("R2", "R14")
@pytest.mark.parametrize("is_post", [False, True])
@pytest.mark.parametrize("other_is_lit", [False, True])
def test_no_monitor_at_all(is_post, other_is_lit):
    device = build(head("DP-1", None, status=DISCONNECTED))
    access = access_where(is_post=is_post, other_adapter_is_lit=other_is_lit)
    if is_post and other_is_lit:
        assert bytes(release(device, 1, access))[:8] == bytes(8)
    else:
        assert status_of(release, device, 1, access) == "NOT_SUPPORTED"
    assert not device.history


@clause("R10")
def test_the_released_buffer_can_be_drawn_in():
    with wddmkms.simulated_adapter(64, 48) as adapter:
        adapter.stop_device_and_release_post_display_ownership()
        adapter.system_display_write(BLOCK)
        assert np.array_equal(adapter.framebuffer[:4, :6], BLOCK)
        assert adapter.acquire_post_display_ownership().origin == Origin.HANDOFF


@pytest.mark.parametrize("name", ["XRGB8888", "XBGR8888", "XRGB2101010", "RGB888", "XRGB1555"])
def test_keep_image_converts(name):
    device = build(head("DP-1", formats=(name, "XRGB8888")))
    old = device.buffers[device.state.primary(20).fb_id]
    Surface(old.memory, *old.layout[:4], 0).fill(0xFF00FF, 0, 0, 800, 600)
    with adapter_on(device) as adapter:
        adapter.stop_device_and_release_post_display_ownership(keep_image=True)
        assert (adapter.framebuffer & 0xFFFFFF == 0xFF00FF).all()


def test_keep_image_says_when_the_buffer_is_tiled():
    device = build(head("DP-1"))
    ((fb_id, old),) = device.buffers.items()
    device.buffers[fb_id] = old._replace(layout=old.layout._replace(linear=False))
    with pytest.warns(ContractWarning, match="tiled"):
        release(device, keep_image=True)
    assert device.shown("DP-1") == set()


@clause("A1")
def test_acquire_reports_what_is_there_and_changes_nothing():
    device = build(head("DP-1", None), head("DP-2", formats=("RGB565",)))
    found = adapter_on(device).acquire_post_display_ownership()
    assert found == DisplayInformation(
        800, 600, 1600, ColorFormat.R5G6B5, 0, 2, 0, Origin.PREVIOUS_OWNER
    )
    assert not device.history
    assert adapter_on(build(head("DP-1", None))).acquire_post_display_ownership().width == 0


@clause("T1", "R15")
def test_stop_frees_everything_also_after_a_failed_release():
    device = build(head("DP-1"), head("DP-2", None, status=DISCONNECTED))
    adapter = adapter_on(device)
    adapter.start_device()
    assert status_of(adapter.stop_device_and_release_post_display_ownership, 2) == "NOT_SUPPORTED"
    adapter.stop_device()
    assert device.shown("DP-1") == {GREY} and len(device.buffers) == 1


@clause("T1")
def test_stop_takes_a_colour_pipeline_off_the_plane_and_leaves_its_rotation_to_the_console():
    device = build(head("DP-1"))
    left = (("COLOR_PIPELINE", 7), ("rotation", 2), ("alpha", 0x8000))
    device.state = device.state.put(device.state.planes[0]._replace(look=left))
    adapter_on(device, access_where(show_console=True)).stop_device()
    look = dict(device.state.planes[0].look)
    assert look == {"COLOR_PIPELINE": 0, "rotation": 2, "alpha": 0xFFFF}


@clause("T2")
def test_reset_never_raises():
    class Broken(DisplayAccess):
        def show_console(self, *, go_back):
            asked.append(go_back)
            raise RuntimeError

    asked = []
    device = build(head("DP-1"))
    adapter = adapter_on(device, Broken())
    adapter.system_display_enable()
    device.faults = dict.fromkeys(range(100), 19)
    adapter.reset_device()
    assert asked == [False]
