"""`kexec-args` beside today's command line. The guest tests boot with what it prints."""

import pytest

from tests.contract.rig import build, head
from wddmkms.holder._kexec import video_arguments


@pytest.mark.parametrize(
    ("today", "suffix"),
    [
        ("quiet", ""),
        ("video=DP-1:e", "e"),
        ("video=DP-1:1024x768@60D quiet", "D"),
        ("video=DP-10:e video=DP-1:1024x768", ""),
        ("video=DP-1:rotate=90", ",rotate=90"),
        (
            "video=DP-1:640x480e,reflect_x,margin_left=8,tv_mode=PAL",
            "e,reflect_x,margin_left=8,tv_mode=PAL",
        ),
        ("video=DP-1:panel_orientation=left_side_up", ""),
    ],
)
def test_forcing_and_options_carry_over(today, suffix):
    state = build(head("DP-1"), head("DP-2", None)).state
    assert video_arguments(state, today) == [f"video=DP-1:800x600@60{suffix}"]
