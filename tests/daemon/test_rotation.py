"""Which way up: each source, and the order among them."""

import os

import pytest

from tests.contract.rig import build, head
from wddmkms.daemon import _rotation
from wddmkms.daemon._rotation import console_rotation, screen_rotation
from wddmkms.seat import _fbcon, _runtime


@pytest.fixture
def console(tmp_path, monkeypatch):
    for module, name in ((_fbcon, "_TURNS"), (_fbcon, "_DRIVERS"), (_rotation, "_COMMAND_LINE")):
        monkeypatch.setattr(module, name, str(tmp_path / name))
    monkeypatch.setattr(_runtime, "FOLDER", str(tmp_path))

    def console(turns=0, bound=True, command_line="quiet"):
        (tmp_path / "_TURNS").write_text(f"{turns}\n")
        (tmp_path / "_COMMAND_LINE").write_text(f"{command_line}\n")
        drivers = ("(M) frame buffer device", bound), ("(S) dummy device", not bound)
        for number, (name, is_bound) in enumerate(drivers):
            (folder := tmp_path / f"_DRIVERS/vtcon{number}").mkdir(parents=True)
            (folder / "name").write_text(f"{name}\n")
            (folder / "bind").write_text(f"{int(is_bound)}\n")

    return console


def state_with(panel=0, plane_bits=1):
    state = build(head("DSI-1", rotation=panel), head("DP-1", None)).state
    return state.put(state.primary(20)._replace(look=(("rotation", plane_bits),)))


@pytest.mark.parametrize(
    ("rotate", "panel", "plane_bits", "degrees"),
    [
        ("normal", 90, 4, 0),
        ("left", 180, 4, 90),
        ("inverted", 0, 1, 180),
        ("right", 90, 1, 270),
        (None, 90, 4, 90),
        (None, 0, 2, 90),
        (None, 0, 4, 180),
        (None, 0, 1 | 16 | 32, 180),
        (None, 0, 8 | 16 | 32, 90),
        (None, 0, 1 | 16, 270),
        (None, 0, 1, 270),
    ],
)
def test_the_order(console, rotate, panel, plane_bits, degrees):
    console(turns=1)
    assert screen_rotation(rotate, state_with(panel, plane_bits), 1) == degrees


def test_a_dark_monitor_follows_the_console_unless_that_follows_a_panel(console):
    console(turns=1)
    assert screen_rotation(None, state_with(), 2) == 270
    assert screen_rotation(None, state_with(panel=270), 2) == 0


@pytest.mark.parametrize(
    ("command_line", "degrees"),
    [
        ("fbcon=rotate:1", 270),
        ("fbcon=font:VGA8x8,rotate:3,nodefer quiet", 90),
        ('"fbcon=rotate:2"', 180),
        ("fbcon=rotate:1 fbcon=rotate:0", 0),
        ("fbcon=rotate:1 fbcon=map:1 fbcon=rotate:", 270),
        ("fbcon=rotate:5", 0),
        ("fbcon=rotate:x", 0),
        ("not.fbcon=rotate:1 video=rotate:1", 0),
        ("quiet -- fbcon=rotate:1", 0),
    ],
)
def test_an_unbound_console_is_as_the_kernel_booted(console, command_line, degrees):
    console(bound=False, command_line=command_line)
    assert console_rotation() == degrees


def test_a_bound_console_may_have_been_turned_back(console):
    console(command_line="fbcon=rotate:1")
    assert console_rotation() == 0


def test_a_console_that_does_not_answer_is_as_the_kernel_booted(console, monkeypatch, tmp_path):
    console(command_line="fbcon=rotate:2")
    (turns := tmp_path / "_TURNS").unlink()
    os.mkfifo(turns)
    monkeypatch.setattr(_rotation, "_CONSOLE_SECONDS", 0.05)
    assert console_rotation() == 180
    os.close(os.open(turns, os.O_RDWR))  # lets the thread that was left behind end


def test_the_cover_remembers_how_the_console_was_turned(console, tmp_path):
    console(turns=1)
    assert _fbcon.unbind()
    (tmp_path / "_TURNS").write_text("0\n")
    assert console_rotation() == 270
