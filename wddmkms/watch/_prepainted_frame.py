"""Memory set aside for the armed service's first frame, without keeping the card open.

A frame buffer is allocated and painted in advance, and held as a dma-buf. That keeps its pages
but is no user of the card, so the console still comes back when a compositor exits.
"""

import mmap
import os
from contextlib import closing
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.contract._choose import Route, likely_route
from wddmkms.contract._open import open_ownership
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._picture import Picture
from wddmkms.contract._status import ContractError
from wddmkms.daemon._rotation import screen_rotation
from wddmkms.display._device import Buffer, Layout
from wddmkms.display._drm import Properties
from wddmkms.display._kms import KmsDevice
from wddmkms.paint._style import Style
from wddmkms.seat._cards import Card
from wddmkms.stopscreen._screen_on_adapter import OffScreenCanvas, painter_for

_HEADROOM = 2 << 20  # for the kernel's own needs: page tables, the VT, the commit
_TOUCHED = mmap.MAP_POPULATE
_MADV_POPULATE_READ = 22  # Linux 5.14; Python has no name for it
_SAMPLES, _SAMPLE_BYTES = 8, 32  # few, since each costs a page fault and an uncached read


class _Frame(NamedTuple):
    card: Card | None
    identity: int  # of the device node, which is made anew when a driver binds
    fd: int
    pin: mmap.mmap
    layout: Layout
    rotation: int
    properties: Properties


def _samples(buffer: Buffer) -> list[bytes]:
    """From the first row to the last, which has another colour. A GPU reset or a suspend can lose
    video memory, and no driver tells a program that only maps it."""
    height, pitch = buffer.layout.height, buffer.layout.pitch
    starts = ((height - 1) * step // (_SAMPLES - 1) * pitch for step in range(_SAMPLES))
    return [buffer.memory[start : start + _SAMPLE_BYTES] for start in starts]


class PrepaintedFrame:
    def __init__(self, style: Style) -> None:
        self._style = style
        self._frame: _Frame | None = None
        self._backdrop: list[bytes] | None = None  # its samples, while the frame has nothing else
        self._warmed: object = None
        self._headroom: mmap.mmap | None = None
        self._headroom_size = _HEADROOM

    def renew(self, card: str | None, target: str | None, rotate: str | None = None) -> None:
        """Match today's display. Whatever fails, a stop screen can still allocate for itself."""
        unprepared = log.survive(
            "no frame is prepainted", ContractError, OSError, priority=log.INFO
        )
        with unprepared, closing(open_ownership(card)) as ownership:
            state, lid = ownership.read(), ownership.lid_closed()
            route = likely_route(state, target, lid) or likely_route(state, None, lid)
            if route is not None:
                rotation = screen_rotation(rotate, state, route.connector_ids[0])
                self._prepare(ownership, route._replace(rotation=rotation))
        self.release_headroom()
        with log.survive("no memory is set aside for a stop screen", OSError):
            self._headroom = mmap.mmap(-1, self._headroom_size, mmap.MAP_PRIVATE | _TOUCHED)

    def _prepare(self, ownership: Ownership, route: Route) -> None:
        device, raw = ownership.device, ownership.device.raw
        self.offer_to(ownership)
        offered = device.spare
        picture = device.new_picture(route)
        painter = painter_for(self._style, picture.surface.width, picture.surface.height)
        if painter is not self._warmed:  # warming reads the disk, which may have gone since
            painter.warm()
            self._warmed = painter
        painter.backdrop(OffScreenCanvas(picture))
        layout = picture.buffer.layout
        if picture is not offered:
            self._drop_frame()
            with log.survive("the frame cannot be kept painted", OSError, priority=log.INFO):
                if isinstance(raw, KmsDevice):
                    self._frame = self._export(ownership, raw, picture)
        elif self._frame is not None:
            self._frame = self._frame._replace(rotation=picture.rotation)
        self._backdrop = _samples(picture.buffer)
        self._headroom_size = _HEADROOM + (0 if self._frame else layout.pitch * layout.height)

    @staticmethod
    def _export(ownership: Ownership, device: KmsDevice, picture: Picture) -> _Frame:
        layout = picture.buffer.layout
        fd = ownership.device.export(picture)
        try:
            # Pages that are mapped in a locked process are not swapped out.
            pin = mmap.mmap(fd, layout.pitch * layout.height, mmap.MAP_SHARED)
        except OSError:
            os.close(fd)
            raise
        # Unlike a read, it fails without a SIGBUS. Video memory refuses, and is never swapped.
        with log.survive("the frame's pages are not loaded", OSError, priority=log.DEBUG):
            pin.madvise(_MADV_POPULATE_READ)
        identity = os.fstat(device.fd).st_ino
        return _Frame(
            ownership.card, identity, fd, pin, layout, picture.rotation, device.properties
        )

    def _drop_frame(self) -> None:
        frame, self._frame = self._frame, None
        if frame is not None:
            frame.pin.close()
            os.close(frame.fd)

    def release_headroom(self) -> None:
        headroom, self._headroom = self._headroom, None
        if headroom is not None:
            headroom.close()

    def offer_to(self, ownership: Ownership) -> None:
        """Make the frame the adapter's spare, which enable uses if it still fits."""
        frame, device, raw = self._frame, ownership.device, ownership.device.raw
        if frame is None or frame.card != ownership.card or not isinstance(raw, KmsDevice):
            return
        if os.fstat(raw.fd).st_ino != frame.identity:
            return
        raw.properties = frame.properties  # spares the first frame an ioctl for each name
        with log.survive("cannot use the prepainted frame", OSError):
            picture = device.take_in(frame.fd, frame.layout, frame.rotation)
            backdrop, self._backdrop = self._backdrop, None
            picture.prepared = backdrop == _samples(picture.buffer)
            if backdrop and not picture.prepared:
                log.info("the prepainted frame has lost its pixels")
            device.set_spare(picture)
