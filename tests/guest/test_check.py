"""`wddmkms check` on each driver, and against a wddmkms that has been broken on purpose."""

import json
import re
from pathlib import Path

import pytest

from tests.guest import observe as see
from tests.guest.machines import both_backends, on
from tests.guest.qemu import until

TABLE = Path(__file__).parents[2] / "docs/hardware.md"


def verdicts(done):
    return {row["clause"]: row["verdict"] for row in json.loads(done.out)["clauses"]}


@both_backends
@on("vkms", "bochs", "virtio", "qxl", "cirrus")
def test_each_driver_passes_as_the_docs_say(guest, backend, request):
    see.scene(guest, "mode=800x600 drop")
    before = see.terminal(guest), see.planes(guest), see.modes(guest), see.frame_buffers(guest)
    done = guest.run(f"{backend} wddmkms check --yes --json", 300)
    assert done.status == 0, [
        r for r in json.loads(done.out)["clauses"] if r["verdict"] == "failed"
    ]
    after = see.terminal(guest), see.planes(guest), see.modes(guest), see.frame_buffers(guest)
    assert after == before
    found = verdicts(done)
    untested = [clause for clause, verdict in found.items() if verdict != "passed"]
    row = f"| {len(found) - len(untested)} | 0 | {', '.join(untested)} |"
    name = request.node.callspec.params["guest"]
    assert re.search(rf"^\| {name}\S* {re.escape(row)}$", TABLE.read_text(), re.MULTILINE), row


@pytest.mark.parametrize(
    ("sabotage", "fails"),
    [
        ("plan.neutral = lambda look: look", {"E9", "R8"}),
        ("Picture.clear = lambda p: p.surface.fill(1, 0, 0, 9999, 9999)", {"R7", "S2"}),
        ("choose._current = lambda *_: iter(())", {"E5", "R4"}),
    ],
    ids=["gamma stays", "not black", "mode not kept"],
)
@on("vkms")
def test_it_fails_what_is_broken(guest, sabotage, fails):
    guest.write(
        "/tmp/broken.py",
        f"""
        from wddmkms.cli._main import main
        from wddmkms.contract import _choose as choose, _plan as plan
        from wddmkms.contract._picture import Picture
        {sabotage}
        main()
        """,
    )
    done = guest.run("python /tmp/broken.py check --yes --json", 300)
    assert done.status == 1
    assert fails <= {clause for clause, verdict in verdicts(done).items() if verdict == "failed"}


@on("bochs")
def test_it_asks_first_and_restores_when_interrupted(guest):
    see.mark_console(guest)
    done = guest.run("wddmkms check")
    assert done.status == 2 and "--yes" in done.err
    assert "Start?" in guest.run("echo n | script -qec 'wddmkms check' /dev/null").out
    job = guest.spawn("wddmkms check --yes")
    until(lambda: see.terminal(guest)[0] == "tty12")
    assert job.end().status == 1
    see.await_console(guest)
    assert see.terminal(guest) == ["tty1", 0, 3, 0]
