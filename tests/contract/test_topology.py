"""Clauses S and C."""

import errno

import pytest

from tests.contract.rig import BLOCK, GREY, access_where, adapter_on, build, head, status_of, vidpn
from wddmkms import ContractError, PowerState, VideoMode, VidPn, VidPnPath
from wddmkms.display._state import DISCONNECTED, Mode

clause = pytest.mark.clause


@clause("S1", "S2", "S3")
def test_start_is_black_everywhere_until_the_first_frame():
    device = build(head("DP-1"), head("DP-2", (640, 480)))
    adapter = adapter_on(device)
    assert adapter.start_device().width == 800
    adapter.system_display_write(BLOCK)
    adapter.set_source_visibility(True, "DP-1")
    adapter.select_target("DP-2")
    adapter.system_display_write(BLOCK)
    adapter.set_source_visibility(True)
    adapter.set_source_visibility(False, 1)
    assert [tuple(frame.values()) for frame in device.history] == [
        (set(), set()),
        ({0x80}, set()),
        ({0x80}, {0x80}),
        (set(), {0x80}),
    ]
    assert not device.modesets


@clause("S1", "S2", "C9")
def test_d0_wakes_black_with_the_surface_kept_even_with_no_monitor():
    device = build(head("DP-1"))
    adapter = adapter_on(device)
    adapter.set_power_state(PowerState.D3)
    adapter.system_display_write(BLOCK)
    device.plug("DP-1", DISCONNECTED)
    adapter.set_power_state(PowerState.D0)
    adapter.set_source_visibility(True)
    assert [frame["DP-1"] for frame in device.history] == [None, set(), {0x80}]
    assert status_of(adapter.set_power_state, 0) == "INVALID_PARAMETER"


@clause("S4")
@pytest.mark.parametrize(
    ("failing", "console", "status"),
    [(1, False, "NO_MEMORY"), (99, True, "NO_MEMORY"), (99, False, "GRAPHICS_STALE_MODESET")],
)
def test_a_failed_start(failing, console, status):
    """The change lands and still reports failure, and then so may each attempt to undo it."""
    device = build(head("DP-1"))
    calls = []

    def apply(current, wanted):
        calls.append(wanted)
        if len(calls) == 1 or len(calls) > failing:
            device._apply(current, wanted)
        if len(calls) <= failing:
            raise OSError(errno.ENOMEM, "no memory")

    device.apply = apply
    assert status_of(adapter_on(device, access_where(show_console=console)).start_device) == status
    assert failing > 1 or device.shown("DP-1") == {GREY}


@clause("C1")
def test_commit_applies_the_topology_and_spares_displays_that_stay():
    device = build(head("DP-1", None), head("DP-2"), head("DP-3"))
    adapter = adapter_on(device)
    wanted = vidpn((1, 640, 480, 90), (2, 800, 600, 0))
    adapter.commit_vidpn(wanted)
    assert device.lit() == ["DP-1", "DP-2"] and 21 not in device.modesets
    assert [(p.target_id, p.rotation) for p in adapter.current_vidpn().paths] == [(1, 90), (2, 0)]
    adapter.commit_vidpn(VidPn())
    assert device.lit() == [] and len(device.buffers) == 2


@clause("C2", "C3")
def test_clones_on_an_adapter_with_one_crtc_survive_a_power_cycle():
    device = build(head("DP-1"), head("DP-2", clone=0), crtcs=1)
    adapter = adapter_on(device)
    both = adapter.current_vidpn()
    adapter.commit_vidpn(both, 3)
    assert device.lit() == [] and device.size("DP-2") == (800, 600)
    adapter.commit_vidpn(both, 1)
    assert device.lit() == ["DP-1", "DP-2"]


@clause("C4", "C5", "C6")
def test_changes_while_off_light_nothing():
    device = build(head("DP-1"))
    adapter = adapter_on(device)
    adapter.commit_vidpn(adapter.current_vidpn(), 3)
    adapter.commit_vidpn(vidpn((1, 640, 480, 90)), 2)
    adapter.system_display_write(BLOCK)
    adapter.commit_vidpn(VidPn(), 0)
    assert device.history == [{"DP-1": None}]
    adapter.commit_vidpn(adapter.current_vidpn(), 1)
    assert device.history[1:] == [{"DP-1": {0x80}}] and device.size("DP-1") == (640, 480)
    assert adapter.framebuffer[-1, 0] == BLOCK[0, 0]


@clause("C7", "C8")
@pytest.mark.parametrize(
    ("wanted", "flags", "status", "cause"),
    [
        (vidpn((1, 640, 480)), 4, "INVALID_PARAMETER", "reserved"),
        (vidpn((1, 640, 480)), 1 << 31, "INVALID_PARAMETER", "reserved"),
        (vidpn((1, 640, 480, 45)), 0, "INVALID_PARAMETER", "45"),
        (vidpn((9, 640, 480)), 0, "GRAPHICS_INVALID_VIDEO_PRESENT_TARGET", "DP-1"),
        (vidpn((1, 640, 480), (1, 800, 600)), 0, "GRAPHICS_INVALID_VIDPN_TOPOLOGY", "its own"),
        (vidpn((1, 640, 480), (2, 640, 480)), 0, "GRAPHICS_INVALID_VIDPN_TOPOLOGY", "CRTCs"),
        (vidpn((1, 641, 480)), 0, "GRAPHICS_MODE_NOT_IN_MODESET", "640x480"),
        (vidpn((1, 1024, 768)), 0, "GRAPHICS_VIDPN_MODALITY_NOT_SUPPORTED", "bandwidth"),
        (vidpn((1, 1024, 768)), 2, "GRAPHICS_VIDPN_MODALITY_NOT_SUPPORTED", "bandwidth"),
    ],
)
def test_a_refused_commit_changes_nothing_and_names_its_cause(wanted, flags, status, cause):
    device = build(head("DP-1"), head("DP-2", None), crtcs=1)
    device.refuse = lambda state: "no bandwidth" * (state.crtc(20).mode.width > 800)
    with pytest.raises(ContractError, match=cause) as raised:
        adapter_on(device).commit_vidpn(wanted, flags)
    assert raised.value.status.name == status
    assert not device.history and len(device.buffers) == 1


@pytest.mark.parametrize(
    ("text", "hertz"),
    [
        ("1920x1080", 60),
        ("1920X1080@50", 50),
        ("1920×1080@59.94", 59.94),
        (" 1920 x 1080 @ 60Hz", 60),
    ],
)
def test_modes_as_people_type_them(text, hertz):
    device = build(head("DP-1"))
    sixty = Mode.plain(1920, 1080)
    modes = (sixty, sixty._replace(clock=round(sixty.clock / 1.001)), Mode.plain(1920, 1080, 50))
    device.state = device.state.put(device.connector("DP-1")._replace(modes=modes))
    adapter_on(device).commit_vidpn(VidPn((VidPnPath(1, VideoMode.parse(text)),)))
    assert round(device.state.crtc(20).mode.refresh, 2) == hertz


@pytest.mark.parametrize("text", ["", "1080p", "1920x", "1920x1080@", "-1x5", "1x1@nan"])
def test_what_is_not_a_mode(text):
    assert status_of(VideoMode.parse, text) == "INVALID_PARAMETER"
