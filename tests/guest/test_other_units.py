"""Users' units and containers, and what systemd tells of a unit that keeps failing."""

import json
import re

import pytest

from tests.guest import observe as see
from tests.guest.disks import CHECKOUT, PREFIX
from tests.guest.machines import on
from tests.guest.qemu import until
from tests.guest.services import CONFIG, services_fixture  # noqa: F401

PLAYER = "ExecStart=sh -c 'echo song $$INVOCATION_ID of %u; exec sleep 1000'"


def has_screen(guest):
    return see.is_stop_screen(guest.screendump())


@on("systemd")
def test_a_users_unit_gets_a_screen_with_its_own_log_until_it_runs_again(guest, services):
    services.add_users("pi", player=PLAYER)
    services.arm('units = ["pi/player"]')
    services.systemctl("pi", "start player")
    song = until(lambda: guest.run("journalctl -q -o cat _UID=1601 | grep ^song").out.strip())
    services.systemctl("pi", "kill -s KILL player")
    text = see.await_qr(guest, song)
    assert "pi/player.service failed: result signal, killed by SIGKILL" in text
    services.systemctl("pi", "start player")
    until(lambda: not has_screen(guest))


@pytest.mark.long
@on("systemd")
def test_panic_and_status_know_a_users_unit(guest, services):
    failing = "ExecStart=sh -c 'echo no song for %u; sleep 2; test -e /run/mended || exit 3'"
    services.add_users("pi", player=f"{failing}\nRemainAfterExit=yes")
    services.systemctl("pi", "start player")
    until(lambda: services.systemctl("pi", "show -p SubState --value player") == "failed")
    screen = see.panic(guest, "--unit pi/player")
    text = see.await_qr(guest, "no song for pi")
    assert "pi/player.service failed: result exit-code, exit status 3" in text
    services.write("/run/mended", "")
    services.systemctl("pi", "start player")
    assert screen.wait().status == 0 and not has_screen(guest)

    done = guest.run("wddmkms panic --unit bob/player")
    assert done.status == 2 and "there is no user 'bob'" in done.err
    guest.write(CONFIG, 'units = ["pi/player", "pi/playr", "bob/player", "nobody/player"]')
    problems = json.loads(guest.sh("wddmkms status --json", 120))["problems"]
    assert [each["problem"] for each in problems if "`units`" in each["problem"]] == [
        "`units` names pi/playr, and pi has no such unit",
        "`units` names bob/player, and there is no user bob",
        "`units` names nobody/player, and the units of nobody do not run until nobody logs in",
    ]


FOLLOWER = """
import json, select
from wddmkms.report._journal import Journal
journal = Journal(["loop*", "pi/loop*"])
print("ready", flush=True)
while True:
    select.select([journal], [], [], journal.timeout())
    for event in journal.events():
        if event.unit:  # an earlier test may have left an emergency in this boot's journal
            print(json.dumps([event.unit, event.invocation, event.refused]), flush=True)
"""


@pytest.mark.long
@on("systemd")
def test_each_failed_run_is_one_event_and_a_refusal_is_marked(guest, services):
    def loop(status, restart):
        command = f"sh -c 'echo $$INVOCATION_ID >>/tmp/runs.%U.%N; exit {status}'"
        return (
            f"ExecStart={command}\n{restart}\n[Unit]\nStartLimitBurst=3\nStartLimitIntervalSec=99"
        )

    units = {
        "loop1": loop(1, "Restart=always\nRestartSec=0"),
        "loop2": loop(1, "Restart=on-failure\nRestartSec=1\nType=oneshot"),
        "loop3": loop(0, "Restart=always"),
        "loop4": "ExecStart=true\n[Unit]\nRequires=base.service\nAfter=base.service",
        "base": "Type=oneshot\nExecStart=false",
    }
    services.add(**units)
    services.add_users("pi", "eve", **units)
    services.write("/run/follower.py", FOLLOWER)
    follower = guest.spawn(f"{PREFIX}/bin/python /run/follower.py").expect("ready")
    services.systemctl("eve", "start --no-block loop1")
    until(lambda: guest.run("journalctl -q _UID=1602 | grep 'Failed to start loop1'").status == 0)
    guest.sh("systemctl start --no-block loop1 loop2 loop3 loop4")
    services.systemctl("pi", "start --no-block loop1 loop2 loop3 loop4")
    until(lambda: follower.poll().out.count("true") == 8, 60)
    events = [json.loads(line) for line in follower.poll().out.splitlines()[1:]]
    for uid, prefix in ((0, ""), (1601, "1601/")):
        for name in ("loop1", "loop2", "loop3", "loop4"):
            runs = guest.run(f"cat /tmp/runs.{uid}.{name}").out.split()
            assert len(runs) == 3 * (name != "loop4")
            failed = [[run, False] for run in runs if name != "loop3"]
            told = [event[1:] for event in events if event[0] == f"{prefix}{name}.service"]
            assert told == [*failed, [runs[-1] if runs else "", True]]
    assert len(events) == 2 * (4 + 4 + 1 + 1)  # and none of eve's
    guest.sh("rm /tmp/runs.*")


@pytest.mark.long
@on("systemd")
def test_the_recipe_for_a_container(guest, services):
    guest.spoiled = True  # podman leaves its storage and its mounts
    recipe = (CHECKOUT / "docs/units.md").read_text().partition("## An app in a container")[2]
    quadlet, config, commands = re.findall(r"```\w+\n(.*?)```", recipe, re.DOTALL)
    app = (
        "#!/bin/sh\nls /dev/dri\nuntil [ -e /go ]; do sleep 1; done\necho no playlist >&2\nexit 7\n"
    )
    guest.write("/tmp/image/bin/sign", app)
    guest.sh(
        "cd /tmp/image; chmod +x bin/sign; cp /bin/busybox bin; for name in sh ls sleep touch; do"
        " ln -s busybox bin/$name; done; modprobe overlay; tar c . | podman import - localhost/sign"
        " && mkdir -p /run/systemd/system-generators && ln -s /usr/libexec/podman/quadlet"
        " /run/systemd/system-generators/podman-system-generator",
        180,
    )
    # Debian 12's podman, which has no quadlets of its own, leaves this file behind.
    tidy = "[Service]\nExecStartPre=rm -f %t/%N.cid\n"
    guest.write("/run/systemd/system/sign.service.d/old-podman.conf", tidy)
    services.arm("")
    for text in (quadlet, config):
        guest.write(text.split()[1], text)
    guest.sh(f"set -e\n{commands}", 180)
    guest.sh("podman exec systemd-sign /bin/touch /go", 120)
    text = see.await_qr(guest, "no playlist", 90)
    assert "sign.service failed: result exit-code, exit status 7" in text and "card0" in text
    until(lambda: not has_screen(guest), 60)

    guest.write(CONFIG, f'{config}[health.sign]\ncommand = ["false"]\ninterval = 0.5\n')
    guest.sh("wddmkms install", 180)
    see.await_qr(guest, "Its health command failed 3 times in a row.", 90)
    until(lambda: services.show("sign", "SubState") == "running", 90)
