"""What atomic and legacy KMS share: reading, dumb buffers, cursors and backlights."""

import errno
import os
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from mmap import mmap
from typing import Any

from wddmkms import _log as log
from wddmkms._native import ffi, lib
from wddmkms.display._backlight import set_backlight
from wddmkms.display._device import FORMATS, Buffer, Device, Layout, Rect
from wddmkms.display._drm import FORMAT_NAMES, Properties, check, owned
from wddmkms.display._kms_read import Reader
from wddmkms.display._quirks import is_implicitly_tiled, quirks_of
from wddmkms.display._state import CURSOR, Crtc, Plane, State, needs_modeset


class KmsDevice(Device):
    """Owns `fd`."""

    needs_flush = True  # until the driver says otherwise

    def __init__(self, fd: int) -> None:
        self.fd = fd
        self.driver = self._driver_name()
        self.quirks = quirks_of(self.driver)
        self.properties = Properties()
        self._seen: set[int] = set()  # every frame buffer that a modeset could wipe
        self._self_refreshing: list[Plane] = []
        self._cursors: dict[int, tuple[int, int, int]] = {}  # dead fb id: handle, width, height

    def _driver_name(self) -> str:
        version = owned(lib.drmGetVersion(self.fd), lib.drmFreeVersion, "asking for the driver")
        return str(ffi.string(version.name).decode())

    def is_gone(self) -> bool:
        """The kernel fails every ioctl of a card that was removed, before its driver is asked."""
        try:
            self._driver_name()
        except OSError:
            return True
        return False

    @abstractmethod
    def _commit(self, current: State, wanted: State) -> None: ...

    def read(self, probe: bool = False) -> State:
        return Reader(self.fd, self.properties, always_ramps=self.backend == "legacy").state(probe)

    def apply(self, current: State, wanted: State) -> None:
        wanted, revived = self._without_dead_cursors(wanted)
        leaving = {p.fb_id for p in current.planes if p.kind == CURSOR and p.fb_id}
        with ExitStack() as afterwards:
            # A handle has to be taken while the cursor's frame buffer still exists.
            for fb_id in leaving - wanted.frame_buffers():
                with log.survive("the cursor may not come back", OSError, priority=log.INFO):
                    afterwards.callback(self._keep_if_dead, fb_id, self._lookup(fb_id))
            if self.quirks.modeset_wipes_memory:
                self._seen |= current.frame_buffers() | wanted.frame_buffers()
                if any(c.active and needs_modeset(current, wanted, c.id) for c in wanted.crtcs):
                    afterwards.enter_context(self._pixels_kept())
            if self.quirks.layout_needs_modeset:
                current = self._switch_off_for_new_layouts(current, wanted)
            self._commit(current, wanted)
        if self.quirks.panel_needs_commit:
            panels = {c.crtc_id for c in wanted.connectors if c.internal and c.crtc_id}
            self._self_refreshing = [p for p in wanted.planes if p.crtc_id in panels]
            self.needs_flush |= bool(panels)
        for plane, cursor in revived:
            with log.survive("the cursor did not come back", OSError):
                check(lib.drmModeSetCursor(self.fd, plane.crtc_id, *cursor), "setting it")
                check(lib.drmModeMoveCursor(self.fd, plane.crtc_id, *plane.place[:2]), "moving it")
        # Last, so that a panel is never lit with no picture on it.
        for old, new in zip(current.connectors, wanted.connectors, strict=True):
            set_backlight(old.backlight, new.backlight)

    @contextmanager
    def _pixels_kept(self) -> Iterator[None]:
        """Around a modeset that wipes video memory."""
        kept = []
        for fb_id in self._seen:
            # Most often it has been freed since.
            with log.survive(f"frame buffer {fb_id} is not kept", OSError, priority=log.DEBUG):
                buffer = self.borrow(fb_id)
                kept.append((buffer, buffer.memory[:]))
        try:
            yield
        finally:
            for buffer, pixels in kept:
                buffer.memory[:] = pixels
                buffer.unmap()

    def _switch_off_for_new_layouts(self, current: State, wanted: State) -> State:
        """Makes a modeset of each flip to another format or pitch. Returns the new state."""

        def changes_layout(crtc: Crtc) -> bool:
            old, new = current.primary(crtc.id).fb_id, wanted.primary(crtc.id).fb_id
            if not crtc.active or new in (0, old) or needs_modeset(current, wanted, crtc.id):
                return False
            with log.survive("cannot tell how the old picture was laid out", FileNotFoundError):
                was, now = self.describe(old), self.describe(new)
                return (was.format, was.pitch) != (now.format, now.pitch)
            return True

        if not (crtcs := list(filter(changes_layout, current.crtcs))):
            return current
        log.info(f"{self.driver} needs a modeset to change the pixel format or the pitch")
        dark = current.put(*[crtc._replace(active=False) for crtc in crtcs])
        self._commit(current, dark)
        return dark

    def start_applying(self, current: State, wanted: State) -> None:
        """For planes and modes only. Where it can, it returns before the display has followed."""
        self._commit(current, wanted)

    def _keep_if_dead(self, fb_id: int, info: Any) -> None:
        """A legacy cursor's frame buffer dies with its plane. Its pixels can be set again."""
        try:
            self.describe(fb_id)
        except OSError:
            if info.handles[0]:
                if fb_id in self._cursors:
                    lib.drmCloseBufferHandle(self.fd, self._cursors[fb_id][0])
                self._cursors[fb_id] = (info.handles[0], info.width, info.height)
        else:
            self._close_handles(info)

    def _without_dead_cursors(
        self, state: State
    ) -> tuple[State, list[tuple[Plane, tuple[int, int, int]]]]:
        dead = [p for p in state.planes if p.kind == CURSOR and p.fb_id in self._cursors]
        if not dead:
            return state, []
        return state.put(*[p.off() for p in dead]), [(p, self._cursors[p.fb_id]) for p in dead]

    def allocate(self, width: int, height: int, pixel_format: str) -> Buffer:
        handle, pitch = self._create(width, height, pixel_format)
        return self._frame(handle, Layout(width, height, pitch, pixel_format))

    def allocate_as(self, layout: Layout) -> Buffer:
        padded_width = -(-layout.pitch // FORMATS[layout.format][1])
        handle, _ = self._create(padded_width, layout.height, layout.format)
        return self._frame(handle, layout)

    def _create(self, width: int, height: int, pixel_format: str) -> tuple[int, int]:
        """A dumb buffer's handle and pitch."""
        handle, pitch, size = ffi.new("uint32_t *"), ffi.new("uint32_t *"), ffi.new("uint64_t *")
        bits = 8 * FORMATS[pixel_format][1]
        check(
            lib.drmModeCreateDumbBuffer(self.fd, width, height, bits, 0, handle, pitch, size),
            f"allocating a {width}x{height} buffer",
        )
        return handle[0], pitch[0]

    def export(self, buffer: Buffer) -> int:
        out = ffi.new("int *")
        flags = lib.DRM_CLOEXEC | lib.DRM_RDWR
        check(lib.drmPrimeHandleToFD(self.fd, buffer.handle, flags, out), "exporting a buffer")
        return int(out[0])

    def take_in(self, dma_buf: int, layout: Layout) -> Buffer:
        handle = ffi.new("uint32_t *")
        check(lib.drmPrimeFDToHandle(self.fd, dma_buf, handle), "importing a buffer")
        return self._frame(handle[0], layout)

    def _frame(self, handle: int, layout: Layout) -> Buffer:
        with ExitStack() as undo:
            undo.callback(lib.drmCloseBufferHandle, self.fd, handle)
            fb_id = ffi.new("uint32_t *")
            code = int.from_bytes(FORMATS[layout.format][0], "little")
            # Handles, pitches and offsets. With no modifier, a dumb buffer is linear.
            planes = [handle, 0, 0, 0], [layout.pitch, 0, 0, 0], [0] * 4
            check(
                lib.drmModeAddFB2(self.fd, layout.width, layout.height, code, *planes, fb_id, 0),
                f"making a {layout.format} frame buffer",
            )
            undo.callback(lib.drmModeRmFB, self.fd, fb_id[0])
            buffer = Buffer(fb_id[0], layout, self._map(handle, layout), handle)
            undo.pop_all()
        return buffer

    def _map(self, handle: int, layout: Layout) -> mmap:
        offset = ffi.new("uint64_t *")
        check(lib.drmModeMapDumbBuffer(self.fd, handle, offset), "mapping a buffer")
        return mmap(self.fd, layout.pitch * layout.height, offset=offset[0])

    def _lookup(self, fb_id: int) -> Any:
        """For a master or root, the kernel opens handles here; the caller closes them."""
        found = lib.drmModeGetFB2(self.fd, fb_id)
        return owned(found, lib.drmModeFreeFB2, f"reading frame buffer {fb_id}")

    def _close_handles(self, info: Any) -> None:
        for handle in set(info.handles) - {0}:
            lib.drmCloseBufferHandle(self.fd, handle)

    def _layout(self, info: Any) -> Layout:
        told = bool(info.flags & lib.DRM_MODE_FB_MODIFIERS)
        tiled = told and info.modifier
        if not tiled and self.quirks.implicit_tiling and (handle := info.handles[0]):
            tiled = is_implicitly_tiled(self.driver, self.fd, handle, has_modifier=told)
        name = FORMAT_NAMES.get(info.pixel_format, "")
        return Layout(info.width, info.height, info.pitches[0], name, not tiled)

    def describe(self, fb_id: int) -> Layout:
        try:
            info = self._lookup(fb_id)
        except OSError as error:
            if error.errno != errno.ENODEV or self.is_gone():
                raise
            log.debug("the driver does not describe a frame buffer", error)
            return Layout(0, 0, 0, "", linear=False)
        try:
            return self._layout(info)
        finally:
            self._close_handles(info)

    def borrow(self, fb_id: int) -> Buffer:
        info = self._lookup(fb_id)
        try:
            layout = self._layout(info)
            if not layout.linear or not layout.format or info.offsets[0]:
                raise OSError(errno.EOPNOTSUPP, "the frame buffer is tiled or in a foreign format")
            # The mapping holds its own reference to the pixels.
            return Buffer(fb_id, layout, self._map(info.handles[0], layout), foreign=True)
        except PermissionError:  # amdgpu, of a buffer that the CPU cannot reach; root or not
            raise OSError(errno.EOPNOTSUPP, "the frame buffer cannot be mapped") from None
        finally:
            self._close_handles(info)

    def flush(self, buffer: Buffer, rect: Rect) -> None:
        # ENOSYS says that the driver scans out of our memory directly, and needs no flush.
        result = lib.drmModeDirtyFB(self.fd, buffer.fb_id, ffi.new("drmModeClip *", rect), 1)
        if result != -errno.ENOSYS:
            check(result, "flushing")
        elif self._self_refreshing:
            for plane in self._self_refreshing:
                if plane.fb_id == buffer.fb_id:
                    self._set_plane(plane)
        elif not buffer.foreign:
            self.needs_flush = False

    def _set_plane(self, plane: Plane) -> None:
        result = lib.drmModeSetPlane(
            self.fd, plane.id, plane.crtc_id, plane.fb_id, 0, *plane.place, *plane.source
        )
        check(result, "setting a plane")

    def free(self, buffer: Buffer) -> None:
        buffer.unmap()
        if not buffer.foreign:
            lib.drmModeRmFB(self.fd, buffer.fb_id)
            lib.drmCloseBufferHandle(self.fd, buffer.handle)

    def disown(self, buffer: Buffer) -> bool:
        with log.survive("CLOSEFB needs Linux 6.8", OSError, priority=log.INFO):
            check(lib.close_frame_buffer(self.fd, buffer.fb_id), "closing a frame buffer")
            lib.drmCloseBufferHandle(self.fd, buffer.handle)
            return True
        return False

    def close_copy(self) -> None:
        self._cursors.clear()
        self.close()

    def close(self) -> None:
        fd, self.fd = self.fd, -1
        if fd >= 0:
            for handle, _, _ in self._cursors.values():
                lib.drmCloseBufferHandle(fd, handle)
            os.close(fd)
