"""Clauses W through the public calls. tests/blit has the pixels in depth."""

import numpy as np
import pytest

import wddmkms
from tests.contract.rig import BLOCK, adapter_on, build, head, status_of

clause = pytest.mark.clause


@clause("W1")
def test_there_is_nothing_to_write_to_before_enable_or_after_stop():
    with wddmkms.simulated_adapter(64, 48) as adapter:
        for _ in range(2):
            assert status_of(adapter.system_display_write, BLOCK) == "INVALID_DEVICE_STATE"
            assert status_of(lambda: adapter.framebuffer) == "INVALID_DEVICE_STATE"
            adapter.system_display_enable()
            view = adapter.framebuffer
            adapter.stop_device()
    assert status_of(adapter.system_display_enable) == "INVALID_DEVICE_STATE"
    assert view.sum() == 0  # a view that outlives its surface is still memory


@clause("W2", "W3", "E9")
@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize(
    ("name", "pixel", "windows_name"),
    [
        ("ARGB8888", 0xFFFF8000, "A8R8G8B8"),
        ("ABGR8888", 0xFF0080FF, "A8B8G8R8"),
        ("RGB565", 0xFC00, "R5G6B5"),
        ("RGB888", (0, 0x80, 0xFF), "R8G8B8"),
    ],
)
def test_a_block_lands_upright_in_any_format(rotation, name, pixel, windows_name):
    with wddmkms.simulated_adapter(
        50, 30, pixel_format=name, rotation=rotation, pitch=256
    ) as adapter:
        display = adapter.system_display_enable()
        assert (display.width, display.height) == ((30, 50) if rotation % 180 else (50, 30))
        assert display.color_format.name == windows_name
        upright = np.rot90(adapter.framebuffer, -rotation // 90)
        expected = upright.copy()
        expected[3:7, 5:11] = pixel
        adapter.system_display_write(BLOCK | 0x40000000, 5, 3)
        assert np.array_equal(upright, expected)


@clause("W4")
@pytest.mark.parametrize(
    ("source", "geometry"),
    [(bytes(15), {"width": 2, "height": 2}), ("text", {"width": 1}), (bytes(16), {"width": -1})],
)
def test_a_bad_source_is_an_invalid_parameter(source, geometry):
    with wddmkms.simulated_adapter(8, 8) as adapter:
        adapter.system_display_enable()
        assert status_of(adapter.system_display_write, source, **geometry) == "INVALID_PARAMETER"
        assert not adapter.framebuffer.any()


@clause("W5")
def test_each_write_flushes_its_rectangle_and_a_batch_flushes_once():
    device = build(head("DP-1"))
    adapter = adapter_on(device)
    adapter.system_display_enable()
    adapter.system_display_write(BLOCK, 797, -1)
    adapter.system_display_write(BLOCK, 900, 0)
    with adapter.batch(), adapter.batch():
        adapter.system_display_write(BLOCK, 10, 10)
        adapter.system_display_fill(1, 50, 5, 2, 2)
    assert device.flushes == [(797, 0, 800, 3), (10, 5, 52, 14)]


@pytest.mark.parametrize(
    "arguments", [{"width": 0}, {"pixel_format": "NV12"}, {"rotation": 45}, {"pitch": 3}]
)
def test_a_simulated_adapter_names_its_bad_argument(arguments):
    with pytest.raises(wddmkms.ContractError, match=str(*arguments.values())):
        wddmkms.simulated_adapter(**{"width": 8, "height": 8, **arguments})
