"""The config's `[health.UNIT]` sections."""

from typing import NamedTuple


class Health(NamedTuple):
    unit: str
    command: tuple[str, ...] = ()
    interval: float = 10.0
    frame_timeout: float | None = None


def read_health(
    sections: object, units: tuple[str, ...], problems: list[str]
) -> tuple[Health, ...]:
    return ()
