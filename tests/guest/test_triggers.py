"""What a user can get into the kernel log and the journal raises no screen."""

import shlex

from tests.guest import desktop
from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until

NAMES = ("Oops", "BUG: x", "kernel BUG at /")
SEGFAULT = (
    "import ctypes, sys; open('/proc/self/comm', 'w').write(sys.argv[1]); ctypes.string_at(8)"
)


@on("systemd")
def test_a_users_text_raises_no_screen(guest):
    desktop.install(guest, "on_oops = true")
    user = "setpriv --reuid 1000 --regid 1000 --clear-groups"
    for name in NAMES:
        guest.run(f"{user} /usr/bin/python3 -c {shlex.quote(SEGFAULT)} {shlex.quote(name)}", 60)
    lines = guest.sh("dmesg -t | grep segfault").splitlines()
    assert [line.partition("[")[0] for line in lines[-3:]] == list(NAMES)
    guest.sh("systemd-run -q sh -c 'echo \"<0>repeated for a user\"; sleep 1'")
    until(lambda: "repeated for a user" in guest.sh("journalctl -q -o cat PRIORITY=0 _UID=0"))
    guest.sh("sleep 3")
    assert not see.is_stop_screen(guest.screendump())

    # The service was listening all along.
    guest.sh("systemd-cat -p emerg echo The array is gone")
    assert "failures" not in see.await_qr(guest, "The array is gone")
    guest.press("x")
    until(lambda: not see.is_stop_screen(guest.screendump()) and see.master(guest) is None)
