"""Word of adapters, monitors and keyboards that come and go."""

from contextlib import suppress
from typing import Any

from wddmkms.seat._cards import udev


class Hotplug:
    """Listens to the kernel, so it needs no udevd. Without libudev it reports nothing."""

    def __init__(self, *subsystems: str) -> None:
        self._monitor: Any = None
        with suppress(ImportError, OSError):
            import pyudev

            monitor = pyudev.Monitor.from_netlink(udev(), source="kernel")
            for subsystem in subsystems:
                monitor.filter_by(subsystem)
            monitor.start()
            self._monitor = monitor

    def fds(self) -> list[int]:
        return [] if self._monitor is None else [self._monitor.fileno()]

    def changed(self, ready: set[int]) -> bool:
        if ready.isdisjoint(self.fds()):
            return False
        seen = False
        try:
            while self._monitor.poll(timeout=0) is not None:
                seen = True
        except OSError:  # the queue overflowed
            return True
        return seen
