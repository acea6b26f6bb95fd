"""The failures of the system's watched services, as systemd tells of them on D-Bus.

That is at once, and needs no journald. Only a failure that lasts counts. A service passes through
"failed" on its way to a restart too, so systemd is asked what became of it. The answer also shows
whether the signals were systemd's: anybody can send us one, but only systemd can answer.
"""

import re
import time
from collections.abc import Sequence
from fnmatch import translate
from itertools import islice
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.report._event import EXIT_CODES, Event, full_unit_name
from wddmkms.report.units._failures import Failure
from wddmkms.report.units._name import Unit, valid_run
from wddmkms.report.units._sd_bus import Bus, Kind, Message, Value

_SYSTEMD, _MANAGER = "org.freedesktop.systemd1", "/org/freedesktop/systemd1"
_UNITS = f"{_MANAGER}/unit"
_DBUS, _DAEMON = "org.freedesktop.DBus", "/org/freedesktop/DBus"
_ENTERED = "InactiveEnterTimestampMonotonic"
_OF_A_SERVICE = {"Result": b"s", "NRestarts": b"u", "ExecMainCode": b"i", "ExecMainStatus": b"i"}
_OF_A_UNIT = {"ActiveState": b"s", _ENTERED: b"t", "Job": b"(uo)", "InvocationID": b"ay"}
_NEWS_SECONDS = 5.0  # an older failure is one that systemd repeats, as it does at a reload
_JOURNAL_SECONDS = 1.0  # for the journal to tell first, where it knows more
_RETRY_SECONDS = 5.0
_MOST_MESSAGES = 64  # at one look, so that a flood delays no emergency
_MOST_SERVICES = 128


class _Service(NamedTuple):
    """Properties from its last signals. `unit` is empty unless it has failed."""

    service: dict[str, Value]
    unit: dict[str, Value]


def _label(name: str) -> str:
    """As sd_bus_path_encode(3) escapes it."""
    return re.sub("^[0-9]|[^A-Za-z0-9]", lambda found: f"_{ord(found[0]):02x}", name)


def _name_at(path: str) -> str:
    label = path.removeprefix(f"{_UNITS}/")
    return re.sub("_([0-9a-f]{2})", lambda found: chr(int(found[1], 16)), label)


def _match(name: str) -> str:
    where = (
        f"path='{_UNITS}/{_label(name)}'" if Unit(name).is_valid else f"path_namespace='{_UNITS}'"
    )
    return f"type='signal',sender='{_SYSTEMD}',member='PropertiesChanged',{where}"


class BusFailures:
    """Call `events` whenever one of `fds` is readable, or `seconds` are over."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = [name for name in map(full_unit_name, names) if "/" not in name]
        self._watched = re.compile("|".join(map(translate, self._names)))
        self._bus: Bus | None = None
        self._retry_at = 0.0
        self._started = time.monotonic()
        self._has_more = False
        self._services: dict[tuple[str, str], _Service] = {}  # by sender and path
        self._questions: dict[int, str] = {}  # the path, by the call's cookie
        self._told: dict[str, float] = {}  # the time of the failure, by path
        self._later: list[tuple[float, Event]] = []
        self.connect()

    def connect(self) -> None:
        """Again now and then, since the bus may start after us. No timer wakes us for that."""
        if self._bus is not None or not self._names or time.monotonic() < self._retry_at:
            return
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        try:
            self._bus = bus = Bus()
            for match in dict.fromkeys(map(_match, self._names)):
                bus.call(_DBUS, _DAEMON, f"{_DBUS}.AddMatch", match)
            bus.call(_SYSTEMD, _MANAGER, f"{_SYSTEMD}.Manager.Subscribe")
            self._has_more = True
        except OSError as error:
            self._disconnect(error)

    def _disconnect(self, error: Exception) -> None:
        log.debug("only the journal tells of failed units", error)
        bus, self._bus, self._has_more = self._bus, None, False
        self._questions.clear()
        if bus is not None:
            log.info("systemd cannot be heard on D-Bus", error)
            bus.close()

    def fds(self) -> list[int]:
        return [self._bus.fd] if self._bus else []

    def seconds(self) -> float | None:
        if self._has_more:
            return 0.0
        return self._later[0][0] - time.monotonic() if self._later else None

    def events(self, ready: set[int]) -> list[Event]:
        now, events = time.monotonic(), []
        while self._later and self._later[0][0] <= now:
            events.append(self._later.pop(0)[1])
        if self._bus is not None and (self._has_more or self._bus.fd in ready):
            try:
                count = 0
                for message in islice(self._bus.messages(), _MOST_MESSAGES):
                    count += 1
                    events += self._read(self._bus, message)
                self._has_more = count == _MOST_MESSAGES
            except (OSError, ValueError) as error:
                self._disconnect(error)
        return events

    def _read(self, bus: Bus, message: Message) -> list[Event]:
        kind = message.kind
        if kind is Kind.SIGNAL:
            with log.survive("passing over a signal", OSError, ValueError, priority=log.DEBUG):
                self._note(bus, message)
        elif kind is not Kind.CALL and (path := self._questions.pop(message.answers, "")):
            found = self._services.get((message.sender, path))
            if kind is Kind.REPLY and found and found.unit and message.variant(b"s") == "failed":
                return self._confirmed(path, found)
        elif kind is Kind.ERROR:
            raise OSError(f"D-Bus: {message.read(b's')}")
        return []

    def _note(self, bus: Bus, signal: Message) -> None:
        path = signal.path
        name, key = _name_at(path), (signal.sender, path)
        if not (Unit(name).is_valid and self._watched.match(name)):
            return
        interface = signal.read(b"s")
        if interface == f"{_SYSTEMD}.Service":  # it comes just before the unit's own
            self._services.pop(key, None)
            self._services[key] = _Service(dict(signal.properties(_OF_A_SERVICE)), {})
            if len(self._services) > _MOST_SERVICES:
                del self._services[next(iter(self._services))]
        elif interface == f"{_SYSTEMD}.Unit" and key in self._services:
            unit = {}
            for each, value in signal.properties(_OF_A_UNIT):
                # With a job, it is about to be started again, or systemd will say so once more.
                if (each == "ActiveState" and value != "failed") or (each == "Job" and value):
                    del self._services[key]
                    return
                unit[each] = value
            if len(unit) == len(_OF_A_UNIT) and len(self._questions) < _MOST_SERVICES:
                self._services[key].unit.update(unit)
                question = (f"{_DBUS}.Properties.Get", f"{_SYSTEMD}.Unit", "ActiveState")
                self._questions[bus.call(_SYSTEMD, path, *question)] = path

    def _confirmed(self, path: str, found: _Service) -> list[Event]:
        now, when = time.monotonic(), int(found.unit[_ENTERED]) / 1e6
        oldest = max(self._started, now - _NEWS_SECONDS)
        run = valid_run(str(found.unit["InvocationID"]))
        if when < oldest or self._told.get(path) == when or not run:
            return []
        self._told = {each: at for each, at in self._told.items() if at >= oldest} | {path: when}
        name, service = _name_at(path), found.service
        result, status = str(service.get("Result", "")), service.get("ExecMainStatus", 0)
        code = EXIT_CODES.get(str(service.get("ExecMainCode")), "")
        event = Failure(Unit(name), name, run, result).event(code, str(status))
        event = event._replace(when=when, is_final=True)
        # The journal has the failures before this one, and the status of an ExecStartPre=.
        if service.get("NRestarts") or not status:
            self._later.append((now + _JOURNAL_SECONDS, event))
            return []
        return [event]
