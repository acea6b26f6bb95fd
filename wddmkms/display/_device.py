"""The interface that every kind of display device offers. Failures are `OSError`."""

import errno
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from mmap import mmap
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.display._blit import Surface
from wddmkms.display._quirks import Quirks
from wddmkms.display._state import State

Rect = tuple[int, int, int, int]  # x1, y1, x2, y2; the far edges are exclusive

# The formats that the blitter writes, best first: DRM name to (fourcc, bytes per pixel).
FORMATS = {
    "XRGB8888": (b"XR24", 4),
    "ARGB8888": (b"AR24", 4),
    "XBGR8888": (b"XB24", 4),
    "ABGR8888": (b"AB24", 4),
    "XRGB2101010": (b"XR30", 4),
    "ARGB2101010": (b"AR30", 4),
    "ABGR2101010": (b"AB30", 4),
    "RGB888": (b"RG24", 3),
    "RGB565": (b"RG16", 2),
    "XRGB1555": (b"XR15", 2),
}


class Layout(NamedTuple):
    width: int
    height: int
    pitch: int
    format: str  # empty if it is none of FORMATS
    linear: bool = True
    physical_address: int = 0


class Buffer(NamedTuple):
    """A frame buffer that is mapped for the CPU."""

    fb_id: int
    layout: Layout
    memory: mmap
    handle: int = 0
    foreign: bool = False  # another program's: freeing it only unmaps it

    def surface(self, rotation: int) -> Surface:
        """The blitter on this buffer. It keeps the mapping until it is released."""
        return Surface(self.memory, *self.layout[:4], rotation)

    @contextmanager
    def turned(self, rotation: int) -> Iterator[Surface]:
        """A blitter for one block of code."""
        surface = self.surface(rotation)
        try:
            yield surface
        finally:
            surface.release()

    def unrotated(self) -> AbstractContextManager[Surface]:
        """For pixels that are already in the panel's own orientation."""
        return self.turned(0)

    def unmap(self) -> None:
        # A caller may still hold a numpy view. The mapping then goes when the view does.
        with log.survive("a frame buffer stays mapped", BufferError, priority=log.DEBUG):
            self.memory.close()


class Device(ABC):
    driver: str
    backend: str
    needs_flush = False
    quirks = Quirks()
    owner_redraws = False  # if so, a device that draws over the old picture need not save it

    def is_gone(self) -> bool:
        """Asked after an ENODEV, which some drivers also give for what they cannot do."""
        return True

    @abstractmethod
    def read(self, probe: bool = False) -> State:
        """The state now. With `probe`, ask the monitors and not the driver's cache."""

    @abstractmethod
    def test(self, current: State, wanted: State) -> None:
        """Raise if the device can tell beforehand that `apply` would fail."""

    @abstractmethod
    def apply(self, current: State, wanted: State) -> None:
        """Make the change. Without atomic KMS, a failure can leave part of it made."""

    @abstractmethod
    def allocate(self, width: int, height: int, pixel_format: str) -> Buffer:
        """A new linear buffer, whose contents are undefined."""

    def allocate_as(self, layout: Layout) -> Buffer:
        """As `allocate`, with exactly this pitch."""
        raise OSError(errno.EOPNOTSUPP, "only KMS devices take a pitch")

    @abstractmethod
    def describe(self, fb_id: int) -> Layout:
        """The layout of anyone's frame buffer; all zeros if the driver does not tell."""

    @abstractmethod
    def borrow(self, fb_id: int) -> Buffer:
        """Map another program's frame buffer, if it is linear and in a known format."""

    @abstractmethod
    def flush(self, buffer: Buffer, rect: Rect) -> None:
        """Send a changed part of a buffer on its way to the monitor."""

    @abstractmethod
    def free(self, buffer: Buffer) -> None:
        """Release a buffer. Whatever still shows it goes dark."""

    def export(self, buffer: Buffer) -> int:
        """A dma-buf descriptor. It keeps the pixels, and does not keep the card open."""
        raise OSError(errno.EOPNOTSUPP, "only KMS devices share buffers")

    def take_in(self, dma_buf: int, layout: Layout) -> Buffer:
        """The buffer behind a descriptor from `export`."""
        raise OSError(errno.EOPNOTSUPP, "only KMS devices share buffers")

    def disown(self, buffer: Buffer) -> bool:
        """Have the kernel free a buffer once it is off the screen. False if it cannot."""
        return False

    def leave(self, buffer: Buffer) -> None:
        """Stop drawing in a buffer that stays on the screen."""
        buffer.unmap()

    @abstractmethod
    def close(self) -> None:
        """Release the device."""

    def close_copy(self) -> None:
        """In a forked child: release nothing that the parent shares."""
        self.close()
