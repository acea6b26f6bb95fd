"""The kernel's events about adapters, monitors and keyboards that come and go."""

from typing import Any

from wddmkms import _log as log
from wddmkms.seat._cards import udev

# A splash or a compositor opens a new card at once, and must not find us its master just then.
SETTLE_SECONDS = 3.0


class Hotplug:
    """Listens to the kernel, so it needs no udevd. Without libudev it reports nothing."""

    def __init__(self, *subsystems: str) -> None:
        self._monitor: Any = None
        with log.survive("hotplug events will not be heard", ImportError, OSError):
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
        except OSError as error:  # the queue overflowed
            log.info("some hotplug events were lost", error)
            return True
        return seen
