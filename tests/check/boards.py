"""In-memory adapters for `check` to run on."""

import errno
import zlib
from contextlib import closing

from tests.contract.rig import access_where, build, head
from wddmkms.check import _capture as capture
from wddmkms.check._run import run_check
from wddmkms.contract._ownership import Ownership
from wddmkms.display._memory import MemoryDevice
from wddmkms.display._state import DISCONNECTED


class Board(MemoryDevice):
    """`facts` are those of its `DisplayAccess`."""

    needs_flush = True
    card = None

    def __init__(self, *heads, pitch=None, bare=False, **facts):
        built = build(*heads)
        super().__init__(built.state, pitch)
        self.buffers, self._ids, self.facts = built.buffers, built._ids, facts
        if bare:  # as simpledrm: no cursor, overlay or gamma
            self.state = self.state._replace(
                crtcs=tuple(c._replace(look=(), gamma_size=0) for c in self.state.crtcs),
                planes=tuple(self.state.primary(c.id) for c in self.state.crtcs),
            )

    def open(self):
        access = access_where(**self.facts)
        access.card = self.card
        return Ownership(self, access)

    def check(self, interrupted=bool):
        before = self.state
        with closing(self.open()) as ownership:
            report = run_check(ownership, None, interrupted, self.open)
        assert self.state == before
        return report


def desk(kind=Board, **keywords):
    """It has all that any clause needs."""
    heads = (
        head("DP-1", formats=("XRGB8888", "ARGB8888", "RGB565"), sizes=((800, 600), (640, 480))),
        head("eDP-1", None, internal=True, sizes=((800, 600), (640, 480))),
        head("DP-2", None, status=DISCONNECTED, sizes=()),
    )
    return kind(*heads, other_adapter_is_lit=True, **keywords)


def panel(size=(800, 600), formats=("XRGB8888",), rotation=0, **keywords):
    """One display with one mode."""
    only = head("DSI-1", size, sizes=(size,), formats=formats, rotation=rotation)
    return Board(only, bare=True, **keywords)


class WithCrc(Board):
    """It sends what its memory and its state say, and needs no flush."""

    needs_flush = False

    def sent(self, crtc_id):
        memory = bytearray(self.buffers[self.state.primary(crtc_id).fb_id].memory)
        del memory[3::4]
        return zlib.crc32(memory), self.state.crtc(crtc_id).look, len(self.state.planes_on(crtc_id))

    def captures(self, _, route):
        yield capture.Capture("crc", lambda: self.sent(route.crtc_id))


class WithCrcThatFails(WithCrc):
    def sent(self, crtc_id):
        raise OSError(errno.EPERM, "the kernel is locked down")


def by_clause(report):
    return {row["clause"]: row for row in report["clauses"]}


def with_verdict(report, verdict):
    """Clause to why."""
    return {row["clause"]: row["why"] for row in report["clauses"] if row["verdict"] == verdict}
