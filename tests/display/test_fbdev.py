"""What efifb never does, on a file that answers fbdev's calls: panning, blanking and vanishing."""

import errno
import os

import pytest

from tests.contract.rig import BLOCK, access_where, adapter_on, status_of
from wddmkms._native import ffi, lib
from wddmkms.display import _fbdev as fbdev

WIDTH, HEIGHT = 8, 6
PAGE = 4 * WIDTH * HEIGHT


class FrameBuffer:
    def __init__(self, path):
        path.write_bytes(bytes(2 * PAGE))
        self.path, self.yoffset, self.blanked, self.gone = path, 0, False, False

    def ioctl(self, fd, request, argument):
        if self.gone:
            raise OSError(errno.ENODEV, "replaced")
        if request == lib.FBIOBLANK:
            self.blanked = bool(argument)
        elif request == lib.FBIOGET_FSCREENINFO:
            ffi.from_buffer("struct fb_fix_screeninfo *", argument).line_length = 4 * WIDTH
        else:
            var = ffi.from_buffer("struct fb_var_screeninfo *", argument)
            var.xres, var.yres, var.yoffset = WIDTH, HEIGHT, self.yoffset
            var.bits_per_pixel, var.red.offset, var.green.length = 32, 16, 8

    def open(self, access=None):
        return adapter_on(fbdev.FbdevDevice(os.open(self.path, os.O_RDWR)), access)

    def written_pages(self):
        data = self.path.read_bytes()
        return [page for page in (0, 1) if any(data[page * PAGE : (page + 1) * PAGE])]


@pytest.fixture
def fb(tmp_path, monkeypatch):
    fb = FrameBuffer(tmp_path / "fb")
    monkeypatch.setattr(fbdev, "fcntl", fb)
    monkeypatch.setattr(fbdev, "_CONSOLE_TURNS", str(tmp_path / "rotate"))
    return fb


@pytest.mark.clause("E2")
def test_a_blanked_and_panned_kiosk_is_drawn_over_where_the_console_shows(fb):
    fb.yoffset, fb.blanked = HEIGHT, True
    access = access_where(try_take=False)
    access.take = lambda: setattr(fb, "yoffset", 0)
    with fb.open(access) as adapter:
        adapter.system_display_enable()
        adapter.system_display_write(BLOCK)
        assert fb.written_pages() == [0] and not fb.blanked


def test_nothing_is_written_once_a_native_driver_has_the_memory(fb):
    with fb.open() as adapter:
        adapter.system_display_enable()
        fb.gone = True
        assert status_of(adapter.system_display_write, BLOCK) == "DEVICE_REMOVED"
        assert fb.written_pages() == []
