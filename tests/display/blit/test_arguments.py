"""What a surface accepts, and how it refuses the rest."""

import array
import ctypes
import mmap
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import as_strided

from tests.display.blit.reference import LAYOUTS, ROTATIONS, Screen, noise
from wddmkms.display._blit import Surface

PIXELS = noise(5, 7)
BYTES = PIXELS.view(np.uint8).reshape(5, 7, 4)
HUGE = [
    sign * (2**bits + d)
    for sign in (1, -1)
    for bits in (31, 32, 61, 62, 63, 64, 99)
    for d in (-1, 0)
]


def mostly(low, high):
    """Usually a plausible number, so that the other arguments get past the first check."""
    return st.integers(0, 7).flatmap(
        lambda roll: st.sampled_from([-1, *HUGE]) if roll == 7 else st.integers(low, high)
    )


def write(surface, source, x=0, y=0, width=None, height=None, stride=None):
    return surface.write(source, x, y, width, height, stride)


@pytest.mark.clause("W2")
@pytest.mark.parametrize(
    ("source", "geometry", "expected"),
    [
        (PIXELS.view(np.int32), {}, PIXELS),
        (BYTES, {}, PIXELS),
        (BYTES[::-2, 1:], {}, PIXELS[::-2, 1:]),
        (PIXELS, {"width": 3, "height": 2}, PIXELS[:2, :3]),
        (PIXELS, {"width": np.int8(3), "stride": 28}, PIXELS[:, :3]),
        (PIXELS[:1, :3], {"stride": 28}, PIXELS[:1, :3]),
        (PIXELS[:0], {}, PIXELS[:0]),
        ((ctypes.c_uint32 * 7 * 5).from_buffer(PIXELS), {}, PIXELS),
        ((ctypes.c_uint8 * 4 * 7 * 5).from_buffer(PIXELS), {}, PIXELS),
        (PIXELS.tobytes(), {"width": 7}, PIXELS),
        (PIXELS.tobytes(), {"width": 7, "height": 2}, PIXELS[:2]),
        (PIXELS.tobytes()[:-16], {"width": 3, "stride": 28}, PIXELS[:, :3]),
        (PIXELS.tobytes()[:-17], {"width": 3, "stride": 28}, PIXELS[:4, :3]),
        (memoryview(b"." + PIXELS.tobytes())[1:], {"width": 7}, PIXELS),
        (array.array("I", PIXELS.flat), {"width": 7}, PIXELS),
        (memoryview(PIXELS[::-2, ::-3]).toreadonly(), {}, PIXELS[::-2, ::-3]),
        (memoryview(PIXELS.tobytes()).cast("I", (5, 7))[::-2], {}, PIXELS[::-2]),
        (memoryview(BYTES[:, ::-1]), {"width": 2}, PIXELS[:, :-3:-1]),
        (memoryview(bytes(8))[:0:2], {"width": 7}, PIXELS[:0]),
        (PIXELS[0, 0], {"width": 1}, PIXELS[:1, :1]),
        (PIXELS.ravel(), {"width": 5}, PIXELS.reshape(7, 5)),
        (b"", {"width": 7}, PIXELS[:0]),
        (b"1234", {"width": 0}, PIXELS[:0]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_sources(source, geometry, expected):
    Screen(12, 9).check(lambda surface: write(surface, source, 1, 2, **geometry), expected, 1, 2)


@pytest.mark.clause("W4")
@pytest.mark.parametrize(
    ("source", "geometry", "message"),
    [
        (bytes(139), {"width": 7, "height": 5}, "7x5 block with stride 28: its 139 bytes hold 4"),
        (bytes(27), {"width": 7}, "too short for a 7x1 block"),
        (bytes(140), {"width": 7, "height": 6, "y": 1000}, "too short"),
        (bytes(140), {}, "needs a width"),
        (bytes(140), {"width": 7, "stride": 27}, "stride is 27, .* 7 pixels takes 28"),
        (bytes(140), {"width": -1}, "width is -1"),
        (bytes(140), {"width": 7, "height": -2}, "height is -2"),
        (bytes(140), {"width": 7, "stride": -28}, "stride is -28"),
        (bytes(140), {"width": 2**62}, f"width is {2**62}"),
        (bytes(140), {"width": 1, "height": 2**32 + 1, "stride": 2**32}, "too short"),
        (memoryview(bytes(140))[::-1], {"width": 7}, "must be contiguous"),
        (PIXELS, {"width": 8}, "8x5 block .* is 7x5"),
        (PIXELS, {"height": 6}, "7x6 block .* is 7x5"),
        (PIXELS, {"stride": 32}, "stride is 32, .* 28 bytes apart"),
        (PIXELS.astype(np.float32), {}, "not integers.*uint32"),
        (np.zeros(8, np.float32), {"width": 2}, "not integers"),
        (PIXELS.astype(object), {}, "not integers"),
        (PIXELS.astype(">u4"), {}, "big-endian.*astype"),
        (PIXELS.astype(np.int64), {}, "8-byte items.*uint32"),
        (BYTES[..., 0], {}, "1-byte items"),
        (BYTES[..., :3], {}, r"\(5, 7, 3\).*\(h, w, 4\) uint8"),
        (BYTES[..., ::-1], {}, "ascontiguousarray"),
        (BYTES[None], {}, "4 dimensions"),
        (as_strided(PIXELS, (5, 7), (2**62, 4)), {}, "strides reach outside"),
        (as_strided(PIXELS, (2, 7), (-(2**62), 4)), {}, "strides reach outside"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_source_is_explained_and_draws_nothing(source, geometry, message):
    screen = Screen(12, 9)
    before = screen.memory.copy()
    with pytest.raises(ValueError, match=message):
        write(screen.surface, source, **geometry)
    assert np.array_equal(screen.memory, before)


@pytest.mark.parametrize(
    "call",
    [
        lambda surface: write(surface, "text", width=1),
        lambda surface: write(surface, [[0]]),
        lambda surface: write(surface, PIXELS, x=1.0),
        lambda surface: write(surface, PIXELS, x=np.float32(1)),
        lambda surface: write(surface, PIXELS, y=None),
        lambda surface: write(surface, PIXELS, width="7"),
        lambda surface: surface.write(PIXELS),
        lambda surface: surface.fill("red", 0, 0, 1, 1),
        lambda surface: surface.fill(0, 0, 0, None, 1),
        lambda surface: surface.fill(0, 0, 0, 1),
        lambda surface: Surface("text", 1, 1, 4, "XRGB8888", 0),
        lambda surface: Surface(bytearray(4), 1, 1, 4, b"XRGB8888", 0),
    ],
)
def test_wrong_types(call):
    with pytest.raises(TypeError):
        call(Screen(12, 9).surface)


def test_what_is_no_buffer_is_named():
    with pytest.raises(TypeError, match=r"^a bytes-like object is required, not 'list'"):
        write(Screen(12, 9).surface, [[0]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 0, 0, 1, 1), "color is -1"),
        ((2**32, 0, 0, 1, 1), "color is 4294967296"),
        ((0, 0, 0, -3, 1), "width is -3"),
        ((0, 0, 0, 1, -(2**70)), f"height is -{2**70}"),
    ],
)
def test_a_bad_fill(arguments, message):
    with pytest.raises(ValueError, match=message):
        Screen(12, 9).surface.fill(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((bytearray(71), 4, 4, 20, "RGB888", 0), "needs 72 bytes, but its memory has 71"),
        ((bytearray(64), 4, 4, 15, "XRGB8888", 0), "pitch is 15, .* takes 16"),
        ((bytearray(64), 0, 4, 16, "XRGB8888", 0), "width is 0"),
        ((bytearray(64), 4, -4, 16, "XRGB8888", 0), "height is -4"),
        ((bytearray(64), 4, 4, 2**64 + 16, "XRGB8888", 0), "pitch is"),
        ((bytearray(64), 4, 2**16 + 1, 2**16, "XRGB8888", 0), "needs 4294967312 bytes"),
        ((bytearray(64), 4, 4, 16, "NV12", 0), "unknown pixel format 'NV12'"),
        ((bytearray(64), 4, 4, 16, "RGB565\0", 0), "unknown pixel format"),
        ((bytearray(64), 4, 4, 16, "XRGB8888", 45), "rotation is 45"),
        ((bytearray(64), 4, 4, 16, "XRGB8888", 360), "rotation is 360"),
        ((bytes(64), 4, 4, 16, "XRGB8888", 0), "writable"),
        ((np.zeros(128, np.uint8)[::2], 4, 4, 16, "XRGB8888", 0), "contiguous"),
    ],
)
def test_a_bad_surface(arguments, message):
    with pytest.raises(ValueError, match=message):
        Surface(*arguments)


@pytest.mark.clause("W4")
@settings(max_examples=200, deadline=None)
@given(
    rotation=st.sampled_from(ROTATIONS),
    length=st.integers(0, 600),
    corner=st.tuples(mostly(-3, 10), mostly(-3, 10)),
    width=mostly(0, 8),
    height=mostly(0, 8),
    stride=mostly(20, 60),
)
def test_any_numbers_draw_the_block_or_are_refused(rotation, length, corner, width, height, stride):
    screen, source = Screen(12, 9, rotation=rotation), noise(1, 150).tobytes()[:length]
    sane = all(0 <= size < 2**61 for size in (width, height, stride)) and stride >= 4 * width
    empty = width == 0 or height == 0

    def draw(surface):
        return surface.write(source, *corner, width, height, stride)

    if sane and empty:
        screen.check(draw, PIXELS[:0], *corner)
    elif sane and (height - 1) * stride + 4 * width <= length:
        screen.check(draw, np.ndarray((height, width), "<u4", source, 0, (stride, 4)), *corner)
    else:
        with pytest.raises(ValueError, match=r"\d"):
            draw(screen.surface)


@pytest.mark.clause("W4")
@pytest.mark.parametrize("far", HUGE)
def test_far_away_is_off_the_screen(far):
    screen = Screen(12, 9, rotation=90)
    screen.check_write(PIXELS, far, 0)
    screen.check_write(PIXELS, 0, far)
    screen.check_fill(0, far, 0, 7, 5)


@pytest.mark.clause("W4")
@pytest.mark.parametrize("far", [far for far in HUGE if far > 0])
def test_a_huge_fill_is_clipped_exactly(far):
    pixels = np.full((7, 5), 0x123456, np.uint32)
    Screen(12, 9).check(lambda surface: surface.fill(0x123456, -far, 2, far + 5, far), pixels, 0, 2)


@pytest.mark.clause("W4")
def test_numpy_integers_do_not_wrap_around():
    surface = Screen(300, 9).surface
    assert surface.fill(0, np.uint8(200), 0, np.uint8(90), 1) == (200, 0, 290, 1)


@pytest.mark.clause("W4")
@pytest.mark.parametrize("rotation", ROTATIONS)
def test_a_vast_array_is_clipped_and_not_copied(rotation):
    vast = np.broadcast_to(np.uint32(0x123456), (2**30, 2**30))
    Screen(12, 9, rotation=rotation).check_write(vast, -(2**29), 5 - 2**30)


@pytest.mark.clause("W4")
@pytest.mark.parametrize("pixel_format", LAYOUTS)
@pytest.mark.parametrize("rotation", ROTATIONS)
def test_a_source_inside_the_surface_changes_nothing_outside_the_block(pixel_format, rotation):
    screen = Screen(150, 140, pixel_format, rotation, padding=8)
    source = np.ndarray((60, 130), np.uint32, screen.memory, screen.start + 5)
    # The bytes that a write owns are those where black and white come out differently.
    black, damage = screen.expect(np.zeros_like(source), 3, 1)
    white, _ = screen.expect(~np.zeros_like(source), 3, 1)
    assert write(screen.surface, source, 3, 1) == damage
    assert np.array_equal(screen.memory[black == white], black[black == white])


def test_the_memory_is_held_until_release():
    memory = mmap.mmap(-1, 64)
    surface = Surface(memory, 4, 4, 16, "XRGB8888", 0)
    with pytest.raises(BufferError):
        memory.close()
    surface.release()
    surface.release()
    memory.close()
    with pytest.raises(ValueError, match="released"):
        write(surface, PIXELS)
    with pytest.raises(ValueError, match="released"):
        surface.fill(0, 0, 0, 1, 1)


@pytest.mark.clause("W4")
@pytest.mark.parametrize(
    "call",
    [lambda surface, x: write(surface, PIXELS, x), lambda surface, x: surface.fill(0, x, 0, 4, 4)],
)
def test_an_argument_that_unmaps_the_surface(call):
    memory = mmap.mmap(-1, 64)
    surface = Surface(memory, 4, 4, 16, "XRGB8888", 0)

    class Unmaps:
        def __index__(self):
            surface.release()
            memory.close()
            return 0

    with pytest.raises(ValueError, match="released"):
        call(surface, Unmaps())


def test_rows_behind_pointers_are_refused():
    buffers = pytest.importorskip("_testbuffer")
    source = buffers.ndarray([0] * 6, shape=[2, 3], format="I", flags=buffers.ND_PIL)
    with pytest.raises(BufferError, match="through pointers"):
        write(Screen(12, 9).surface, source)


@pytest.mark.clause("W4")
@pytest.mark.parametrize("block", [(7, 6, 4, 28), (8, 5, 4, 28), (7, 5, -4, 28), (7, 5, 4, 29)])
def test_c_holds_a_block_to_the_sources_own_size(block, monkeypatch):
    monkeypatch.setattr("wddmkms.display._blit._describe", lambda *_: block)
    with pytest.raises(ValueError, match="reach outside"):
        write(Screen(12, 9).surface, PIXELS.tobytes(), width=7)


def test_an_error_that_is_kept_holds_no_mapping():
    memory, source = mmap.mmap(-1, 64), mmap.mmap(-1, 16)
    surface = Surface(memory, 4, 4, 16, "XRGB8888", 0)
    with pytest.raises(ValueError) as short_source:
        write(surface, source, width=2, height=3)
    with pytest.raises(ValueError) as short_memory:
        Surface(memory, 4, 5, 16, "XRGB8888", 0)
    surface.release()
    memory.close()
    source.close()
    assert short_source.tb and short_memory.tb and memory.closed and source.closed


def test_no_reference_is_kept_after_success_or_failure():
    memory, source = bytearray(64), bytearray(16)
    before = sys.getrefcount(memory), sys.getrefcount(source)
    surface = Surface(memory, 4, 4, 16, "XRGB8888", 0)
    write(surface, source, width=2)
    with pytest.raises(ValueError, match="too short"):
        write(surface, source, width=2, height=3)
    with pytest.raises(ValueError, match="needs 80 bytes"):
        Surface(memory, 4, 5, 16, "XRGB8888", 0)
    del surface
    assert (sys.getrefcount(memory), sys.getrefcount(source)) == before


def test_a_strided_source_is_not_copied():
    surface, source = Screen(500, 500, "RGB565", 90).surface, noise(1000, 1000)[::2, ::-2]
    tracemalloc.start()
    try:
        assert write(surface, source) == (0, 0, 500, 500)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < source.nbytes / 100
