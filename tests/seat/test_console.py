"""Whether there is a text console, on a made-up /sys."""

import pytest

from wddmkms.seat import _cards, _fbcon, _vt

DUMMY, FBCON, VGA = "(S) dummy device", "(M) frame buffer device", "(S) VGA+"


@pytest.mark.parametrize(
    ("drivers", "graphics", "command_line", "expected"),
    [
        ({DUMMY: 0, FBCON: 1}, "fbcon fb0", "", True),
        ({VGA: 1}, "fbcon", "", True),
        ({DUMMY: 1}, "fbcon fb0", "fbcon=rotate:1", True),  # deferred
        ({DUMMY: 1, FBCON: 0}, "fbcon fb0", "", False),  # unbound
        ({DUMMY: 1}, "fbcon fb0", "quiet fbcon=map:2", False),
        ({DUMMY: 1}, "fbcon", "", False),
        ({DUMMY: 1}, "fb0", "", False),  # a kernel without fbcon
    ],
)
def test_a_console_that_is_bound_or_will_be(
    tmp_path, monkeypatch, drivers, graphics, command_line, expected
):
    for number, (name, bound) in enumerate(drivers.items()):
        (folder := tmp_path / f"vtconsole/vtcon{number}").mkdir(parents=True)
        (folder / "name").write_text(f"{name}\n")
        (folder / "bind").write_text(f"{bound}\n")
    for name in graphics.split():
        (folder := tmp_path / "class/graphics" / name).mkdir(parents=True)
        (folder / "rotate").write_text("0\n")
    (tmp_path / "cmdline").write_text(f"{command_line}\n")
    monkeypatch.setattr(_cards, "SYS", str(tmp_path))
    monkeypatch.setattr(_fbcon, "_DRIVERS", str(tmp_path / "vtconsole"))
    monkeypatch.setattr(_fbcon, "_TURNS", str(tmp_path / "class/graphics/fbcon/rotate"))
    monkeypatch.setattr(_fbcon, "_COMMAND_LINE", str(tmp_path / "cmdline"))
    monkeypatch.setattr(_vt, "active", lambda: 1)
    assert _vt.has_text_console() == expected
