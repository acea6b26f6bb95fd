"""`check` on sound adapters of many kinds, and on ones that it cannot test."""

import errno
from itertools import count

import pytest

from tests.check.boards import Board, WithCrc, WithCrcThatFails, by_clause, desk, panel
from tests.check.boards import with_verdict as rows
from tests.contract.rig import head
from wddmkms import ContractError
from wddmkms.check import _capture as capture
from wddmkms.display._device import FORMATS

ALONE = {"E4", "R3", "R5", "R14"}
BARE = ALONE | {"E9", "R8"}
HANDOFF = {"R1", "R4", "R6", "R7", "R9", "R10", "R11", "R12", "R13", "R15"}


def untested(board):
    report = board.check()
    assert rows(report, "failed") == {}
    assert all(rows(report, "not testable").values())
    return set(rows(report, "not testable"))


@pytest.mark.parametrize("name", FORMATS)
def test_one_fixed_mode_in_each_format_with_a_padded_pitch(name):
    has_32_bits = name in ("XRGB8888", "ARGB8888")
    board = panel((642, 480), (name,), pitch=2688)
    assert untested(board) == (BARE if has_32_bits else BARE | HANDOFF)


@pytest.mark.parametrize("rotation", [90, 180, 270])
def test_a_turned_panel(rotation):
    assert untested(panel((480, 640), rotation=rotation)) == BARE - {"E9"}


@pytest.mark.parametrize("size", [(480, 320), (128, 32), (1280, 400)])
def test_a_small_panel_passes_e6_by_refusing(size):
    report = panel(size).check()
    assert rows(report, "failed") == {}
    assert "no display has 640x480" in rows(report, "passed")["E6"]


def test_a_small_panel_beside_a_monitor():
    small = head("DSI-1", (480, 320), sizes=((480, 320),), internal=True)
    assert untested(Board(small, head("HDMI-A-1", None))) == {"R14"}


def test_a_display_that_cannot_go_off_may_stay_black():
    class Stubborn(Board):
        def objection(self, state):
            both = all(map(self.state.is_lit, self.state.connectors))
            by_the_rig = state.primary(20).fb_id and self.is_grey(state.primary(20).fb_id)
            stays = both and not by_the_rig and not state.is_lit(state.connectors[1])
            return "it stays" if stays else super().objection(state)

        def is_grey(self, fb_id):
            return self.buffers[fb_id].memory[0] in (0x55, 0x60)

    assert {"E4", "R3"} <= set(rows(Stubborn(head("DP-1"), head("DP-2", None)).check(), "passed"))


def test_a_listed_mode_that_is_refused_is_not_tested_at():
    class Choosy(Board):
        def objection(self, state):
            mode = state.crtcs[0].mode
            return "too small" if mode and mode.width == 640 else super().objection(state)

    assert {"E1", "E5", "W3", "R7"} <= set(rows(Choosy(head("DP-1")).check(), "passed"))


def test_pixels_that_cannot_be_read_pass_nothing():
    class Unreadable(Board):
        def borrow(self, fb_id):
            raise OSError(errno.EOPNOTSUPP, "the frame buffer cannot be mapped")

    assert {"E1", "W2", "W3", "W4", "R7", "R11", "S2", "C6"} <= untested(desk(Unreadable))


class WithConstantCrc(WithCrc):
    def sent(self, crtc_id):
        return 0


class WithRestlessCrc(WithCrc):
    frames = count()

    def sent(self, crtc_id):
        return next(self.frames)


@pytest.mark.parametrize("kind", [WithCrc, WithCrcThatFails, WithConstantCrc, WithRestlessCrc])
def test_a_crc_is_used_only_if_it_follows_the_picture(kind, monkeypatch):
    board = desk(kind)
    monkeypatch.setattr(capture, "captures", board.captures)
    report, judge = board.check(), "crc" if kind is WithCrc else "frame buffer"
    assert report["pixels_judged_by"] == by_clause(report)["W3"]["pixels_judged_by"] == judge
    assert rows(report, "failed") == {}
    assert set(rows(report, "not testable")) == (set() if kind is WithCrc else {"W5"})


@pytest.mark.parametrize("scenarios", [0, 7, 17])
def test_an_interrupted_check_gives_no_report_and_puts_the_screen_back(scenarios):
    played = count()
    assert desk().check(lambda: next(played) == scenarios) is None


def test_a_monitor_with_no_mode_is_an_error_that_names_it():
    with pytest.raises(ContractError, match="DP-1 has no mode"):
        Board(head("DP-1", None, sizes=())).check()
