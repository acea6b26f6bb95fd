"""A device under a deadline, with its last known state and the buffers that are ours."""

import errno
import os
import time
from collections.abc import Callable, Collection
from functools import partial
from typing import TypeVar

from wddmkms import _log as log
from wddmkms.contract import _plan as plan
from wddmkms.contract._choose import Route, active_routes
from wddmkms.contract._picture import Picture
from wddmkms.contract._status import leaves_alternatives
from wddmkms.display._deadline import Deadline
from wddmkms.display._device import FORMATS, Buffer, Device, Layout
from wddmkms.display._open import apply_through
from wddmkms.display._state import CURSOR, PRIMARY, Plane, State, same_mode
from wddmkms.seat._master import Process

T = TypeVar("T")

_FIRST_FRAME_SECONDS = 2.0  # for a compositor that has just got its VT back


class TimedDevice:
    def __init__(self, device: Device, deadline: Deadline) -> None:
        self.raw = device
        self.deadline = deadline
        self.state = State((), (), ())
        self.touched = False  # whether anything was applied since this was last cleared
        self.pictures: list[Picture] = []
        self.spare: Picture | None = None
        self._meant = self.state  # what to go back to if a change that we gave up on lands

    def run(self, job: Callable[[], T], if_late: Callable[[T], object] | None = None) -> T:
        """`if_late` undoes a job that ends after we have given up on it."""
        return self.deadline.run(partial(self._telling_removal_apart, job), if_late)

    def _telling_removal_apart(self, job: Callable[[], T]) -> T:
        try:
            return job()
        except OSError as error:
            if error.errno != errno.ENODEV or self.raw.is_gone():
                raise
            raise OSError(errno.EOPNOTSUPP, f"the driver refuses ({error.strerror})") from error

    def read(self, probe: bool = False) -> State:
        self.state = self.run(lambda: self.raw.read(probe))
        return self.state

    def test(self, wanted: State) -> None:
        current = self.state
        self.run(lambda: self.raw.test(current, wanted))

    def apply(self, wanted: State) -> None:
        """A refusal leaves the state as it was, also on a device that stops half way."""
        current = self.state
        if wanted == current:
            self._meant = wanted
            return
        self.touched = True
        try:
            self._apply(current, wanted)
        except OSError as error:
            if leaves_alternatives(error):
                with log.survive("a refused change may be partly made", OSError):
                    now = self.read()
                    if (before := plan.as_before(now, current)) != now:
                        self._apply(now, before)
            raise

    def _apply(self, current: State, wanted: State) -> None:
        self._meant = current
        self.run(lambda: self.raw.apply(current, wanted), self._undo_late_change)
        self.state = self._meant = wanted

    def _undo_late_change(self, _: None) -> None:
        now = self.raw.read()
        self.raw.apply(now, plan.as_before(now, self._meant))

    def put_back(self, before: State) -> bool:
        """Apply an earlier state, as much of it as still exists. Never raises.

        The second try leaves out a cursor that has gone, and the third goes dark first.
        """
        for attempt in range(3):
            try:
                now = self.read()
                gone = self._gone(before, now, cursors=attempt > 0)
                if any(p.kind == PRIMARY and p.fb_id in gone for p in before.planes):
                    log.info("the frame buffer that was on the screen has gone")
                    return False
                if attempt == 2:  # there may be no room for two pictures at once
                    self.apply(plan.keep_only(now, ()))
                self.apply(plan.as_before(self.state, before, gone))
                return True
            except OSError as error:
                log.warning(f"try {attempt + 1} of 3 to put the display back failed", error)
        return False

    def put_back_for(self, master: Process, before: State) -> None:
        """If the displays went off as master returned to a program, which will never notice."""
        with log.survive(f"the picture of {master} may not be back", OSError):
            now = self.read()
            if plan.lost_its_modes(now, before):
                wanted = plan.as_before(now, before, self._gone(before, now, cursors=True))
                self.run(lambda: apply_through(master.copy_descriptor(), now, wanted))

    def put_back_black(self, before: State) -> bool:
        """As `put_back`, with black in place of each picture. Failing that, ours turn black."""
        with log.survive("there is no room for black pictures at the old modes", OSError):
            black = {}
            for route in active_routes(before):
                black[route.crtc_id] = self.new_black(route, fresh=True).buffer.fb_id
            if self.put_back(plan.with_pictures(before, black)):
                return True
        for picture in self.pictures:
            picture.original = None  # they are the desktop's own pixels
            picture.clear()
            with log.survive("cannot clear the screen", OSError):
                self.flush_whole(picture)
        return True

    def leave_pictures_up(self, *, wait: bool) -> None:
        """Freeing a picture switches its display off, which costs the next owner a modeset."""
        with log.survive("the display goes dark until its next owner draws", OSError):
            shown = self.state.frame_buffers()
            ours = [p for p in self.pictures if p.buffer.fb_id in shown and not p.buffer.foreign]
            for picture in ours:
                if self.run(partial(self.raw.disown, picture.buffer)):
                    self.pictures.remove(picture)
                    picture.surface.release()
                    picture.buffer.unmap()
            end = time.monotonic() + _FIRST_FRAME_SECONDS * wait
            while self.shows_ours() and time.monotonic() < end:
                time.sleep(0.02)
                self.read()

    def _gone(self, before: State, now: State, *, cursors: bool) -> set[int]:
        """The device itself can bring back a dead cursor, so at first those don't count."""
        suspects = {p.fb_id for p in before.planes if p.fb_id and (cursors or p.kind != CURSOR)}
        return {fb_id for fb_id in suspects - now.frame_buffers() if not self._exists(fb_id)}

    def _exists(self, fb_id: int) -> bool:
        try:
            self.describe(fb_id)
        except FileNotFoundError:
            return False
        return True

    def describe(self, fb_id: int) -> Layout:
        return self.run(lambda: self.raw.describe(fb_id))

    def shows_ours(self) -> bool:
        return any(p.buffer.fb_id in self.state.frame_buffers() for p in self.pictures)

    def _layout_to_keep(self, route: Route) -> Layout | None:
        """The live one, if we can draw in it and any other would cost a modeset."""
        if not self.raw.quirks.layout_needs_modeset:
            return None
        crtc, fb_id = self.state.crtc(route.crtc_id), self.state.primary(route.crtc_id).fb_id
        if fb_id and crtc.active and same_mode(crtc.mode, route.mode):
            with log.survive("cannot tell how the picture is laid out", FileNotFoundError):
                live, width, height = self.describe(fb_id), route.mode.width, route.mode.height
                if live.format in route.formats and live.pitch >= width * FORMATS[live.format][1]:
                    return Layout(width, height, live.pitch, live.format)
        return None

    def formats_for(self, route: Route) -> list[str]:
        """The route's, best first on this device."""
        live = self._layout_to_keep(route)
        return sorted(route.formats, key=lambda name: not live or name != live.format)

    def new_picture(self, route: Route, pixel_format: str = "", *, fresh: bool = False) -> Picture:
        """With `fresh` it is never the spare, which its owner would paint again."""
        pixel_format = pixel_format or self.formats_for(route)[0]
        live, spare = self._layout_to_keep(route), None if fresh else self.spare
        if live and live.format != pixel_format:
            live = None
        if (
            spare
            and spare.fits(route._replace(rotation=spare.rotation, formats=(pixel_format,)))
            and (not live or live.pitch == spare.buffer.layout.pitch)
        ):
            self.spare = None
            spare.turn(route.rotation)
            return spare
        if live:
            try:
                buffer = self.run(partial(self.raw.allocate_as, live), self.raw.free)
                return self.adopt(buffer, route.rotation)
            except OSError as error:
                if not leaves_alternatives(error):
                    raise
                log.info("cannot keep the pitch", error)
        size = route.mode.width, route.mode.height
        buffer = self.run(lambda: self.raw.allocate(*size, pixel_format), self.raw.free)
        return self.adopt(buffer, route.rotation)

    def new_black(self, route: Route, *, fresh: bool = False) -> Picture:
        if not route.formats:
            raise OSError(errno.EOPNOTSUPP, "the display takes no pixel format that we can write")
        picture = self.new_picture(route, fresh=fresh)
        picture.clear()
        return picture

    def borrow(self, fb_id: int) -> Buffer:
        return self.run(lambda: self.raw.borrow(fb_id), self.raw.free)

    def copy_from(self, plane: Plane, picture: Picture) -> str:
        """Copy what the plane shows. Returns why it could not; empty if it did."""
        from wddmkms.display._copy_picture import copy_picture, why_not_copyable

        if reason := why_not_copyable(plane, picture.buffer):
            return reason
        try:
            source = self.borrow(plane.fb_id)
        except OSError as error:
            return str(error.strerror)
        try:
            copy_picture(plane, source, picture.buffer)
        except ModuleNotFoundError:
            return f"copying {source.layout.format} needs numpy (Debian: python3-numpy)"
        finally:
            self.free(source)
        return ""

    def export(self, picture: Picture) -> int:
        """A dma-buf descriptor, which keeps the pixels after the card is closed."""
        return self.run(lambda: self.raw.export(picture.buffer), os.close)

    def take_in(self, dma_buf: int, layout: Layout, rotation: int) -> Picture:
        return self.adopt(
            self.run(lambda: self.raw.take_in(dma_buf, layout), self.raw.free), rotation
        )

    def adopt(self, buffer: Buffer, rotation: int) -> Picture:
        self.pictures.append(Picture(buffer, rotation))
        return self.pictures[-1]

    def free(self, buffer: Buffer) -> None:
        for _ in range(2):  # video memory is scarce enough for a second try
            with log.survive(f"cannot free frame buffer {buffer.fb_id}", OSError):
                return self.run(lambda: self.raw.free(buffer))
        return None

    def discard(self, picture: Picture) -> None:
        self.pictures.remove(picture)
        picture.surface.release()  # first, or the mapping could not be closed
        self.return_pixels(picture)
        self.free(picture.buffer)

    def return_pixels(self, picture: Picture) -> None:
        original, picture.original = picture.original, None
        if original is not None:
            picture.buffer.memory[:] = original
            with log.survive("another program's pixels may not be back on the screen", OSError):
                self.flush_whole(picture)

    def flush_whole(self, picture: Picture) -> None:
        buffer = picture.buffer
        self.run(lambda: self.raw.flush(buffer, (0, 0, *buffer.layout[:2])))

    def set_spare(self, picture: Picture) -> None:
        """The next `new_picture` that it fits takes it, and so needs no memory."""
        if self.spare is not None:
            self.discard(self.spare)
        self.spare = picture

    def collect(self, in_use: Collection[Picture | None]) -> None:
        """Free every picture that is not in use, on a plane or the spare."""
        shown = self.state.frame_buffers()
        for picture in list(self.pictures):
            on_plane = picture.buffer.fb_id in shown and not picture.buffer.foreign
            if not (picture in in_use or on_plane or picture is self.spare):
                self.discard(picture)

    def discard_all_but_spare(self) -> None:
        for picture in list(self.pictures):
            if picture is not self.spare:
                self.discard(picture)

    def _unmap_all(self) -> None:
        for picture in self.pictures:
            picture.surface.release()
            self.raw.leave(picture.buffer)
        self.pictures, self.spare = [], None

    def close(self) -> None:
        """Pictures that are up stay for as long as another descriptor shares ours."""
        if self.spare is not None:
            self.discard(self.spare)
        self._unmap_all()
        with log.survive("cannot close the card", OSError):
            self.run(self.raw.close)
        self.deadline.close()

    def close_copy(self) -> None:
        """In a forked child, which has no worker thread, and shares the parent's kernel objects."""
        self._unmap_all()
        self.raw.close_copy()
