"""The cover and crash loops under systemd, with real compositors."""

import time

import pytest

from tests.guest import desktop, kiosk
from tests.guest import observe as see
from tests.guest.kiosk import APP, BLACK, CONSOLE, COVER, STOP, await_showing, film
from tests.guest.machines import on
from tests.guest.qemu import until

WATCHED = 'units = ["kiosk"]\n'
COVERED = f"cover = true\n{WATCHED}"
SESSION = """
PAMName=login
User=nobody
TimeoutStopSec=10
TTYPath=/dev/tty7
StandardInput=tty
StandardError=journal
ExecStartPre=/usr/bin/chvt 7
"""
# It makes an X server's root window the colour of `desktop.DESKTOP`, and stays.
X_CLIENT = """
import ctypes, time
x = ctypes.CDLL("libX11.so.6")
x.XOpenDisplay.restype = ctypes.c_void_p
display = ctypes.c_void_p(x.XOpenDisplay(None))
root = x.XDefaultRootWindow(display)
window = x.XCreateSimpleWindow(display, root, 0, 0, 1280, 800, 0, 0, 0x20A060)
x.XMapWindow(display, window)
x.XFlush(display)
time.sleep(3600)
"""
# Stopped, cage aborts and xinit ends with 1. As failures, the restarts would be a crash loop.
PROGRAMS = {
    "weston": f"{SESSION}ExecStart=weston --backend=drm-backend.so --use-pixman"
    " --config=/etc/weston.ini",
    "cage": f"{SESSION}Environment=WLR_RENDERER=pixman WLR_LIBINPUT_NO_DEVICES=1\n"
    "ExecStart=cage -- python3 -IS /run/client.py\nSuccessExitStatus=ABRT",
    "Xorg": "ExecStart=xinit /usr/bin/python3 -IS /run/client.py -- /usr/lib/xorg/Xorg vt7"
    " -nocursor -extension GLX -config /run/xorg.conf\nSuccessExitStatus=1",
}
XORG_CONF = 'Section "Device"\nIdentifier "card"\nOption "AccelMethod" "none"\nEndSection\n'


@pytest.fixture
def unit(guest):
    def write(service, unit="StartLimitIntervalSec=0"):
        guest.write("/run/systemd/system/kiosk.service", f"[Unit]\n{unit}\n[Service]\n{service}\n")
        guest.sh("systemctl daemon-reload")

    guest.write("/etc/weston.ini", desktop.WESTON_INI)
    guest.write("/run/client.py", X_CLIENT)
    guest.write("/run/xorg.conf", XORG_CONF)
    with kiosk.coloured_console(guest):
        yield write
        print(guest.run("journalctl -n60 -o short-monotonic -u kiosk -u wddmkms-watch").out)
        guest.run(
            "systemctl stop kiosk wddmkms-watch autovt@tty2; systemctl reset-failed;"
            " rm -f /run/systemd/system/kiosk.service /run/works; timeout 5 chvt 1"
        )


def restarted(guest, command):
    """The film from one run to the next."""
    before = "old=$(systemctl show -p InvocationID kiosk)"
    after = 'until [ "$(systemctl show -p InvocationID kiosk)" != "$old" ]; do sleep 0.2; done'
    return film(guest, f"{before}\n{command}\n{after}", then=APP)


@on("systemd")
@pytest.mark.parametrize("name", [pytest.param(name, marks=pytest.mark.long) for name in PROGRAMS])
def test_a_compositor_restarts_with_no_console_and_without_the_cover_with_it(guest, unit, name):
    unit(f"{PROGRAMS[name]}\nRestart=always")
    desktop.install(guest)
    guest.sh("systemctl start kiosk")
    size = await_showing(guest, APP, 90).size
    assert CONSOLE in restarted(guest, "systemctl restart kiosk").kinds

    desktop.install(guest, COVERED)
    for command in ("systemctl restart kiosk", f"pkill -KILL -x {name}"):
        shot = restarted(guest, command)
        assert set(shot.kinds) <= {APP, BLACK, COVER} and len(shot.kinds) > 1
        assert shot.sizes == {size}
    if name == "weston":
        guest.press("ctrl", "alt", "f2")
    else:  # cage passes no switch on unless it is told to, and this Xorg has no input driver
        guest.sh("chvt 2")
    await_showing(guest, CONSOLE)
    guest.press("alt", "f7")
    await_showing(guest, APP)
    shot = film(guest, "systemctl stop kiosk", then=COVER)
    assert CONSOLE not in shot.kinds and shot.sizes == {size}


def failures(guest):
    """The count in the QR code."""
    return int(see.await_qr(guest, "times in a row").split("has failed ")[1].split()[0])


@on("systemd")
@pytest.mark.parametrize(
    ("config", "restart"),
    [
        (COVERED, "Restart=always\nRestartSec=1"),
        pytest.param(WATCHED, "Restart=always", marks=pytest.mark.long),
        pytest.param(WATCHED, "Restart=on-failure\nRestartSec=5", marks=pytest.mark.long),
    ],
    ids=["covered", "at once", "after a pause"],
)
def test_a_crash_loop_has_a_steady_screen_until_a_run_lasts(guest, unit, config, restart):
    app = "test -e /run/works && exec /opt/wddmkms/bin/scene /dev/dri/card0"
    unit(f"ExecStart=/bin/sh -c '{app}; echo no licence; sleep 0.5; exit 3'\n{restart}")
    desktop.install(guest, config)
    guest.sh("systemctl start kiosk")
    count = until(lambda: failures(guest), 60)
    assert count >= 3
    assert film(guest, f"sleep {12 if 'RestartSec=5' in restart else 3}").kinds == [STOP]
    assert until(lambda: failures(guest) > count) and see.master(guest) is None
    assert "no licence" in see.await_qr(guest, "kiosk.service failed")
    assert set(film(guest, "touch /run/works", then=APP).kinds) <= {STOP, BLACK, APP}
    until(lambda: "is over" in guest.sh("journalctl -n3 -t wddmkms"), 30, 1)
    shot = film(
        guest, f"systemctl stop kiosk; {kiosk.REDRAW}", then=COVER if "cover" in config else CONSOLE
    )
    assert STOP not in shot.kinds


@pytest.mark.long
@on("systemd")
def test_at_the_start_limit_the_screen_stays_until_a_key(guest, unit):
    unit("ExecStart=/bin/false\nRestart=always", "StartLimitIntervalSec=60")
    desktop.install(guest, WATCHED)
    guest.run("systemctl start kiosk")
    until(lambda: failures(guest) == 5)
    until(lambda: guest.run("test -e /run/wddmkms/screen.sock").status == 0)
    assert film(guest, "sleep 3").kinds == [STOP]
    guest.press("ret")
    await_showing(guest, CONSOLE)


@pytest.mark.long
@on("systemd")
def test_a_loop_of_a_compositors_client_comes_over_the_compositor(guest, unit):
    client = "test -e /run/works && exec sleep 1h; sleep 1; false"
    unit(f"ExecStart=/bin/sh -c '{client}'\nRestart=always")
    desktop.install(guest, WATCHED)
    desktop.start_weston(guest)
    guest.sh("systemctl start kiosk")
    assert until(lambda: failures(guest), 60) >= 3
    assert film(guest, "sleep 5").kinds == [STOP]
    assert CONSOLE not in film(guest, "touch /run/works", then=APP).kinds
    desktop.stop_weston(guest)


def wakeups(guest, pid):
    counts = guest.sh(f"grep -h ctxt_switches /proc/{pid}/task/*/status")
    return sum(int(line.split()[1]) for line in counts.splitlines())


@pytest.mark.long
@on("systemd")
def test_the_administrator_gets_through_and_an_idle_cover_is_small_and_still(guest, unit):
    desktop.install(guest, COVERED)
    await_showing(guest, COVER)
    pid = desktop.pid_of(guest, "wddmkms-watch")
    # logind ends the manager of an earlier test's session 10 s late, and that is news too.
    until(lambda: not guest.sh("systemctl list-units --no-legend 'user*@*'"), pause=1)
    time.sleep(8)
    before = wakeups(guest, pid)
    time.sleep(65)  # longer than the watchdog's time
    assert wakeups(guest, pid) == before
    resident = int(guest.sh(f"grep VmRSS /proc/{pid}/status").split()[1])
    print("resident kB:", resident)
    assert resident * 1024 < 40e6

    question = guest.spawn("systemd-ask-password --no-tty 'Passphrase:'")
    await_showing(guest, CONSOLE)
    question.end()
    await_showing(guest, COVER)
    guest.sh("chvt 3")
    await_showing(guest, CONSOLE)
    guest.sh("chvt 1; systemctl stop autovt@tty3")
    await_showing(guest, COVER)
    guest.sh("systemctl kill -s KILL wddmkms-watch")
    await_showing(guest, CONSOLE)
    await_showing(guest, COVER, 90)
    guest.sh("wddmkms uninstall", 120)
    await_showing(guest, CONSOLE)
