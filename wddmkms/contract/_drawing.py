"""Clauses W: the half of `Adapter` that puts pixels on the surface."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.display._device import FORMATS, Rect

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Drawing:
    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._batch: list[Rect] | None = None

    def system_display_write(
        self,
        source: Any,
        x: int = 0,
        y: int = 0,
        *,
        width: int | None = None,
        height: int | None = None,
        stride: int | None = None,
    ) -> None:
        """Copy a block of X8R8G8B8 pixels to (x, y), clipped to the screen.

        `source` is any buffer. An (h, w) uint32 or (h, w, 4) uint8 array brings its own
        geometry; a flat one needs `width`. `stride` is in bytes.
        """
        ownership = self._ownership
        surface = ownership.surface
        if surface is None:
            raise self._ownership.no_surface()
        try:
            rect = surface.write(source, x, y, width, height, stride)
        except (ValueError, TypeError, BufferError) as error:
            raise ContractError(NtStatus.INVALID_PARAMETER, str(error)) from None
        if ownership.needs_flush and rect:
            self._damage(rect)

    def system_display_fill(self, color: int, x: int, y: int, width: int, height: int) -> None:
        """Fill a rectangle with the colour 0xRRGGBB, clipped to the screen."""
        ownership = self._ownership
        if ownership.surface is None:
            raise self._ownership.no_surface()
        try:
            rect = ownership.surface.fill(color, x, y, width, height)
        except (ValueError, TypeError) as error:
            raise ContractError(NtStatus.INVALID_PARAMETER, str(error)) from None
        if ownership.needs_flush and rect:
            self._damage(rect)

    def _damage(self, rect: Rect) -> None:
        if self._batch is None:
            self._ownership.flush(rect)
        else:
            self._batch.append(rect)

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Flush the block's writes once, at its end. A flush can wait for the next vblank."""
        if self._batch is not None:
            yield
            return
        rects: list[Rect] = []
        self._batch = rects
        try:
            yield
        finally:
            self._batch = None
            if rects and self._ownership.needs_flush:
                x1, y1, x2, y2 = zip(*rects, strict=True)
                self._ownership.flush((min(x1), min(y1), max(x2), max(y2)))

    def flush(self) -> None:
        """Send the whole surface to the monitor, after drawing through `framebuffer`."""
        ownership = self._ownership
        if ownership.surface is None:
            raise self._ownership.no_surface()
        if ownership.needs_flush:
            self._damage((0, 0, *ownership.outputs[0].picture.buffer.layout[:2]))

    @property
    def framebuffer(self) -> "NDArray[Any]":
        """The mapped surface, in the panel's own orientation and pixel format.

        (h, w) uint32 or uint16, or (h, w, 3) uint8 for RGB888. Drop the view before closing
        the adapter: until then it keeps the card open.
        """
        try:
            import numpy as np
        except ModuleNotFoundError:
            message = "`framebuffer` needs numpy (Debian: python3-numpy)"
            raise ModuleNotFoundError(message, name="numpy") from None

        if not self._ownership.outputs:
            raise self._ownership.no_surface()
        buffer = self._ownership.outputs[0].picture.buffer
        width, height, pitch, name = buffer.layout[:4]
        size = FORMATS[name][1]
        # frombuffer holds the mapping, so a view that outlives the surface stays safe to read.
        rows = np.frombuffer(buffer.memory, np.uint8, pitch * height).reshape(height, pitch)
        pixels = rows[:, : width * size]
        return pixels.reshape(height, width, 3) if size == 3 else pixels.view(f"<u{size}")
