"""Emergencies and failed units, as the journal records them.

No read position is kept in libsystemd, because rotation and the flush from /run to /var move
entries to other files and may renumber them. What survives is an entry's monotonic time and
its fields. So each look walks back from the newest matching entry to the last time seen, and
a cursor is the boot and that time.
"""

import math
import re
import select
import time
from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from wddmkms import _log as log
from wddmkms.report._event import Event, this_boot
from wddmkms.report._ignored import IgnoredTriggers
from wddmkms.report._journal_tail import tail
from wddmkms.report._report import local_time, new_report
from wddmkms.report._sd_journal import Reader, load_decompressors
from wddmkms.report._senders import Senders
from wddmkms.report.units._failures import Found, WatchedUnits
from wddmkms.seat._memory_lock import resident_file_bytes

__all__ = ["Event", "Journal"]

EVENT_LIMIT = 100  # from one call; the next brings more
_RETRY_SECONDS = 2.0
_MOST_IGNORED = 20  # entries read for the log of ignored triggers at one look
# libsystemd keeps what it has read mapped, and in the armed service locked, until the handle is
# closed. So the handle is replaced once it holds this much: a little later, and not while an
# emergency may be about to arrive.
_MOST_MAPPED = 1 << 20
_REPLACE_SECONDS = 2.0
_IDENTITY = ("MESSAGE", "_PID", "_SOURCE_REALTIME_TIMESTAMP")

_Key = tuple[int, int]  # an entry's monotonic time, and a hash of its identity


class _Emergency(NamedTuple):
    """An event whose stream, if it came through one, has yet to be looked at."""

    event: Event
    stream: str


class Journal:
    """Call `events` once at the start, then whenever `fileno` is readable or `timeout` is over.

    `after` is the cursor of the last event that an earlier run handled. Without one from this
    boot, the past yields only its first emergency; it ends at the monotonic time `started`, or
    now. Raises OSError without libsystemd.
    """

    def __init__(
        self,
        units: Sequence[str],
        after: str = "",
        *,
        started: float = math.inf,
        directory: str | None = None,
        boot: str = "",
    ) -> None:
        boot = boot or this_boot()
        self._directory = directory
        self._boot = f"_BOOT_ID={boot}"
        self._cursor_prefix = f"b={boot};m="
        self._units = WatchedUnits(units, self._boot)
        self._wanted = [(self._boot, "PRIORITY=0", "_UID=0"), *self._units.matches()]
        self._since = 0
        self._seen: set[int] = set()  # entries stamped exactly `_since`
        self._backlog: list[Event] = []
        self._due = True
        self._senders = Senders()
        self._ignored = IgnoredTriggers()
        self._ignored_until = -1
        self._replace_at = math.inf

        self._reader = Reader(directory)
        load_decompressors()  # now, while there is a disk
        self._resident = resident_file_bytes()
        # Reopening changes libsystemd's descriptor; this one stays.
        self._epoll = select.epoll()
        self._epoll.register(self._reader.fd, select.EPOLLIN)
        self._stale = self._is_empty()
        if handled := re.search(self._cursor_prefix + "([0-9a-f]+)", after):
            self._ignored_until = int(handled[1], 16)
            self._since = self._ignored_until + 1
        else:
            self._skip_the_past(started * 1e6)

    def fileno(self) -> int:
        return self._epoll.fileno()

    def close(self) -> None:
        self._epoll.close()
        self._reader.close()

    def timeout(self) -> float | None:
        """Seconds after which `events` is due even though `fileno` is not readable."""
        if self._due:
            return 0.0
        wait = _RETRY_SECONDS if self._stale else self._reader.timeout()
        if self._replace_at == math.inf:
            return wait
        left = max(0.0, self._replace_at - time.monotonic())
        return left if wait is None else min(wait, left)

    def events(self) -> list[Event]:
        """What is new, oldest first. Housekeeping waits for a call that has nothing to report."""
        self._due = False
        self._stale |= self._reader.process()
        events, self._backlog = self._backlog + self._new_events(), []
        if not events:
            self._log_ignored()
        if not events and self._stale:
            self._reopen()
            events = self._new_events()
        elif not events and time.monotonic() >= self._replace_at:
            events = self._replace_reader()
        if not self._due:
            self._units.follow_restarts(self._reader)
        if not events:
            self._note_growth()
        return events

    def tail(self, event: Event, session_pid: int = 0) -> tuple[str, ...]:
        """The log of the run that failed, or for an emergency the journal's last lines."""
        lines = tail(self._reader, event, session_pid, self._boot)
        self._note_growth()
        return lines

    def _is_empty(self) -> bool:
        return not any(True for _ in self._reader.walk((self._boot,)))

    def _reopen(self) -> None:
        """libsystemd does not watch a journal directory that is made or mounted after it opens."""
        with log.survive("cannot reopen the journal", OSError):
            self._adopt(Reader(self._directory))
            self._stale = self._is_empty()

    def _note_growth(self) -> None:
        resident = resident_file_bytes()
        self._resident = min(self._resident, resident)  # a frame buffer may have gone since
        if resident - self._resident > _MOST_MAPPED:
            self._replace_at = min(self._replace_at, time.monotonic() + _REPLACE_SECONDS)

    def _replace_reader(self) -> list[Event]:
        """Change to a handle that has read nothing. Returns what came meanwhile."""
        old, self._replace_at = self._reader, math.inf
        try:
            # A journal that is all in /run is no reason to touch a disk. When it moves to /var,
            # its files in /run go, and that leads to `_reopen`.
            new = Reader(self._directory, runtime_only=not old.has_persistent_files())
        except OSError as error:
            log.warning("cannot reopen the journal to free memory", error)
            self._resident = resident_file_bytes()  # so the next try waits for more growth
            return []
        # The new handle wakes us for what is written from now on, and this last look through the
        # old one finds what was written before.
        self._stale |= old.process()
        events = self._new_events()
        if old.has_persistent_files() and not new.has_persistent_files():
            log.warning("the journal's files on disk cannot be opened again; keeping them open")
            new.close()
            self._resident = resident_file_bytes()
        else:
            self._adopt(new)
        return events

    def _adopt(self, reader: Reader) -> None:
        self._epoll.register(reader.fd, select.EPOLLIN)
        self._epoll.unregister(self._reader.fd)
        self._reader.close()
        self._reader = reader
        self._resident, self._replace_at = resident_file_bytes(), math.inf

    def _cursor(self, monotonic: int) -> str:
        return f"{self._cursor_prefix}{monotonic:x}"

    def _skip_the_past(self, end: float) -> None:
        reader = self._reader
        times = (reader.monotonic() for _ in reader.walk(*self._wanted))
        newest = next((when for when in times if when < end), -1)
        self._since = newest + 1
        for _ in reader.walk(self._wanted[0], oldest_first=True):
            if reader.monotonic() > newest:
                break
            if not self._senders.objection(reader.field):
                # The newest cursor, so that a restart skips the same past.
                self._backlog += self._confirm(self._emergency(self._cursor(newest)))
                break

    def _log_ignored(self) -> None:
        """A short walk of its own, so that a flood from users never delays root's emergency."""
        reader, until = self._reader, self._ignored_until
        for _ in islice(reader.walk((self._boot, "PRIORITY=0")), _MOST_IGNORED):
            if (monotonic := reader.monotonic()) <= until:
                break
            self._ignored_until = max(self._ignored_until, monotonic)
            if reason := self._senders.objection(reader.field):
                self._ignored.note("the emergency", reader.field("MESSAGE"), reason)

    def _new_events(self) -> list[Event]:
        reader = self._reader
        found: deque[tuple[_Key, _Emergency | Found]] = deque(maxlen=EVENT_LIMIT)
        known = {(self._since, identity) for identity in self._seen}
        seen = set(known)
        for _ in reader.walk(*self._wanted):
            if (monotonic := reader.monotonic()) < self._since:
                break
            key = monotonic, hash(tuple(map(reader.field, _IDENTITY)))
            if key not in seen and (entry := self._entry(monotonic)):
                self._due |= len(found) == EVENT_LIMIT
                found.appendleft((key, entry))
            seen.add(key)
        if self._due:  # the newest did not fit
            seen = known | {key for key, _ in found}
        if seen:
            self._since = max(seen)[0]
            self._seen = {identity for monotonic, identity in seen if monotonic == self._since}
        events = []
        for (monotonic, _identity), each in found:
            if isinstance(each, _Emergency):
                events += self._confirm(each)
            else:
                event = self._units.event(reader, each)
                events.append(event._replace(cursor=self._cursor(monotonic), when=monotonic / 1e6))
        return events

    def _entry(self, monotonic: int) -> _Emergency | Found | None:
        field = self._reader.field
        if field("PRIORITY") != "0":
            return self._units.found(self._reader)
        return None if self._senders.objection(field) else self._emergency(self._cursor(monotonic))

    def _emergency(self, cursor: str) -> _Emergency:
        field, when = self._reader.field, local_time(self._reader.realtime())
        event = Event(new_report(field("MESSAGE"), time=when), cursor=cursor)
        return _Emergency(event, field("_STREAM_ID"))

    def _confirm(self, emergency: _Emergency) -> list[Event]:
        """Every line of `systemd-cat -p emerg` has priority 0. Among others, one chose its own."""
        event, stream = emergency
        lesser = [(f"_STREAM_ID={stream}", f"PRIORITY={number}") for number in range(1, 8)]
        if stream and any(True for _ in self._reader.walk(*lesser)):
            reason = "it is one line of a program's output, which may repeat a user's text"
            self._ignored.note("the emergency", event.report.message, reason)
            return []
        return [event]
