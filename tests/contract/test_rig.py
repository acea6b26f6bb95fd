"""The judge that the other tests rely on."""

import pytest

from tests.contract.rig import adapter_on, build, head


@pytest.mark.parametrize("name", ["XRGB8888", "ARGB8888", "RGB888", "RGB565", "XRGB2101010"])
@pytest.mark.parametrize("colour", [0xFFFFFF, 0x080808, 0x0000FF])
def test_one_pixel_of_any_colour_is_not_black(name, colour):
    device = build(head("DP-1", formats=(name,)))
    with adapter_on(device) as adapter:
        adapter.system_display_enable()
        assert device.shown("DP-1") == set()
        adapter.system_display_fill(colour, 799, 599, 1, 1)
        assert len(device.shown("DP-1")) == 1
