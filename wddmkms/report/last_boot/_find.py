"""Which saved crash, if any, ended the boot before this one.

No record says which boot it is from. So each boot notes the records that it finds, and one that
the next boot finds besides is new; that needs no clock. Only where there is no such note do the
times decide, and a crash that they leave in doubt counts as old.
"""

import os
import time
from functools import cached_property

from wddmkms import _log as log
from wddmkms.report._event import this_boot
from wddmkms.report.kernel._explain import explain_with_tail
from wddmkms.report.last_boot import _boots as boots
from wddmkms.report.last_boot import _note as notes
from wddmkms.report.last_boot._kdump import saved_by_kdump
from wddmkms.report.last_boot._note import LastCrash, Note, Search
from wddmkms.report.last_boot._pstore import has_backend, saved_in_pstore
from wddmkms.report.last_boot._saved import KDUMP, SOURCES, Reader, SavedCrash

VMCORE = "/proc/vmcore"
_REBOOT_SECONDS = 15 * 60  # from a crash to the next boot, with a dump and a server's self-test
_SURVIVED_SECONDS = 5 * 60  # a journal that goes on for this long after an oops
_QUIET_SECONDS = 24 * 3600  # from the last entry that reached the disk, to the crash
# Marks outlive their records, since a source may be away for a boot.
_MOST_MARKS_OF_THE_GONE = 1000
_LINES_KEPT = 60


def last_crash(*, remember: bool = False) -> LastCrash | None:
    """The same all through a boot. Raises PermissionError if the answer might have been another.

    With `remember`, all that is saved by now is old in every later boot.
    """
    note, reader = notes.load(), Reader()
    search = Search(this_boot(), time.time(), has_backend())
    earlier, known = note.search if note else None, None
    if note and note.search.boot == search.boot:
        earlier, known = note.earlier, note.found
    seen = note.seen if note else ()
    marks = set(seen)
    saved = [*saved_by_kdump(reader), *saved_in_pstore(reader)]
    unseen = [each for each in saved if not each.is_among(marks)]
    found = known or _Judge(earlier).choose(unseen)
    # The crash kernel's boot shows nothing, so it must leave the records new.
    if remember and not os.path.exists(VMCORE):
        present = dict.fromkeys(mark for each in saved for mark in each.all_marks())
        gone = [mark for mark in seen if mark not in present][-_MOST_MARKS_OF_THE_GONE:]
        note = Note(search, earlier, (*gone, *present), found)
        if not notes.save_for_next_boot(note) and earlier and not known:
            # That note may be many boots old, and would make one crash new in each of them.
            found = _Judge(None).choose(unseen)
            note = note._replace(earlier=None, found=found)
        notes.save_for_this_boot(note)
    if found is None and reader.denied:
        raise reader.denied
    return found


def note_as_shown() -> None:
    if (note := notes.load()) and note.found:
        notes.save_for_this_boot(note._replace(found=note.found._replace(shown=True)))


class _Judge:
    def __init__(self, earlier: Search | None) -> None:
        self._earlier = earlier
        self._began, self._enabled = boots.boot_began(), boots.enabled_at()

    @cached_property
    def _before(self) -> boots.Boot | None:
        """Asked for only once there is a record to judge, so most boots never run journalctl."""
        return boots.boot_before()

    def choose(self, unseen: list[SavedCrash]) -> LastCrash | None:
        recent = []
        for each in unseen:
            if doubt := self._why_old(each) or self._why_survived(each):
                log.info(f"{each.path} is not the last boot's end: {doubt}")
            else:
                recent.append(each)
        if not recent:
            return None
        # Several are new after crashes that came too early in their boots for a search.
        latest = max(recent, key=lambda each: (each.time or 0, each.is_fatal))
        others = [each for each in recent if each.source != latest.source]
        same = [latest, *(each for each in others if set(each.words) & set(latest.words))]
        best = min(same, key=lambda each: SOURCES.index(each.source))
        crash, lines = explain_with_tail(best.read())
        when = min((each.time for each in same if each.time and each.is_fatal), default=None)
        return LastCrash(
            crash._replace(kind=crash.kind or "other"),  # that it was saved tells of a crash
            () if crash.kind else lines[-_LINES_KEPT:],
            when or best.time,
            best.source,
            best.path,
        )

    def _why_old(self, saved: SavedCrash) -> str:
        earlier, before, when = self._earlier, self._before, saved.time
        was_searched = (
            earlier is not None
            and (earlier.had_pstore or saved.source == KDUMP)
            and earlier.time >= self._enabled
        )
        if saved.is_surely_last or (
            was_searched and earlier and before and before.id == earlier.boot
        ):
            return ""
        if when and before and when < before.began:
            return "the journal has a later boot"
        if was_searched:
            return ""
        if when is None:
            return "it has no time"
        if when < max(self._enabled, earlier.time if earlier else 0):
            return "the machine has run since"
        return "" if earlier or self._fits_the_clock(when) else "it is not from just before now"

    def _fits_the_clock(self, when: float) -> bool:
        # A board with no clock may start each boot at the same time, before all its crashes.
        latest = time.time() if boots.has_clock() else self._began
        before = self._before
        if before and when <= before.last_entry + _QUIET_SECONDS:
            return when <= latest
        return self._began - _REBOOT_SECONDS <= when <= latest

    def _why_survived(self, saved: SavedCrash) -> str:
        if saved.is_fatal:
            return ""
        if saved.time and saved.time > self._began and boots.has_clock():
            return "the oops came in this boot"  # pstore.update_ms, or a remount, shows it at once
        before, orderly = self._before, notes.last_orderly_boot()
        last = before.id if before else self._earlier and self._earlier.boot
        if orderly and orderly == last:
            return "that boot was shut down in order after the oops"
        if saved.time and before and before.last_entry > saved.time + _SURVIVED_SECONDS:
            return "the kernel went on after the oops"
        return ""
