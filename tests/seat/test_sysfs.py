"""What no virtual driver has (firmware cards, lids, backlights, ACPI ids), on a made-up sysfs."""

from contextlib import nullcontext

import pytest

from wddmkms.display import _backlight as backlight
from wddmkms.display._state import Backlight
from wddmkms.seat import _cards as cards


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{text}\n")


@pytest.fixture
def add_card(tmp_path, monkeypatch):
    monkeypatch.setattr(cards, "SYS", str(tmp_path))
    monkeypatch.setattr(cards, "lid_closed", lambda: False)

    def add(name, driver, *, post=False, **connectors):
        folder = tmp_path / "class/drm" / name
        put(folder / "device/boot_vga", int(post))
        (folder / "device/driver").symlink_to(f"../drivers/{driver}")
        for kind, state in connectors.items():
            put(
                folder / f"{name}-{kind}-1/status",
                "disconnected" if state == "none" else "connected",
            )
            put(folder / f"{name}-{kind}-1/enabled", "enabled" if state == "lit" else "disabled")
        return cards.Card(f"/dev/dri/{name}", str(folder))

    return add


def test_a_render_only_card_and_a_gpu_with_no_monitor_are_passed_over(add_card):
    add_card("card0", "v3d")
    dark = add_card("card1", "nouveau", post=True, DP="none")
    lit = add_card("card2", "i915", eDP="lit")
    assert cards.ranked_cards() == [lit, dark]


def test_a_lingering_firmware_frame_buffer_comes_after_the_real_driver(add_card):
    firmware = add_card("card0", "simple-framebuffer", Unknown="lit")
    real = add_card("card1", "amdgpu", DP="idle")
    assert cards.ranked_cards() == [real, firmware] and firmware.is_post


def test_with_the_lid_shut_the_dock_wins(add_card, monkeypatch):
    laptop = add_card("card0", "i915", post=True, eDP="lit")
    dock = add_card("card1", "evdi", DVI="lit")
    assert cards.ranked_cards() == [laptop, dock]
    monkeypatch.setattr(cards, "lid_closed", lambda: True)
    assert cards.ranked_cards() == [dock, laptop]


@pytest.mark.clause("R13")
def test_the_acpi_id(add_card, tmp_path):
    card = add_card("card0", "i915", eDP="lit", DP="lit")
    put(tmp_path / "class/drm/card0/card0-eDP-1/firmware_node/adr", "0x80010400")
    assert (card.acpi_id("eDP-1"), card.acpi_id("DP-1")) == (0x80010400, 0)


@pytest.mark.clause("E2")
def test_the_backlight_is_found_and_set(tmp_path, monkeypatch):
    monkeypatch.setattr(backlight, "_CLASS", str(tmp_path / "class"))
    for name, kind in (
        ("class/vendor", "platform"),
        ("class/acpi", "firmware"),
        ("card0-DP-2/own", "raw"),
    ):
        for file, value in (
            ("type", kind),
            ("brightness", 0),
            ("max_brightness", 255),
            ("bl_power", 4),
        ):
            put(tmp_path / name / file, value)
    (tmp_path / "class/own").symlink_to(tmp_path / "card0-DP-2/own")
    assert backlight.find_backlight("DP-1", False) is None
    assert backlight.find_backlight("DP-2", False).path.endswith("own")
    dark = backlight.find_backlight("eDP-1", True)
    assert dark == (str(tmp_path / "class/acpi"), 0, 255, False)
    backlight.set_backlight(dark, dark._replace(brightness=128, powered=True))
    assert backlight.find_backlight("eDP-1", True)[1:] == (128, 255, True)


@pytest.mark.clause("E2")
@pytest.mark.parametrize(("level", "fails"), [(0, True), (1, False)])
def test_a_backlight_that_takes_no_writes_fails_only_while_dark(
    tmp_path, monkeypatch, level, fails
):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    for file, value in (("brightness", level), ("max_brightness", 255), ("bl_power", 0)):
        put(tmp_path / file, value)
    monkeypatch.setattr(backlight, "write_text", refuse)
    old = Backlight(str(tmp_path), level, 255, True)
    with pytest.raises(OSError, match="lighting") if fails else nullcontext():
        backlight.set_backlight(old, old._replace(brightness=128))
    assert (tmp_path / "brightness").read_text() == f"{level}\n"
