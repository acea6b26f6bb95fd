"""Clauses E, above all the fallbacks that no virtual driver can be made to take."""

import pytest

from tests.contract.rig import BLOCK, GREY, access_where, adapter_on, build, head, status_of
from wddmkms import D3DDDI_ID_UNINITIALIZED, ColorFormat, ContractError, Fate
from wddmkms.contract._single_display import enable
from wddmkms.display._state import DISCONNECTED, UNKNOWN, Backlight

clause = pytest.mark.clause


def is_on(state, connector_id):
    return state.is_lit(state.connector(connector_id))


@clause("E5", "E9", "E4")
def test_a_dirty_display_is_made_plain_with_no_modeset_and_put_back():
    device = build(head("DP-1"), head("DP-2"), dirty=True)
    before, buffers = device.state, set(device.buffers)
    with adapter_on(device) as adapter:
        display = adapter.system_display_enable(1)
        assert (display.width, display.height, display.other_displays) == (800, 600, {2: Fate.OFF})
        assert device.is_plain("DP-1") and device.modesets == {21: 1}
        assert device.history == [{"DP-1": set(), "DP-2": None}]
    assert (device.state, set(device.buffers)) == (before, buffers)


@clause("E2")
@pytest.mark.parametrize(("level", "expected"), [(0, 500), (3, 500), (40, 40)])
def test_power_and_a_dark_backlight_come_on(level, expected):
    light = Backlight("panel", level, 1000, False)
    device = build(head("eDP-1", powered=False, backlight=light))
    with adapter_on(device) as adapter:
        adapter.system_display_enable()
        assert device.lit() == ["eDP-1"]
        assert device.connector("eDP-1").backlight == Backlight("panel", expected, 1000, True)
    assert device.lit() == [] and device.connector("eDP-1").backlight == light


@clause("E2")
def test_it_fails_if_nothing_can_be_powered():
    device = build(head("DP-1", powered=False))
    device.refuse = lambda state: "the link is down" * is_on(state, 1)
    before = device.state
    with pytest.raises(ContractError, match="the link is down"):
        adapter_on(device).system_display_enable()
    assert device.state == before and len(device.buffers) == 1


@clause("E3")
@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"status": DISCONNECTED}, "NOT_SUPPORTED"),
        ({"status": UNKNOWN, "lit": None, "sizes": ()}, "NOT_SUPPORTED"),
        ({"status": UNKNOWN, "sizes": ()}, "SUCCESS"),
        ({"status": UNKNOWN, "lit": None}, "SUCCESS"),
    ],
)
def test_what_counts_as_connected(fields, status):
    device = build(head("VGA-1", **fields), head("DP-1"))
    assert status_of(adapter_on(device).system_display_enable, 1) == status
    assert bool(device.history) == (status == "SUCCESS")


@clause("E4")
def test_each_other_display_goes_as_far_as_it_may():
    device = build(*(head(f"DP-{n}") for n in (1, 2, 3, 4)))
    picture = device.state.primary(23).fb_id
    device.refuse = lambda state: (
        "stuck" * (not is_on(state, 3) or state.primary(23).fb_id != picture)
    )
    display = adapter_on(device).system_display_enable(1)
    assert display.other_displays == {2: Fate.OFF, 3: Fate.BLACK, 4: Fate.KEPT}
    assert device.history[-1] == {"DP-1": set(), "DP-2": None, "DP-3": set(), "DP-4": {GREY}}


@clause("E4")
@pytest.mark.parametrize("fate", [Fate.OFF, Fate.MIRRORED])
def test_a_clone_is_another_display(fate):
    device = build(head("DP-1"), head("DP-2", clone=0))
    device.refuse = lambda state: "joined" * (fate == Fate.MIRRORED and not is_on(state, 2))
    assert adapter_on(device).system_display_enable(1).other_displays == {2: fate}
    assert ("DP-2" in device.lit()) == (fate == Fate.MIRRORED) and device.size("DP-1") == (800, 600)


@clause("E4")
def test_a_headset_is_no_target_and_is_left_alone():
    device = build(head("DP-1", lit=None), head("DP-2", is_target=False))
    adapter = adapter_on(device)
    assert [target.name for target in adapter.targets()] == ["DP-1"]
    assert adapter.system_display_enable().other_displays == {}
    assert device.shown("DP-2") == {GREY}


@clause("E6")
def test_the_order_of_fallbacks():
    def outcome(refused):
        device = build(head("DP-1"), head("DP-2", lit=None), head("DP-3", (640, 480)), dirty=True)
        start = device.state

        def refuse(state):
            for name in refused:
                connector = state.connector(int(name[0]))
                fresh = (
                    state.is_lit(connector)
                    and state.primary(connector.crtc_id).fb_id not in start.frame_buffers()
                )
                if fresh and (name[1:] != "kept" or state.mode_of(connector).width == 800):
                    return "refused"
            return ""

        device.refuse = refuse
        display = adapter_on(device).system_display_enable(1)
        return display.target_id, display.width, device.lit()

    assert outcome(["1kept"]) == (3, 640, ["DP-3"])
    assert outcome(["1kept", "3"]) == (2, 1024, ["DP-2"])
    assert outcome(["1kept", "3", "2"]) == (1, 1024, ["DP-1"])
    with pytest.raises(ContractError):
        outcome(["1", "3", "2"])


@clause("E6")
def test_the_minimum_applies_to_fallbacks_alone():
    small = {"sizes": ((480, 320),), "formats": ("RGB565",)}
    display = adapter_on(build(head("SPI-1", (480, 320), **small))).system_display_enable()
    assert (display.width, display.color_format) == (480, ColorFormat.R5G6B5)
    device = build(head("SPI-1", (480, 320), **small), head("DP-1", lit=None))
    assert adapter_on(device).system_display_enable(2).target_id == 2
    adapter = adapter_on(build(head("SPI-1", None, **small)))
    assert status_of(adapter.system_display_enable) == "NOT_SUPPORTED"
    assert (
        enable(adapter._ownership, None, any_size=True).width == 480
    )  # as the stop screen calls it


@clause("E7")
@pytest.mark.parametrize("target", [None, D3DDDI_ID_UNINITIALIZED])
@pytest.mark.parametrize(
    ("panel", "dock", "lid_closed", "expected"),
    [
        ((800, 600), (800, 600), False, "eDP-1"),
        (None, (800, 600), False, "DP-1"),
        (None, None, False, "eDP-1"),
        ((800, 600), (800, 600), True, "DP-1"),
        ((800, 600), None, True, "DP-1"),
    ],
)
def test_the_default_is_the_display_that_a_person_looks_at(
    target, panel, dock, lid_closed, expected
):
    for call in ("system_display_enable", "stop_device_and_release_post_display_ownership"):
        device = build(head("DP-1", dock), head("eDP-1", panel, internal=True))
        flags = [0xFFFFFFFF] * (call == "system_display_enable")
        getattr(adapter_on(device, access_where(lid_closed=lid_closed)), call)(target, *flags)
        assert device.lit() == [expected]


def test_names_match_in_any_case_and_a_wrong_one_lists_the_right_ones():
    adapter = adapter_on(build(head("HDMI-A-1"), head("eDP-1")))
    assert [adapter.system_display_enable(n).target_id for n in ("hdmi-a-1", " 1 ")] == [1, 1]
    with pytest.raises(ContractError, match=r"HDMI-A-1 \(1\), eDP-1 \(2\)"):
        adapter.system_display_enable("HDMI-1")


def test_with_no_room_it_draws_in_place_and_returns_the_pixels():
    device = build(head("DP-1"))
    device.no_room = lambda *_: True
    with adapter_on(device) as adapter:
        adapter.system_display_enable()
        adapter.system_display_write(BLOCK)
        assert device.shown("DP-1") == {0x80} and not device.modesets
    assert device.shown("DP-1") == {GREY} and len(device.buffers) == 1


def test_it_does_not_draw_in_a_buffer_that_is_tiled():
    device = build(head("DP-1"))
    ((fb_id, buffer),) = device.buffers.items()
    device.buffers[fb_id] = buffer._replace(layout=buffer.layout._replace(linear=False))
    device.no_room = lambda width, *_: width == 800
    assert adapter_on(device).system_display_enable().width != 800
    assert set(buffer.memory[:]) == {GREY}


def test_with_little_room_it_takes_fewer_bits_before_another_mode():
    device = build(head("DP-1"))
    device.no_room = lambda width, height, name: name != "RGB565"
    assert adapter_on(device).system_display_enable().color_format == ColorFormat.R5G6B5
    assert not device.modesets


def test_a_cursor_that_will_not_go_does_not_cost_the_picture():
    device = build(head("DP-1"), dirty=True)
    device.refuse = lambda state: "stuck" * (len(state.planes_on(20)) < 3)
    adapter = adapter_on(device)
    assert status_of(adapter.stop_device_and_release_post_display_ownership) != "SUCCESS"
    adapter.system_display_enable()
    assert device.shown("DP-1") == set() and not device.modesets


@clause("E8")
def test_an_armed_enable_allocates_nothing():
    device = build(head("DP-1"))
    with adapter_on(device) as adapter:
        adapter.arm()
        adapter.arm()
        assert not device.history and len(device.buffers) == 2
        device.no_room = lambda *_: True
        adapter.system_display_enable()
        assert device.shown("DP-1") == set() and "borrow" not in device.calls
    assert len(device.buffers) == 1
