"""What a painter draws, and on what, so that lazy imports, codecs and patterns get loaded."""

AWKWARD_TEXT = "\x1b[1mcaf\udcc3\udca9\x1b[0m\t\0e\u0301 \u4e2d"


class NoCanvas:
    def system_display_write(
        self, source: bytes | bytearray, x: int = 0, y: int = 0, **geometry: int | None
    ) -> None:
        pass

    def system_display_fill(self, color: int, x: int, y: int, width: int, height: int) -> None:
        pass
