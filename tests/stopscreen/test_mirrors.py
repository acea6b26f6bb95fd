"""`mirror` and `rotate` on in-memory adapters, for what no virtual driver can be made to do."""

import errno
from typing import NamedTuple

import pytest

from tests.contract.rig import GREY, build, head
from wddmkms import _log as log
from wddmkms.contract._choose import likely_route
from wddmkms.contract._enabled import Fate
from wddmkms.contract._ownership import Ownership
from wddmkms.display._state import DISCONNECTED
from wddmkms.paint._style import Style
from wddmkms.report._report import new_report
from wddmkms.seat._access import DisplayAccess
from wddmkms.stopscreen import _display_finder, _mirrors
from wddmkms.stopscreen._display_finder import DisplayChoice, DisplayFinder
from wddmkms.stopscreen._incident import Incident

BLUE = Style().background
INCIDENT = Incident(new_report("Disk failed"))
SMALL = (640, 480)


class Card(NamedTuple):
    path: str
    is_fbdev: bool = False

    def displays(self):
        return True, True


class Access(DisplayAccess):
    def displaced_desktop(self):
        return self.owned_vt is not None


@pytest.fixture
def logged(monkeypatch):
    entries = []
    monkeypatch.setattr(log, "outputs", [lambda entry: entries.append(entry.text)])
    monkeypatch.setattr(log, "_recent", {})
    return entries


@pytest.fixture
def show(monkeypatch, logged):
    finders = []

    def show(*devices, mirror=True, console=0, prepare=None, **choice):
        def open_ownership(path, force):
            access = Access()
            access.card = Card(path)
            return Ownership(devices[int(path)], access)

        cards = [Card(str(number)) for number in range(len(devices))]
        for module in (_display_finder, _mirrors):
            monkeypatch.setattr(module, "ranked_cards", lambda: cards)
            monkeypatch.setattr(module, "card_at", Card)
            monkeypatch.setattr(module, "is_same_card", lambda card, path: card.path == path)
        monkeypatch.setattr(_display_finder, "open_ownership", open_ownership)
        monkeypatch.setattr(_display_finder, "console_rotation", lambda: console)
        displays, choice = [], DisplayChoice(mirror=mirror, **choice)
        finders.append(finder := DisplayFinder(choice, Style(qr=False), prepare, displays.append))
        finder.open(INCIDENT)
        (finder.display,) = displays
        return finder

    yield show
    finders[0].close()


def with_screen(device):
    return [name for name in device.lit() if BLUE in device.shown(name)]


def pixels(device, name):
    return device.buffers[device.state.primary(device.connector(name).crtc_id).fb_id].memory[:]


def test_the_first_frame_waits_for_no_other_monitor_and_none_loses_its_mode(show):
    device, second = build(head("DP-1"), head("DP-2", SMALL), dirty=True), build(head("DP-3"))
    before = device.state, second.state
    finder = show(device, second)
    assert BLUE in device.history[0]["DP-1"] and device.history[0]["DP-2"] == {GREY}
    assert device.calls[: device.calls.index("apply")].count("allocate") == 1
    assert with_screen(device) + with_screen(second) == ["DP-1", "DP-2", "DP-3"]
    assert device.is_plain("DP-2") and not device.modesets and not second.modesets
    finder.close()
    assert (device.state, second.state) == before


def test_without_mirror_the_others_go_dark(show):
    device, second = build(head("DP-1"), head("DP-2")), build(head("DP-3"))
    show(device, second, mirror=False)
    assert device.lit() == ["DP-1"] and second.calls == []


def test_monitors_of_one_size_each_get_every_change(show):
    device, second = build(head("DP-1"), head("DP-2")), build(head("DP-3"))
    finder, seen = show(device, second), set()
    for percent in (10, 60):
        finder.rest(new_report(f"Now {percent}" + " and more" * (60 - percent)), "")
        finder.progress(percent)
        seen |= {pixels(device, "DP-1"), pixels(device, "DP-2"), pixels(second, "DP-3")}
    assert len(seen) == 2 and len(device.flushes) == 2 * len(second.flushes) == 8


def test_each_has_its_own_rotation_and_a_clone_is_parted_for_that(show):
    heads = head("DP-1"), head("DP-2", clone=0), head("DSI-1", clone=0, rotation=90)
    finder = show(device := build(*heads), target="DP-1", console=180)
    pictures = [output.picture for output in finder.screen.ownership.outputs]
    assert [picture.rotation for picture in pictures] == [180, 90]
    assert with_screen(device) == ["DP-1", "DP-2", "DSI-1"]
    assert pixels(device, "DP-1") == pixels(device, "DP-2") != pixels(device, "DSI-1")


def test_a_dark_monitor_is_lit_and_an_unplugged_one_gives_up_its_crtc(show):
    heads = head("DP-1"), head("DP-2", status=DISCONNECTED), head("DP-3", None), head("DP-4", None)
    finder = show(device := build(*heads, crtcs=2))
    assert device.lit() == with_screen(device) == ["DP-1", "DP-3"]
    assert finder.display.other_displays == {2: Fate.OFF, 3: Fate.MIRRORED}


def test_a_monitor_that_fails_goes_dark_and_is_logged(show, logged):
    device = build(head("DP-1"), head("DP-2", SMALL, sizes=[SMALL]), head("DP-3"))
    device.no_room = lambda *size: size[:2] == SMALL
    device.buffers[1001] = (old := device.buffers[1001])._replace(
        layout=old.layout._replace(linear=False)
    )
    show(device)
    assert device.lit() == with_screen(device) == ["DP-1", "DP-3"]
    assert any("not on DP-2: video memory is full" in text for text in logged)


def test_where_only_one_monitor_can_have_it_that_one_does(show):
    device = build(head("DP-1"), head("DP-2"))
    device.refuse = lambda state: "too much" * (sum(crtc.active for crtc in state.crtcs) > 1)
    show(device)
    assert device.lit() == with_screen(device) == ["DP-1"]


@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENODEV, errno.EACCES])
@pytest.mark.parametrize("call", range(11))
def test_no_fault_of_a_second_adapter_costs_the_others_their_screen(show, logged, call, number):
    first, third = (build(head(name, SMALL)) for name in ("DP-1", "DP-4"))
    second = build(head("DP-2", SMALL), head("DP-3", SMALL))
    before, second.faults = second.state, {call: number}
    finder = show(first, second, third)
    finder.rest(INCIDENT.report, "")
    finder.progress(5)
    assert with_screen(first) + with_screen(third) == ["DP-1", "DP-4"]
    assert any("injected" in text for text in logged)
    finder.close()
    assert second.state == before and len(second.buffers) == 2


def test_a_desktops_old_frame_comes_back_on_no_adapter(show):
    finder = show(first := build(head("DP-1")), second := build(head("DP-2")))
    ours = finder.screen.ownership.access.owned_vt = object()
    first.plug("DP-1", DISCONNECTED)
    finder.show(INCIDENT.report, [INCIDENT])
    assert finder.card_path == "1" and finder.owned_vt is ours and with_screen(second)
    assert first.history[-1] == {"DP-1": set()}
    finder.screen.ownership.access.owned_vt = None


def test_a_frame_that_was_painted_another_way_up_is_used_and_painted_again(show):
    def prepare(ownership):
        picture = ownership.device.new_black(likely_route(ownership.read(), None, False))
        picture.prepared = True
        ownership.device.set_spare(picture)
        device.no_room = lambda *_: True

    device, plain = build(head("DP-1")), build(head("DP-2"))
    finder = show(device, plain, prepare=lambda o: o.card.path == "0" and prepare(o), rotate="left")
    assert (finder.display.width, finder.display.height) == (600, 800) and len(device.buffers) == 2
    assert pixels(device, "DP-1") == pixels(plain, "DP-2") != bytes(device.buffers[1000].memory)
