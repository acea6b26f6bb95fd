"""Stands between the adapter under test and its driver, to see the calls and to spoil some."""

import errno
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from wddmkms.display._device import Buffer, Device, Rect
from wddmkms.display._state import DISCONNECTED, State

REFUSAL = "refused by check, as a test"


class InterceptedDevice:
    """Whatever is not named here goes straight to the device."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self.commits: list[State] = []
        self.flushes: list[tuple[int, Rect]] = []  # that the driver took, by frame buffer
        self.allocations = 0
        self.before_commit: Callable[[State], object] | None = None
        self.stop_interfering()

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._device, name)
        return partial(self._allocate, found) if name.startswith("allocate") else found

    def stop_interfering(self) -> None:
        self.refuse(lambda _: False)
        self._unplugged: Collection[int] = ()
        self._seen_unplugged: Collection[int] = ()

    def refuse(self, states: Callable[[State], bool], *, late: bool = False) -> None:
        """With `late` the change is made and then fails, as can happen in legacy KMS."""
        self._is_refused, self._late = states, late

    def unplug(self, connector_ids: Collection[int]) -> None:
        """They read as empty from the next probe on.

        Forcing a connector off in sysfs would outlast a kill. It also drops the monitor's EDID,
        which some drivers read only once, so that bochs loses its modes until the next boot.
        """
        self._unplugged = connector_ids

    def read(self, probe: bool = False) -> State:
        if probe:
            self._seen_unplugged = self._unplugged
        state = self._device.read(probe)
        gone = map(state.connector, self._seen_unplugged)
        return state.put(*[c._replace(status=DISCONNECTED, modes=()) for c in gone])

    def _raise_if_refused(self, wanted: State, *, late: bool) -> None:
        if late == self._late and self._is_refused(wanted):
            raise OSError(errno.EINVAL, REFUSAL)

    def test(self, current: State, wanted: State) -> None:
        self._raise_if_refused(wanted, late=False)
        self._device.test(current, wanted)

    def apply(self, current: State, wanted: State) -> None:
        self._raise_if_refused(wanted, late=False)
        if self.before_commit is not None:
            self.before_commit(wanted)
        self._device.apply(current, wanted)
        self.commits.append(wanted)
        self._raise_if_refused(wanted, late=True)

    def _allocate(self, allocate: Callable[..., Buffer], *arguments: object) -> Buffer:
        """Most drivers hand out zeros, which would hide a picture that nobody cleared."""
        buffer = allocate(*arguments)
        buffer.memory[:] = b"\x33" * len(buffer.memory)
        self.allocations += 1
        return buffer

    def flush(self, buffer: Buffer, rect: Rect) -> None:
        self._device.flush(buffer, rect)
        self.flushes.append((buffer.fb_id, rect))
