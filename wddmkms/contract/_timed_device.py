"""A device under a deadline, with the books on its state and on the buffers that are ours."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TypeVar

from wddmkms.contract import _plan as plan
from wddmkms.contract._choose import Route
from wddmkms.contract._picture import Picture
from wddmkms.contract._status import is_refusal
from wddmkms.display._deadline import Deadline
from wddmkms.display._device import Buffer, Device
from wddmkms.display._state import CURSOR, PRIMARY, Plane, State

T = TypeVar("T")


class TimedDevice:
    def __init__(self, device: Device, deadline: Deadline) -> None:
        self.raw = device
        self.deadline = deadline
        self.state = State((), (), ())
        self.touched = False  # whether anything was applied since this was last cleared
        self.pictures: list[Picture] = []
        self.spare: Picture | None = None
        self._meant = self.state

    def run(self, job: Callable[[], T]) -> T:
        return self.deadline.run(job)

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
            if is_refusal(error):
                with suppress(OSError):
                    now = self.read()
                    if (before := plan.as_before(now, current)) != now:
                        self._apply(now, before)
            raise

    def _apply(self, current: State, wanted: State) -> None:
        self._meant = current
        self.deadline.run(lambda: self.raw.apply(current, wanted), self._undo_late_change)
        self.state = self._meant = wanted

    def _undo_late_change(self, _: None) -> None:
        now = self.raw.read()
        self.raw.apply(now, plan.as_before(now, self._meant))

    def put_back(self, before: State) -> bool:
        """Apply an earlier state, as much of it as still exists. Never raises."""
        for attempt in range(3):
            try:
                now = self.read()
                gone = self._gone(before, now, cursors=attempt > 0)
                if any(p.kind == PRIMARY and p.fb_id in gone for p in before.planes):
                    return False
                if attempt == 2:  # there may be no room for two pictures at once
                    self.apply(plan.keep_only(now, ()))
                self.apply(plan.as_before(self.state, before, gone))
                return True
            except OSError:
                continue
        return False

    def _gone(self, before: State, now: State, *, cursors: bool) -> set[int]:
        """The device itself can bring back a dead cursor, so at first those don't count."""
        suspects = {p.fb_id for p in before.planes if p.fb_id and (cursors or p.kind != CURSOR)}
        return {fb_id for fb_id in suspects - now.frame_buffers() if not self._exists(fb_id)}

    def _exists(self, fb_id: int) -> bool:
        try:
            self.run(lambda: self.raw.describe(fb_id))
        except FileNotFoundError:
            return False
        return True

    def shows_ours(self) -> bool:
        return any(p.buffer.fb_id in self.state.frame_buffers() for p in self.pictures)

    def new_picture(self, route: Route, pixel_format: str) -> Picture:
        spare = self.spare
        if spare and spare.fits(route) and spare.buffer.layout.format == pixel_format:
            self.spare = None
            return spare
        size = route.mode.width, route.mode.height
        buffer = self.deadline.run(lambda: self.raw.allocate(*size, pixel_format), self.raw.free)
        return self.adopt(buffer, route.rotation)

    def borrow(self, fb_id: int) -> Buffer:
        return self.deadline.run(lambda: self.raw.borrow(fb_id), self.raw.free)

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
        finally:
            self.free(source)
        return ""

    def adopt(self, buffer: Buffer, rotation: int) -> Picture:
        self.pictures.append(Picture(buffer, rotation))
        return self.pictures[-1]

    def free(self, buffer: Buffer) -> None:
        for _ in range(2):
            with suppress(OSError):
                return self.run(lambda: self.raw.free(buffer))
        return None

    def discard(self, picture: Picture) -> None:
        self.pictures.remove(picture)
        picture.surface.release()
        self.return_pixels(picture)
        self.free(picture.buffer)

    def return_pixels(self, picture: Picture) -> None:
        original, picture.original = picture.original, None
        if original is not None:
            buffer = picture.buffer
            buffer.memory[:] = original
            with suppress(OSError):
                self.run(lambda: self.raw.flush(buffer, (0, 0, *buffer.layout[:2])))

    def collect(self, in_use: Collection[Picture | None]) -> None:
        """Free every picture that is not in use, on a plane or in reserve."""
        shown = self.state.frame_buffers()
        for picture in list(self.pictures):
            on_plane = picture.buffer.fb_id in shown and not picture.buffer.foreign
            if not (picture in in_use or on_plane or picture is self.spare):
                self.discard(picture)
