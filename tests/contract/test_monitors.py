"""Tiled monitors, and monitors that are swapped under a picture."""

import pytest

from tests.contract.rig import adapter_on, build, head
from wddmkms.contract._monitors import unfit_displays
from wddmkms.display._kms_read import parse_tile
from wddmkms.display._state import NOWHERE, Mode

HALF = (1280, 1440)


@pytest.mark.parametrize(
    ("blob", "tile"),
    [
        (b"1:1:2:1:1:0:2560:2880\0", (1, 0, 2560, 2880)),
        (b"1:1:1:1:0:0:3840:2160\0", NOWHERE),
        (b"", NOWHERE),
        (b"1:1:x", NOWHERE),
    ],
)
def test_the_tile_property(blob, tile):
    assert parse_tile(blob) == tile


@pytest.mark.parametrize(
    "call", ["system_display_enable", "stop_device_and_release_post_display_ownership"]
)
@pytest.mark.parametrize("sizes", [(HALF, (1920, 1080)), (HALF,)], ids=["a whole mode", "none"])
def test_a_tiled_monitor_gets_a_whole_picture_if_it_can(call, sizes):
    device = build(
        head("DP-1", HALF, sizes=sizes, tile=(1, 0, *HALF)),
        head("DP-2", HALF, sizes=sizes, tile=(0, 0, *HALF)),
    )
    getattr(adapter_on(device), call)()
    (name,) = device.lit()
    assert device.size(name) == sizes[-1] and (name == "DP-2" or len(sizes) == 1)


@pytest.mark.parametrize(
    ("listed", "internal", "unfit"),
    [
        (Mode.plain(800, 600, 60), False, []),
        (Mode.plain(800, 600, 144), False, [1]),
        (Mode.plain(640, 480, 60), False, [1]),
        (Mode.plain(640, 480, 60), True, []),
    ],
)
def test_a_new_monitor_has_to_list_the_size_and_the_rate(listed, internal, unfit):
    state = build(head("DP-1", internal=internal)).state
    assert unfit_displays(state.put(state.connector(1)._replace(modes=(listed,)))) == unfit
