"""For each clause, ways to break wddmkms or its device in that one respect."""

import errno
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from tests.check.boards import WithCrc, desk, panel
from wddmkms import Adapter, ColorFormat, ContractError, Fate, NtStatus, Origin, VidPn
from wddmkms.contract import _choose as choose
from wddmkms.contract import _plan as plan
from wddmkms.contract import _single_display as single
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._timed_device import TimedDevice
from wddmkms.display._blit import Surface
from wddmkms.display._state import CURSOR, neutral

ENABLE, WRITE = "system_display_enable", "system_display_write"
RELEASE = "stop_device_and_release_post_display_ownership"
ACQUIRE, START, COMMIT = "acquire_post_display_ownership", "start_device", "commit_vidpn"


class Break(NamedTuple):
    clause: str
    name: str
    says: str  # part of the reason that `check` has to give
    patch: Callable = lambda monkeypatch: None
    board: Callable = desk


def instead(name, act, owner=Adapter):
    """`act` gets the real function, and then its arguments."""

    def patch(monkeypatch):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, **named: act(real, *given, **named))

    return patch


def before(name, act):
    def wrapped(real, adapter, *given, **named):
        act(adapter)
        return real(adapter, *given, **named)

    return instead(name, wrapped)


def after(name, act):
    def wrapped(real, adapter, *given, **named):
        result = real(adapter, *given, **named)
        act(adapter)
        return result

    return instead(name, wrapped)


def tells(name, **wrong):
    return instead(name, lambda real, *given: replace(real(*given), **wrong))


def skipped(name, owner=Adapter):
    return instead(name, lambda *_, **__: None, owner)


def with_flags(flags, act):
    """In place of a commit with these flags."""
    return instead(
        COMMIT,
        lambda real, a, vidpn, given=0: (
            act(partial(real, a), vidpn) if given == flags else real(a, vidpn, given)
        ),
    )


def swallowing(name):
    def wrapped(real, *given, **named):
        try:
            return real(*given, **named)
        except ContractError:
            return None

    return instead(name, wrapped)


def refuse(*_):
    raise ContractError(NtStatus.UNSUCCESSFUL, "broken")


def crash(*_):
    raise OSError(errno.EIO, "broken")


def change(adapter, new):
    device = adapter._ownership.device
    device.apply(new(device.read()))


def power_off(adapter):
    change(adapter, lambda state: plan.powered(state, False))


def blink(adapter):
    state = adapter._ownership.device.read()
    change(adapter, lambda _: plan.powered(state, not any(c.active for c in state.crtcs)))
    change(adapter, lambda _: state)


def speck(adapter):
    adapter.system_display_fill(0x080808, 300, 200, 1, 1)


def keep_tint(adapter):
    change(
        adapter,
        lambda state: state.put(state.crtcs[0]._replace(look=_saved(adapter).crtcs[0].look)),
    )


def keep_cursor(adapter):
    change(
        adapter, lambda state: state.put(*[p for p in _saved(adapter).planes if p.kind == CURSOR])
    )


def _saved(adapter):
    return adapter._ownership.saved


def tile(adapter):
    buffer, device = adapter._ownership.outputs[0].picture.buffer, adapter._ownership.device.raw
    device.buffers[buffer.fb_id] = buffer._replace(layout=buffer.layout._replace(linear=False))


def unmap(adapter):
    layout = adapter._ownership.outputs[0].picture.buffer.layout
    adapter._ownership.surface = Surface(bytearray(layout.pitch * layout.height), *layout[:4], 0)


def flash(adapter):
    device, output = adapter._ownership.device, adapter._ownership.outputs[0]
    unpainted = device.new_picture(output.route, "XRGB8888")
    change(adapter, lambda state: plan.show(state, output.route, unpainted.buffer.fb_id))


def others_off_first(real, search, route, *given):
    search._attempt(plan.keep_only(search._device.state, [route]))
    return real(search, route, *given)


def clears_late(real, search, route):
    paint, search._paint = search._paint, lambda *_: None
    found = real(search, route)
    paint(found[0].picture, route)
    return found


def leaves_others(real, *given, **named):
    return real(*given, **{**named, "others": single.Others.STAY_IF_THEY_CAN})


def no_black(real, search, other, ours):
    return Fate.KEPT


def never_probes(real, device, probe=False):
    return real(device)


def prefers_idle(real, state, wanted, lid_closed, **named):
    return real(plan.keep_only(state, ()), wanted, lid_closed, **named)


def panel_last(real, state, *given):
    return sorted(real(state, *given), key=lambda r: state.connector(r.connector_ids[0]).internal)


def never_undoes(monkeypatch):
    monkeypatch.setattr(TimedDevice, "apply", lambda device, new: device._apply(device.state, new))


def hides_cause(real, *given):
    try:
        real(*given)
    except ContractError as error:
        raise ContractError(error.status, "it failed") from None


def blends(real, adapter, source, *given, **named):
    dimmed = bytes(byte * source[3] // 255 for byte in source)
    real(adapter, dimmed, *given, **named)


def ignores_stride(real, adapter, source, *given, stride=None, **named):
    real(adapter, source, *given, **named)


def clamps(real, adapter, source, x=0, y=0, **named):
    real(adapter, source, max(x, 0), max(y, 0), **named)


def overruns_row(adapter):
    buffer = adapter._ownership.outputs[0].picture.buffer
    buffer.memory[4 * buffer.layout.width] += 1


def see_through(adapter):
    adapter._ownership.outputs[0].picture.buffer.memory[3] = 0


def other_blitter(index, value):
    """The blitter itself is wrong, for `check` as for the adapter."""

    def wrapped(real, surface, *given):
        real(surface, *given[:index], value, *given[index + 1 :])

    return instead("__init__", wrapped, Surface)


def imports(adapter):
    sys.modules[f"imported_late_{len(sys.modules)}"] = sys


def forgets_imports(patch):
    def wrapped(monkeypatch):
        monkeypatch.setattr(sys, "modules", sys.modules.copy())
        patch(monkeypatch)

    return wrapped


def needs_monitor(adapter):
    if not any(t.connected and t.id == 1 for t in adapter.targets()):
        refuse()


def no_light_without_monitor(real, adapter, vidpn, flags=0):
    gone = flags == 1 and not adapter._ownership.device.read(probe=True).connectors[0].modes
    real(adapter, vidpn, 3 if gone else flags)


class ShowsOnlyCommits(WithCrc):
    """It says that it needs no flush, and does."""

    def apply(self, current, wanted):
        super().apply(current, wanted)
        self._sent = {c.id: WithCrc.sent(self, c.id) for c in wanted.crtcs if c.mode}

    def sent(self, crtc_id):
        return self._sent[crtc_id]


class KeepsGamma(WithCrc):
    """Its state says that the table is gone, but the hardware still has it."""

    _tinted = False

    def apply(self, current, wanted):
        super().apply(current, wanted)
        self._tinted |= any(crtc.look != neutral(crtc.look) for crtc in wanted.crtcs)

    def sent(self, crtc_id):
        return super().sent(crtc_id), self._tinted


BREAKS = [
    Break("E1", "a pixel is left", "not our own black", after(ENABLE, speck)),
    Break("E1", "it is not cleared", "not our own black", skipped("clear", single.Picture)),
    Break("E2", "it stays off", "stayed dark", after(ENABLE, power_off)),
    Break("E3", "no error", "status is SUCCESS", swallowing(ENABLE)),
    Break("E3", "no probe", "status is SUCCESS", instead("read", never_probes, TimedDevice)),
    Break("E3", "it blinks first", "screen changed", before(ENABLE, blink)),
    Break("E4", "others stay", "could be off", instead("light_alone", leaves_others, single)),
    Break("E4", "never black", "could be black", instead("darken", no_black, single._Search)),
    Break("E4", "fates untold", "result differs", tells(ENABLE, other_displays={})),
    Break("E5", "a modeset to the same mode", "modeset", before(ENABLE, blink)),
    Break("E5", "wrong format", "result", tells(ENABLE, color_format=ColorFormat.A8R8G8B8)),
    Break(
        "E6",
        "below the minimum",
        "status is SUCCESS",
        instead("enable_routes", lambda real, *given, **_: real(*given, any_size=True), choose),
        partial(panel, (480, 320)),
    ),
    Break("E6", "16 bits", "24 bits", lambda m: m.setattr(choose, "TRUE_COLOUR", ("RGB565",))),
    Break(
        "E7",
        "flags count",
        "status is UNSUCCESSFUL",
        instead(
            ENABLE, lambda real, a, target=None, flags=0: (flags and refuse()) or real(a, target)
        ),
    ),
    Break(
        "E7",
        "an idle display is taken",
        "passed over",
        instead("enable_routes", prefers_idle, choose),
    ),
    Break("E8", "it imports", "imported", forgets_imports(before(ENABLE, imports))),
    Break("E8", "arm does nothing", "allocated", skipped("arm")),
    Break("E9", "the cursor stays", "still on", after(ENABLE, keep_cursor)),
    Break("E9", "the tint stays", "still on", after(ENABLE, keep_tint)),
    Break("E9", "sideways", "upright", other_blitter(5, 270), partial(panel, rotation=90)),
    Break("W1", "no error", "status is SUCCESS", swallowing(WRITE)),
    Break("W2", "alpha is blended", "alpha", instead(WRITE, blends)),
    Break("W2", "the stride is ignored", "stride", instead(WRITE, ignores_stride)),
    Break(
        "W2",
        "not opaque",
        "alpha",
        after(WRITE, see_through),
        partial(panel, formats=("ARGB8888",)),
    ),
    Break("W3", "a pixel beside it", "block is wrong", after(WRITE, speck)),
    Break("W3", "red and blue swapped", "block is wrong", other_blitter(4, "XBGR8888")),
    Break("W3", "upside down", "block is wrong", other_blitter(5, 180)),
    Break(
        "W3",
        "the pitch is ignored",
        "block is wrong",
        other_blitter(3, 3200),
        partial(panel, pitch=4096),
    ),
    Break("W4", "moved, not clipped", "not clipped", instead(WRITE, clamps)),
    Break("W4", "a short source is taken", "status is SUCCESS", swallowing(WRITE)),
    Break(
        "W4",
        "past the row's end",
        "between the rows",
        after(WRITE, overruns_row),
        partial(panel, pitch=4096),
    ),
    Break("W5", "no flush", "not told", skipped("flush", Ownership)),
    Break(
        "W5",
        "a short flush",
        "not told",
        instead("flush", lambda real, o, r: real(o, (*r[:3], r[3] - 1)), Ownership),
    ),
    Break("W5", "the driver never sends it", "by the crc", board=partial(desk, ShowsOnlyCommits)),
    Break("R1", "it goes off", "dark", after(RELEASE, power_off)),
    Break("R2", "no error", "status is SUCCESS", swallowing(RELEASE)),
    Break(
        "R3",
        "others go off first",
        "had been switched off",
        instead("_show", others_off_first, single._Search),
    ),
    Break("R3", "never black", "could be black", instead("darken", no_black, single._Search)),
    Break("R4", "a modeset to the same mode", "modeset", before(RELEASE, blink)),
    Break("R4", "wrong pitch", "result", tells(RELEASE, pitch=4)),
    Break(
        "R5", "none in use is tried", "kept at its mode", instead("_current", lambda *_: (), choose)
    ),
    Break("R6", "nothing is lit", "is lit", after(RELEASE, power_off)),
    Break("R6", "not the panel", "built-in", instead("release_routes", panel_last, choose)),
    Break("R7", "a pixel is left", "not black", after(RELEASE, speck)),
    Break("R7", "the cursor stays", "still on", after(RELEASE, keep_cursor)),
    Break("R8", "the tint stays", "still bent", after(RELEASE, keep_tint)),
    Break("R8", "the driver keeps it", "by the crc", board=partial(desk, KeepsGamma)),
    Break("R9", "tiled", "tiled", after(RELEASE, tile)),
    Break("R10", "other memory is mapped", "CPU wrote", after(RELEASE, unmap)),
    Break(
        "R11",
        "cleared once it shows",
        "before it was black",
        instead("light", clears_late, single._Search),
    ),
    Break(
        "R12",
        "16 bits",
        "R5G6B5",
        instead("release_routes", lambda real, *given: real(*given, ("RGB565",)), choose),
    ),
    Break("R12", "another is told", "A8R8G8B8", tells(RELEASE, color_format=ColorFormat.A8R8G8B8)),
    Break(
        "R13",
        "the target asked for",
        "not lit",
        instead(RELEASE, lambda real, a, t: replace(real(a, t), target_id=t)),
    ),
    Break("R13", "wrong ACPI id", "ACPI", tells(RELEASE, acpi_id=0x400)),
    Break("R13", "a guessed address", "address", tells(RELEASE, physical_address=0xFD000000)),
    Break("R14", "a size is told", "reported", tells(RELEASE, width=640)),
    Break("R15", "close takes it down", "went with", skipped("hand_on", Ownership)),
    Break("R16", "it needs acquire", "status is UNSUCCESSFUL", before(RELEASE, refuse)),
    Break(
        "R16", "not offered", "support_non_vga", tells("query_adapter_info", support_non_vga=False)
    ),
    Break("A1", "wrong size", "result", tells(ACQUIRE, height=1)),
    Break("A1", "wrong origin", "origin", tells(ACQUIRE, origin=Origin.HANDOFF)),
    Break("S1", "a modeset to the same mode", "modeset", before(START, blink)),
    Break("S2", "visible", "not black", after(START, lambda a: a.set_source_visibility(True))),
    Break("S2", "no signal", "lost its signal", after(START, power_off)),
    Break("S3", "never visible", "did not show", skipped("set_source_visibility")),
    Break("S3", "a flash", "in between", before("set_source_visibility", flash)),
    Break("S4", "no error", "status is SUCCESS", swallowing(START)),
    Break("S4", "not undone", "did not come back", never_undoes),
    Break("T1", "it does nothing", "still up", skipped("stop_device")),
    Break("T1", "a leak", "not freed", skipped("discard_all_but_spare", TimedDevice)),
    Break("T2", "it does nothing", "still up", skipped("reset_device")),
    Break("T2", "it raises", "raised", after("reset_device", crash)),
    Break(
        "C1",
        "it waits",
        "not those asked for",
        with_flags(0, lambda commit, vidpn: commit(vidpn, 2)),
    ),
    Break("C1", "it does nothing", "left out", skipped(COMMIT), panel),
    Break("C2", "it stays on", "is lit", with_flags(3, lambda commit, vidpn: commit(vidpn, 0))),
    Break("C3", "it stays off", "come back", with_flags(1, lambda commit, vidpn: commit(vidpn, 3))),
    Break("C3", "it needs a monitor", "no monitor", instead(COMMIT, no_light_without_monitor)),
    Break(
        "C4",
        "lit for a frame",
        "lit up",
        with_flags(2, lambda commit, v: (commit(v, 0), commit(v, 3))),
    ),
    Break("C4", "not adopted", "another mode", with_flags(2, lambda *_: None), panel),
    Break(
        "C5",
        "lit for a frame",
        "lit up",
        with_flags(0, lambda commit, v: (commit(v, 1), commit(v, 3))),
    ),
    Break("C5", "it fails", "status is UNSUCCESSFUL", with_flags(0, refuse)),
    Break("C6", "the write is lost", "not shown", skipped(WRITE)),
    Break(
        "C7",
        "the top bit",
        "status is SUCCESS",
        with_flags(1 << 31, lambda commit, _: commit(VidPn(), 1)),
    ),
    Break("C8", "not undone", "changed the screen", never_undoes),
    Break("C8", "no cause", "not passed on", instead(COMMIT, hides_cause)),
    Break("C9", "it needs a monitor", "status is UNSUCCESSFUL", before(START, needs_monitor)),
]
