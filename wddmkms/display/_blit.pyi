from typing import Any, final

# x1, y1, x2, y2 in the buffer's own (unrotated) pixels; x2 and y2 are exclusive.
_Rect = tuple[int, int, int, int]

@final
class Surface:
    """Draws upright pictures into a pixel buffer that it never reads."""

    @property
    def width(self) -> int: ...
    @property
    def height(self) -> int: ...
    def __new__(
        cls, memory: Any, width: int, height: int, pitch: int, pixel_format: str, rotation: int, /
    ) -> Surface: ...
    def write(
        self,
        source: Any,
        x: int,
        y: int,
        width: int | None,
        height: int | None,
        stride: int | None,
        /,
    ) -> _Rect | None: ...
    def fill(self, color: int, x: int, y: int, width: int, height: int, /) -> _Rect | None: ...
    def release(self) -> None: ...

def paths() -> tuple[str, ...]: ...
def current_path() -> str: ...
def use_path(name: str, /) -> None: ...
