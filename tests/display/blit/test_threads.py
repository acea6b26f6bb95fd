"""Other threads run while the blitter draws, and cannot take its memory away."""

import mmap
import sys
import threading
from contextlib import contextmanager

import pytest

from wddmkms.display._blit import Surface

SIDE = 1024
SIZE = SIDE * SIDE * 4
WHITE = b"\xff" * SIZE
DRAW = {
    "write": lambda surface, source: surface.write(source, 0, 0, SIDE, None, None),
    "fill": lambda surface, source: surface.fill(0xFFFFFFFF, 0, 0, SIDE, SIDE),
}


@contextmanager
def in_the_middle_of(draw):
    """Runs the block while another thread is in the C call of `draw`, or waits to return from it.

    With no timed switches, this thread gets the GIL only when the other gives it up by itself.
    """
    results, stop = [], []

    def repeat():
        while not stop and len(results) < 5000:
            results.append(draw())

    thread, usual = threading.Thread(target=repeat), sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        thread.start()
        stop.append(len(results))
        yield
    finally:
        thread.join()
        sys.setswitchinterval(usual)
    assert len(results) == stop[0] + 1, "the GIL was never released"
    assert results[-1] == (0, 0, SIDE, SIDE)


@pytest.mark.parametrize("call", DRAW)
def test_a_released_surface_stays_mapped_until_the_call_ends(call):
    memory = mmap.mmap(-1, SIZE)
    surface = Surface(memory, SIDE, SIDE, SIDE * 4, "XRGB8888", 90)
    with in_the_middle_of(lambda: DRAW[call](surface, WHITE)):
        surface.release()
        with pytest.raises(BufferError):
            memory.close()
        with pytest.raises(ValueError, match="released"):
            DRAW[call](surface, b"")
    assert memory[:] == WHITE
    memory.close()


def test_the_callers_views_can_be_released_and_the_memory_stays():
    memory, source = mmap.mmap(-1, SIZE), mmap.mmap(-1, SIZE)
    source[:] = WHITE
    views = memoryview(memory), memoryview(source)
    surface = Surface(views[0], SIDE, SIDE, SIDE * 4, "XRGB8888", 90)
    with in_the_middle_of(lambda: DRAW["write"](surface, views[1])):
        surface.release()
        for view, mapping in zip(views, (memory, source), strict=True):
            view.release()
            with pytest.raises(BufferError):
                mapping.close()
    assert memory[:] == WHITE
    memory.close()
    source.close()
