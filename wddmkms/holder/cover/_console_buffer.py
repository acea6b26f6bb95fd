"""The console's own frame buffer, /dev/fbN, as a place for a picture.

The kernel puts this buffer on the screen itself, under the lock that guards DRM master. So to show
it can never cost a starting program its master.
"""

import fcntl
import os
from collections.abc import Callable
from functools import partial
from mmap import PAGESIZE, mmap

from wddmkms._native import ffi, lib
from wddmkms.contract._picture import Picture
from wddmkms.display._deadline import Deadline
from wddmkms.display._device import Buffer, Layout
from wddmkms.display._fbdev import geometry_of
from wddmkms.seat._cards import Card
from wddmkms.seat._master import users_of_device

_PIECE = 1 << 20


class ConsoleBuffer:
    def __init__(self, device: Card, deadline: Deadline) -> None:
        self.device, self._run = device, deadline.run
        self._fd = self._run(partial(os.open, device.path, os.O_RDWR), os.close)

    def _geometry(self) -> tuple[Layout, int]:
        layout, start, _ = self._run(partial(geometry_of, self._fd))
        return layout, start - layout.physical_address % PAGESIZE  # that part is for mmap only

    def is_in_use(self) -> bool:
        """Whether a program draws in it, as Qt's linuxfb does."""
        return any(user.pid != os.getpid() for user in users_of_device(self.device.number))

    def draw(
        self, paint: Callable[[Picture], object], visible: tuple[int, int], rotation: int
    ) -> None:
        """Painted aside and then copied, since it may be on the screen."""
        layout, start = self._geometry()
        width, height = map(min, layout[:2], visible)
        pixels = mmap(-1, layout.pitch * layout.height)  # not closed: a late write still reads it
        aside = Picture(Buffer(0, layout._replace(width=width, height=height), pixels), rotation)
        try:
            paint(aside)
        finally:
            aside.surface.release()
        self._run(partial(os.pwrite, self._fd, pixels, start))

    def show(self) -> None:
        """At the console's mode. Nothing happens while the card has a master."""
        self._run(self._set_mode)

    def _set_mode(self) -> None:
        settings = ffi.new("struct fb_var_screeninfo *")
        fcntl.ioctl(self._fd, lib.FBIOGET_VSCREENINFO, ffi.buffer(settings))
        settings.activate = lib.FB_ACTIVATE_FORCE  # though no setting has changed
        fcntl.ioctl(self._fd, lib.FBIOPUT_VSCREENINFO, ffi.buffer(settings))

    def resend(self) -> None:
        """For a driver whose modeset wipes video memory: the kernel has a copy."""
        layout, start = self._geometry()
        for at in range(start, start + layout.pitch * layout.height, _PIECE):
            self._run(partial(self._resend_piece, at))

    def _resend_piece(self, at: int) -> None:
        os.pwrite(self._fd, os.pread(self._fd, _PIECE, at), at)

    def close(self) -> None:
        os.close(self._fd)
