"""A frame buffer with the blitter that draws into it, and what a display is given to show."""

from typing import NamedTuple

from wddmkms.contract._choose import Route
from wddmkms.display._device import Buffer


class Picture:
    def __init__(self, buffer: Buffer, rotation: int) -> None:
        self.buffer = buffer
        self.rotation = rotation
        self.surface = buffer.surface(rotation)
        self.prepared = False  # painted in advance by whoever made it the spare
        # Another program's pixels, which go back when we are done.
        self.original = buffer.memory[:] if buffer.foreign else None

    def clear(self) -> None:
        self.surface.fill(0, 0, 0, self.surface.width, self.surface.height)

    def turn(self, rotation: int) -> None:
        """What was painted in advance is then the wrong way up."""
        if rotation != self.rotation:
            self.surface.release()
            self.rotation, self.surface = rotation, self.buffer.surface(rotation)
            self.prepared = False

    def fits(self, route: Route) -> bool:
        layout = self.buffer.layout
        return (
            (layout.width, layout.height) == (route.mode.width, route.mode.height)
            and layout.format in route.formats
            and self.rotation == route.rotation
        )


class Output(NamedTuple):
    """A route and its surface. While the source is not visible, `black` shows in its place."""

    route: Route
    picture: Picture
    visible: bool = True
    black: Picture | None = None

    @property
    def fb_id(self) -> int:
        shown = self.picture if self.visible else self.black
        return shown.buffer.fb_id if shown else 0
