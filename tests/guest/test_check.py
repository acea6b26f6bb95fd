"""`wddmkms check` on each driver, and against breaks that only a kernel can show.

tests/check/breaks.py has those for every clause.
"""

import json

import pytest

from tests.guest import observe as see
from tests.guest.checked import as_it_is, check_as_documented, with_verdict
from tests.guest.machines import on
from tests.guest.qemu import until

LEGACY = "env WDDMKMS_LEGACY=1"
NO_DEBUGFS = """unshare -m sh -c 'umount /sys/kernel/debug; exec "$@"' -"""
# By guest: the row of the table, and the PCI ids.
DRIVERS = {
    "vkms": ("vkms", None),
    "bochs": ("bochs", "1234:1111"),
    "virtio": ("virtio-gpu", "1af4:1050"),
    "qxl": ("qxl", "1b36:0100"),
    "cirrus": ("cirrus", "1013:00b8"),
}
BROKEN = """
from wddmkms import Adapter
from wddmkms.check import _capture, _run, _set_up
from wddmkms.cli import _inspect
from wddmkms.seat._access import CardAccess

def after(name, act):
    real = getattr(Adapter, name)
    setattr(Adapter, name, lambda a, *r, **k: (real(a, *r, **k), act(a._ownership))[0])

def check(*clauses):
    _run.SCENARIOS = {s: c for s, c in scenarios.items() if set(clauses) & set(c.split())}
    _inspect.check.main(["--yes", "--json"], standalone_mode=False)

scenarios, _run.measure = _run.SCENARIOS, lambda rig: {"blitter": None}
"""
OWNERSHIP_BREAKS = """
CardAccess.lock_memory = lambda access: None
CardAccess.show_console = lambda access, go_back: False
after("system_display_enable", lambda ownership: ownership.let_go())
after("stop_device_and_release_post_display_ownership", lambda ownership: ownership.try_take())
check("E1", "E8", "R15", "T1", "T2")
"""
COVERED_WRITES = """
_set_up._tinted = lambda crtc: crtc  # an emulated vkms takes seconds over a tinted frame
after("system_display_write", lambda o: _set_up.make_dirty(o.device, o.outputs[0].route))
check("W3")
_capture._DEBUGFS = "/nowhere"
check("W3")
"""


def checked(guest, request, prefix=""):
    row, pci = DRIVERS[request.node.callspec.params["guest"]]
    see.scene(guest, "mode=800x600 drop")
    report = check_as_documented(guest, row, prefix)
    assert report["backend"] == ("legacy" if prefix else "atomic")
    assert (report["kernel"], report["device"]["pci"]) == (guest.sh("uname -r"), pci)
    assert report["connectors"][0]["mode"].startswith("800x600@")
    assert report["blitter"]["width"] == 800 and report["first_frame_ms"] > 0
    assert ("modeset_wipes_memory" in report["quirks"]) == (row == "bochs")
    assert guest.sh("hostname") not in json.dumps(report)


@on(*DRIVERS)
def test_each_driver_passes_as_the_docs_say(guest, request):
    checked(guest, request)


@on("bochs", "virtio")
def test_legacy_kms_gives_the_same(guest, request):
    checked(guest, request, LEGACY)


@pytest.mark.long
@on("vkms", "qxl", "cirrus")
def test_legacy_kms_gives_the_same_on_the_rest(guest, request):
    checked(guest, request, LEGACY)


@on("vkms")
def test_without_crcs_it_judges_by_writeback(guest):
    check_as_documented(guest, "vkms without debugfs", f"{LEGACY} {NO_DEBUGFS}")


@pytest.mark.long
@on("hybrid")
def test_beside_a_second_adapter(guest):
    check_as_documented(guest, "bochs beside a second adapter", card=2)


def failures(guest, breaks):
    guest.write("/tmp/broken.py", BROKEN + breaks)
    reports = map(json.loads, guest.sh("python /tmp/broken.py", 200).splitlines())
    return [with_verdict(report, "failed") for report in reports]


@on("bochs")
def test_it_fails_wrong_master_memory_and_console(guest):
    assert failures(guest, OWNERSHIP_BREAKS) == [
        {
            "E1": "another program could take the display",
            "E8": "no memory is locked",
            "R15": "DRM master was kept",
            "T1": "the console did not come back",
            "T2": "the console did not come back",
        }
    ]


@on("vkms")
def test_it_fails_a_picture_that_is_right_in_memory_and_wrong_on_its_way_out(guest):
    judges = [found["W3"].split()[-1] for found in failures(guest, COVERED_WRITES)]
    assert judges == ["crc", "writeback"]


@on("bochs")
def test_it_asks_first_and_restores_when_interrupted(guest):
    see.mark_console(guest)
    before = as_it_is(guest)
    done = guest.run("wddmkms check")
    assert done.status == 2 and "--yes" in done.err
    assert "Start?" in guest.run("echo n | script -qec 'wddmkms check' /dev/null").out
    job = guest.spawn("wddmkms check --yes")
    until(lambda: see.terminal(guest)[0] == "tty12")
    assert job.end().status == 1
    see.await_console(guest)
    assert as_it_is(guest) == before


@pytest.mark.long
@on("bochs")
def test_a_kill_leaves_the_monitor_plugged_in_and_stop_brings_the_console_back(guest):
    before = as_it_is(guest)[:2]
    job = guest.spawn("wddmkms check --yes")
    until(lambda: see.modes(guest) == ["640x480"])
    job.signal("KILL")
    job.wait()
    guest.sh("wddmkms stop")
    see.await_live_console(guest)
    assert as_it_is(guest)[:2] == before
