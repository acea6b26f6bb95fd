"""The firmware's frame buffer, through fbdev.

It has one fixed buffer and cannot flip. So buffers live in ordinary memory, and whichever is on
the plane is copied out when it is applied or flushed.
"""

import errno
import fcntl
import os
from mmap import PAGESIZE, mmap
from typing import Any

from wddmkms import _log as log
from wddmkms._native import ffi, lib
from wddmkms.display._blit import Surface
from wddmkms.display._device import Buffer, Layout, Rect
from wddmkms.display._memory import MemoryDevice, one_panel
from wddmkms.display._state import Mode, State, same_mode
from wddmkms.seat._sysfs import read_number

_CONSOLE_TURNS = "/sys/class/graphics/fbcon/rotate"  # quarter turns, clockwise
_INHERITED = 4  # the id of the picture that was there before us
_UNBLANK, _POWERDOWN = 0, 4
_FORMATS = {  # bits per pixel, offset of red, bits of green
    (32, 16, 8): "XRGB8888",
    (32, 0, 8): "XBGR8888",
    (32, 20, 10): "XRGB2101010",
    (24, 16, 8): "RGB888",
    (16, 11, 6): "RGB565",
    (16, 10, 5): "XRGB1555",
}


def _query(fd: int, request: int, ctype: str) -> Any:
    answer = ffi.new(ctype)
    fcntl.ioctl(fd, request, ffi.buffer(answer))
    return answer


def geometry_of(fd: int) -> tuple[Layout, int, str]:
    """The visible part, its offset in a mapping, and the driver.

    ENODEV once a native driver has replaced the buffer.
    """
    var = _query(fd, lib.FBIOGET_VSCREENINFO, "struct fb_var_screeninfo *")
    fix = _query(fd, lib.FBIOGET_FSCREENINFO, "struct fb_fix_screeninfo *")
    name = _FORMATS.get((var.bits_per_pixel, var.red.offset, var.green.length))
    if name is None:
        raise OSError(errno.EOPNOTSUPP, "the firmware frame buffer is not in true colour")
    pan = var.yoffset * fix.line_length + var.xoffset * var.bits_per_pixel // 8
    layout = Layout(var.xres, var.yres, fix.line_length, name, True, fix.smem_start)
    return layout, fix.smem_start % PAGESIZE + pan, ffi.string(fix.id).decode("latin-1")


class FbdevDevice(MemoryDevice):
    backend = "fbdev"
    needs_flush = True

    def __init__(self, fd: int) -> None:
        self.fd = fd
        self._woken = False
        self._attach(*self._geometry())

    def _geometry(self) -> tuple[Layout, int]:
        layout, start, self.driver = geometry_of(self.fd)
        return layout, start

    def _attach(self, layout: Layout, start: int) -> None:
        width, height, pitch, name = layout[:4]
        self._mapping = mmap(self.fd, start + height * pitch)
        self._layout, self._start = layout, start
        self._pixels = memoryview(self._mapping)[start:]
        self._screen = Surface(self._pixels, width, height, pitch, name, 0)
        self._before: bytes | None = None
        # fbdev knows nothing of a panel that is mounted sideways, but the console does.
        rotation = -90 * read_number(_CONSOLE_TURNS) % 360
        modes = (Mode.plain(width, height, preferred=True),)
        state = one_panel("Firmware-1", modes, name, rotation)
        plane = state.planes[0]._replace(fb_id=_INHERITED, formats=("XRGB8888", name))
        super().__init__(state.put(plane), pitch)
        self.buffers[_INHERITED] = Buffer(_INHERITED, layout, self._mapping, foreign=True)

    def _detach(self) -> None:
        self._screen.release()
        self._pixels.release()
        self.buffers[_INHERITED].unmap()

    def read(self, probe: bool = False) -> State:
        # The switch to our VT puts back the console's own depth and pan.
        geometry = self._geometry()
        if geometry != (self._layout, self._start) and self.state.planes[0].fb_id == _INHERITED:
            self._detach()
            self._attach(*geometry)
        return self.state

    def objection(self, state: State) -> str:
        if not same_mode(state.crtcs[0].mode, state.connectors[0].modes[0]):
            return "the firmware frame buffer has one fixed mode"
        return super().objection(state)

    def allocate(self, width: int, height: int, pixel_format: str) -> Buffer:
        buffer = super().allocate(width, height, pixel_format)
        if buffer.layout[:4] != self._layout[:4]:
            return buffer
        return buffer._replace(layout=self._layout)

    def apply(self, current: State, wanted: State) -> None:
        self.test(current, wanted)
        old, new = self.state.planes[0].fb_id, wanted.planes[0].fb_id
        if not wanted.crtcs[0].active:
            fcntl.ioctl(self.fd, lib.FBIOBLANK, _POWERDOWN)  # efifb refuses
        elif not self.state.crtcs[0].active:
            fcntl.ioctl(self.fd, lib.FBIOBLANK, _UNBLANK)
        elif not self._woken:  # nothing tells whether it is blanked
            with log.survive("the frame buffer cannot be unblanked", OSError, priority=log.DEBUG):
                fcntl.ioctl(self.fd, lib.FBIOBLANK, _UNBLANK)
        self._woken = True
        self.state = wanted
        if old == _INHERITED != new:
            # This memory is uncached: to read it takes far longer than the first frame.
            self._before = None if self.owner_redraws else bytes(self._pixels)
        if new != _INHERITED:
            self.flush(self.buffers[new], (0, 0, self._layout.width, self._layout.height))
        elif old != _INHERITED:
            self._pixels[:] = self._before or bytes(len(self._pixels))

    def flush(self, buffer: Buffer, rect: Rect) -> None:
        if buffer.fb_id != self.state.planes[0].fb_id or buffer.foreign:
            return
        self._geometry()  # the mapping outlives the device, and reaches its successor's memory
        x1, y1, x2, y2 = rect
        pitch = buffer.layout.pitch
        with memoryview(buffer.memory) as source:
            if buffer.layout.format == "XRGB8888":
                self._screen.write(source[y1 * pitch + 4 * x1 :], x1, y1, x2 - x1, y2 - y1, pitch)
            else:
                self._pixels[y1 * pitch : y2 * pitch] = source[y1 * pitch : y2 * pitch]

    def disown(self, buffer: Buffer) -> bool:
        return True  # the screen has its own copy

    def close(self) -> None:
        fd, self.fd = self.fd, -1
        if fd >= 0:
            self._detach()
            os.close(fd)
