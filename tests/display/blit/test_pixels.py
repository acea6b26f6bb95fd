"""Every path, format and rotation against the numpy reference."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.display.blit.reference import LAYOUTS, ROTATIONS, Screen, noise
from wddmkms.display import _blit

every_format = pytest.mark.parametrize("pixel_format", LAYOUTS)
every_rotation = pytest.mark.parametrize("rotation", ROTATIONS)
colors = st.integers(0, 0xFFFFFF)


@pytest.mark.clause("W2", "W3", "W4")
@every_format
@every_rotation
@settings(max_examples=25, deadline=None)
@given(
    size=st.tuples(st.integers(1, 300), st.integers(1, 70)),
    padding=st.integers(0, 70),
    offset=st.integers(0, 63),
    corner=st.tuples(st.floats(-0.3, 1.1), st.floats(-0.3, 1.1)),
    share=st.tuples(st.floats(0, 1), st.floats(0, 1)),
    color=colors,
)
def test_any_block(pixel_format, rotation, size, padding, offset, corner, share, color):
    screen = Screen(*size, pixel_format, rotation, padding, offset)
    upright = np.array([screen.surface.width, screen.surface.height])
    x, y = (upright * corner).astype(int).tolist()
    width, height = (upright * 1.3 * (1 - np.array(share))).astype(int).tolist()
    screen.check_write(noise(height, width + 3)[:, 3:], x, y)
    screen.check_fill(color, x, y, width, height)


@pytest.mark.clause("W2", "W3")
@every_format
@every_rotation
@settings(max_examples=3, deadline=None)
@given(
    width=st.integers(1001, 1064),
    padding=st.integers(0, 20).map(lambda words: 4 * words),
    inset=st.integers(0, 9),
    color=colors,
)
def test_blocks_big_enough_to_stream(pixel_format, rotation, width, padding, inset, color):
    rows = (1 << 20) // (980 * LAYOUTS[pixel_format][0]) + 20
    screen = Screen(width, rows, pixel_format, rotation, padding)
    width, height = screen.surface.width - 2 * inset, screen.surface.height - 2 * inset
    screen.check_write(noise(height, width), inset, inset)
    screen.check_fill(color, inset, inset, width, height)


@pytest.mark.clause("W2", "W3")
@every_format
@pytest.mark.parametrize(("rotation", "offset"), [(0, 0), (180, 4)])
def test_a_big_screen_with_no_gap_between_its_rows(pixel_format, rotation, offset):
    screen = Screen(1001, 531, pixel_format, rotation, 0, offset)
    screen.check_write(noise(531, 1001))
    screen.check_fill(0x0078D7, 0, 0, 1001, 531)


@pytest.mark.clause("W3")
def test_a_whole_4k_screen():
    screen = Screen(3840, 2160, padding=64)
    screen.check_write(noise(2160, 3840))
    screen.check_fill(0x0078D7, 0, 0, 3840, 2160)


@pytest.mark.clause("W2")
@every_format
def test_every_channel_value_and_alpha(pixel_format):
    Screen(256, 4, pixel_format).check_write(
        np.arange(256, dtype=np.uint32) << np.array([[0], [8], [16], [24]], np.uint32)
    )


@pytest.mark.clause("W2")
@pytest.mark.parametrize(
    ("pixel_format", "stored"),
    [
        ("XRGB8888", "0f81ff12"),
        ("ARGB8888", "0f81ffff"),
        ("XBGR8888", "ff810fff"),
        ("ABGR8888", "ff810fff"),
        ("RGB888", "0f81ff"),
        ("RGB565", "01fc"),
        ("XRGB1555", "017e"),
        ("XRGB2101010", "3c18f8ff"),
        ("ARGB2101010", "3c18f8ff"),
        ("ABGR2101010", "ff1bc8c3"),
    ],
)
def test_the_bytes_of_a_nearly_transparent_orange(pixel_format, stored):
    memory = bytearray(len(stored) // 2)
    surface = _blit.Surface(memory, 1, 1, len(memory), pixel_format, 0)
    surface.write((0x12FF810F).to_bytes(4, "little"), 0, 0, 1, None, None)
    assert memory.hex() == stored


@pytest.mark.clause("W3")
@every_rotation
def test_rotation_is_numpys_rot90(rotation):
    buffer = np.zeros((20, 35), np.uint32)
    surface = _blit.Surface(buffer, 35, 20, 140, "XRGB8888", rotation)
    upright = noise(surface.height, surface.width)
    assert surface.write(upright, 0, 0, None, None, None) == (0, 0, 35, 20)
    assert np.array_equal(buffer, np.rot90(upright, rotation // 90))


VIEWS = {
    "rows reversed": lambda a: a[::-1],
    "columns reversed": lambda a: a[:, ::-1],
    "every other row": lambda a: a[::2],
    "every third column": lambda a: a[:, ::3],
    "transposed": lambda a: a.T,
    "turned": np.rot90,
    "one row repeated": lambda a: np.broadcast_to(a[0], a.shape),
    "one column repeated": lambda a: np.broadcast_to(a[:, :1], a.shape),
    "unaligned": lambda a: np.ndarray((80, 160), np.uint32, a, 1, (641, 4)),
}


@pytest.mark.clause("W2")
@pytest.mark.parametrize("view", VIEWS)
@every_rotation
def test_an_array_may_have_any_strides(view, rotation):
    Screen(150, 140, "RGB888", rotation).check_write(VIEWS[view](noise(90, 170)), -2, 3)
