"""systemd tells of a failed unit on D-Bus, without journald."""

import pytest

from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until
from tests.guest.services import services_fixture  # noqa: F401

FORGED = (
    "setpriv --reuid 65534 busctl emit --destination {}"
    " /org/freedesktop/systemd1/unit/quiet_2eservice org.freedesktop.DBus.Properties"
    " PropertiesChanged sa{{sv}}as org.freedesktop.systemd1.{} 0"
)
RESTART_WITH_THE_JOURNAL_HELD = """
trap 'pkill -CONT systemd-journal' EXIT
pkill -STOP systemd-journal
systemctl kill again -s KILL
until [ "$(systemctl show -p NRestarts --value again)" = 1 ]; do sleep 0.1; done
systemctl start again
systemctl daemon-reload
pkill -CONT systemd-journal
sleep 2
"""


def dismiss(guest):
    guest.press("x")
    until(lambda: not see.is_stop_screen(guest.screendump()))


@on("systemd")
def test_a_failure_is_heard_with_no_journal_and_shown_once(guest, services):
    services.add(
        quiet="LogLevelMax=err\nExecStart=sh -c 'exit 3'",
        loud="ExecStart=sh -c 'echo its last words; exit 4'",
    )
    services.arm('units = ["quiet", "lou*"]')
    guest.sh("systemctl start loud")
    assert "exit status 4" in see.await_qr(guest, "its last words")
    dismiss(guest)

    guest.sh("pkill -STOP systemd-journal")
    try:
        guest.sh("systemctl start quiet")
        until(lambda: see.is_stop_screen(guest.screendump()))
    finally:
        guest.sh("pkill -CONT systemd-journal")
    assert "loud" not in see.await_qr(
        guest, "quiet.service failed: result exit-code, exit status 3"
    )
    dismiss(guest)
    guest.sh("sleep 1.5")
    assert not see.is_stop_screen(guest.screendump())


@pytest.mark.long
@on("systemd")
def test_no_screen_for_a_restart_a_reload_or_a_users_signal(guest, services):
    services.add(
        quiet="LogLevelMax=err\nExecStart=sh -c 'exit 3'",
        again="Restart=always\nExecStart=sleep infinity",
    )
    guest.sh("systemctl start quiet again")
    services.arm('units = ["quiet", "again"]')
    name = guest.sh("busctl list --unique --no-legend | awk '/wddmkms-watch/ {print $1}'")
    now = guest.py("int(time.monotonic() * 1e6)")
    service = "Service 2 Result s signal ExecMainStatus i 9"
    unit = f"Unit 4 ActiveState s failed InactiveEnterTimestampMonotonic t {now} Job '(uo)' 0 /"
    for words in (service, f"{unit} InvocationID ay 16{' 7' * 16}"):
        guest.sh(FORGED.format(name, words))
    # The journal waits, since it rightly gets a screen for a restart as slow as an emulated one.
    guest.write("/run/restart.sh", RESTART_WITH_THE_JOURNAL_HELD)
    job = guest.spawn("sh -e /run/restart.sh")
    pictures, _ = see.film(guest, lambda _: job.poll().status is not None)
    assert job.poll().status == 0 and not any(map(see.is_stop_screen, pictures))
