"""What `check --json` tells of a machine, and what it keeps to itself."""

import json
import os

import pytest

from tests.check.boards import by_clause, desk, panel
from wddmkms import _log as log
from wddmkms.check import _hardware as hardware
from wddmkms.check import _run as run
from wddmkms.display._quirks import Quirks
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card

PCI = {
    "pci0/vendor": "0x1af4\n",
    "pci0/device": "0x1050\n",
    "pci0/subsystem_vendor": "0x17aa\n",
    "pci0/subsystem_device": "0x2292\n",
}


@pytest.fixture
def report_on(tmp_path, monkeypatch):
    """For a card whose device is at `place` in a sysfs with these files."""
    monkeypatch.setattr(runtime, "FOLDER", str(tmp_path / "run"))
    monkeypatch.setattr(hardware, "_DEVICE_TREE", str(tmp_path / "tree"))

    def report(board, place, files):
        for folder in ("pci0", place, "card0"):
            (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        (tmp_path / "pci0/subsystem").symlink_to("../bus/pci")
        (tmp_path / "card0/device").symlink_to(tmp_path / place)
        board.card = Card("/dev/dri/card0", str(tmp_path / "card0"))
        return board.check()

    return report


@pytest.mark.parametrize(
    ("place", "files", "ids"),
    [
        ("pci0", PCI, {"pci": "1af4:1050", "pci_subsystem": "17aa:2292"}),
        (
            "pci0/virtio0",
            {**PCI, "pci0/virtio0/vendor": "0x1af4", "pci0/virtio0/device": "0x0010"},
            {"pci": "1af4:1050", "pci_subsystem": "17aa:2292"},
        ),
        (
            "pci0/usb1/1-1/1-1:1.0",
            {**PCI, "pci0/usb1/1-1/idVendor": "17e9", "pci0/usb1/1-1/idProduct": "4307"},
            {"usb": "17e9:4307"},
        ),
        (
            "soc/gpu",
            {"soc/gpu/of_node/compatible": "a,lcd2\0a,lcd\0", "tree/compatible": "a,board\0"},
            {"compatible": ["a,lcd2", "a,lcd"], "board": ["a,board"]},
        ),
        ("platform/vkms", {}, {}),
    ],
    ids=["pci", "virtio", "usb", "device tree", "none"],
)
def test_device_ids(report_on, monkeypatch, place, files, ids):
    monkeypatch.setattr(run, "SCENARIOS", {})
    none = {"pci": None, "pci_subsystem": None, "usb": None, "compatible": [], "board": []}
    assert report_on(panel(), place, files)["device"] == none | ids


def test_it_tells_of_the_machine_as_it_was_found(monkeypatch):
    monkeypatch.setattr(run, "SCENARIOS", {})
    board = panel((480, 800), ("RGB565", "RGB888"), rotation=90)
    board.quirks = Quirks(implicit_tiling=True)
    report = board.check()
    assert (report["kernel"], report["machine"]) == (os.uname().release, os.uname().machine)
    assert (report["formats"], report["quirks"]) == (["RGB565", "RGB888"], ["implicit_tiling"])
    assert report["connectors"] == [
        {
            "name": "DSI-1",
            "connected": True,
            "internal": False,
            "rotation": 90,
            "mode": "480x800@60",
            "preferred_mode": "480x800@60",
            "mode_count": 1,
        }
    ]
    blitter = report["blitter"]
    assert (blitter["width"], blitter["height"], blitter["rotation"]) == (480, 800, 90)
    assert min(report["first_frame_ms"], blitter["mb_per_s"], blitter["memcpy_mb_per_s"]) > 0


def test_it_holds_no_serial_number_host_name_or_log(report_on, monkeypatch):
    system, logged = os.uname(), []
    named = ("Linux", "SECRET", system.release, "#1 root@SECRET", system.machine)
    monkeypatch.setattr(os, "uname", lambda: os.uname_result(named))
    monkeypatch.setattr(log, "outputs", [logged.append])
    secrets = ("card0/card0-DP-1/edid", "pci0/serial", "pci0/label", "tree/serial-number")
    files = {**PCI, **dict.fromkeys(secrets, "SECRET"), "card0/card0-DP-1/firmware_node/adr": "400"}
    report = report_on(desk(), "pci0", files)
    text = json.dumps(report)
    assert logged and not any(entry.text in text for entry in logged)
    assert "SECRET" not in text and "/" not in text
    assert by_clause(report)["R13"]["verdict"] == "passed"  # with that ACPI id
    # A new key has to be looked at for what it gives away.
    assert list(report) == [
        *("version", "kernel", "machine", "driver", "backend", "device", "target", "connectors"),
        *("formats", "quirks", "first_frame_ms", "blitter", "pixels_judged_by", "clauses"),
    ]
