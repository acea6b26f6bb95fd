"""The package only recommends numpy, so what needs it has to say so."""

import sys
from mmap import mmap

import pytest

import wddmkms
from wddmkms.contract._open import simulated_ownership
from wddmkms.contract._picture import Picture
from wddmkms.display._device import Buffer, Layout


@pytest.fixture(autouse=True)
def _no_numpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpy", None)


def test_the_library_draws_and_only_framebuffer_asks_for_it():
    with wddmkms.simulated_adapter(64, 48) as adapter:
        adapter.system_display_enable()
        adapter.system_display_write(bytes(16), width=2, height=2)
        with pytest.raises(ModuleNotFoundError, match="python3-numpy"):
            _ = adapter.framebuffer


@pytest.mark.parametrize(
    ("name", "reason"),
    [("XRGB8888", ""), ("RGB565", "copying RGB565 needs numpy (Debian: python3-numpy)")],
)
def test_a_picture_that_cannot_be_copied_has_a_reason(name, reason):
    ownership = simulated_ownership(64, 48, name)
    state = ownership.peek()
    plane = next(plane for plane in state.planes if plane.fb_id)
    copy = Picture(Buffer(0, Layout(64, 48, 256, "XRGB8888"), mmap(-1, 256 * 48)), 0)
    assert ownership.device.copy_from(plane, copy) == reason
    ownership.close()
