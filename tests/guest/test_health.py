"""Health checks, on real units that really hang."""

import json
import time

import pytest

from tests.guest import desktop
from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until
from tests.guest.services import CHECKS, CONFIG, services_fixture  # noqa: F401

FLIP = "/opt/wddmkms/bin/flip /dev/dri/card0"
NO_FRAME = "It showed no new frame for 2 seconds."
NO_ANSWER = "Its health command failed 3 times in a row."
FRAMES = 'units = ["sign"]\n[health.sign]\nframe_timeout = 2\n'
LONG_ENOUGH = 8  # for a kill after a frame_timeout of 2


def server(port):
    return f"ExecStart=busybox httpd -f -p 127.0.0.1:{port} -h /etc"


def asks(port):
    """A command that also notes whom it ran as."""
    script = f"id -u >/tmp/asker.{port}; busybox wget -q -O - http://127.0.0.1:{port}/hostname"
    return f"command = {json.dumps(['sh', '-c', script])}\ninterval = 0.5\n"


def is_untouched(services, name, seconds):
    run = services.show(name, "InvocationID")
    time.sleep(seconds)
    return (services.show(name, "SubState"), services.show(name, "InvocationID")) == (
        "running",
        run,
    )


@on("systemd")
def test_a_unit_that_fails_either_check_is_killed_and_the_screen_says_which(guest, services):
    services.add(
        # Its child has the display, and both are in a session's scope.
        sign=f"PAMName=login\nUser=root\nExecStart=sh -c '{FLIP}; true'\n"
        "Restart=on-failure\nRestartSec=100",
        web=f"DynamicUser=yes\n{server(8080)}\nRestart=on-failure\nRestartSec=100",
    )
    services.arm(FRAMES.replace('"sign"', '"sign", "web"') + f"[health.web]\n{asks(8080)}")
    guest.sh("systemctl start sign web")
    assert until(lambda: guest.run("cat /tmp/asker.8080").out.strip()) == services.show(
        "web", "UID"
    )
    assert is_untouched(services, "sign", 6) and services.show("web", "SubState") == "running"

    guest.sh("pkill -STOP -x flip; mv /etc/hostname /etc/hostname.gone")
    text = see.await_qr(guest, NO_FRAME)
    assert "sign.service failed: result signal, killed by SIGKILL" in text
    assert "web.service failed" in see.await_qr(guest, NO_ANSWER)
    guest.sh("mv /etc/hostname.gone /etc/hostname; rm /tmp/asker.8080")
    assert [services.show(name, "SubState") for name in ("sign", "web")] == ["auto-restart"] * 2


@pytest.mark.long
@on("systemd")
def test_a_display_that_is_asleep_elsewhere_or_ours_is_not_frozen(guest, services):
    services.add(sign=f"ExecStart={FLIP}")
    services.arm(FRAMES)
    tracer = guest.spawn(f"strace -fp {desktop.pid_of(guest, 'wddmkms-health')} -e trace=%file")
    tracer.expect("attached")
    guest.sh("systemctl start sign")
    until(lambda: "/state" in tracer.poll().err)
    time.sleep(2)
    assert "/dev/dri" not in tracer.end().err

    screen = see.panic(guest, "--force Closed")
    assert is_untouched(services, "sign", LONG_ENOUGH)
    screen.end()
    guest.sh("pkill -USR1 -x flip")
    until(lambda: not see.modes(guest))
    assert is_untouched(services, "sign", LONG_ENOUGH)
    guest.sh("chvt 2; pkill -USR2 -x flip")
    until(lambda: see.modes(guest))
    assert is_untouched(services, "sign", LONG_ENOUGH)
    guest.sh("chvt 1")
    see.await_qr(guest, NO_FRAME)


@pytest.mark.long
@on("systemd")
def test_a_compositor_is_judged_by_its_app_and_only_on_its_own_vt(guest, services):
    services.write("/etc/weston.ini", desktop.WESTON_INI)
    weston = "weston --backend=drm-backend.so --use-pixman --config=/etc/weston.ini -S sign"
    services.add(
        sign=f"PAMName=login\nUser=root\nTTYPath=/dev/tty7\nStandardInput=tty\nExecStart={weston}"
    )
    guest.sh("chvt 7; systemctl start sign")
    until(lambda: desktop.is_desktop(guest.screendump()), 90)
    app = guest.spawn("env XDG_RUNTIME_DIR=/run/user/0 WAYLAND_DISPLAY=sign weston-simple-shm")
    services.arm(FRAMES)
    until(lambda: "checking the health of sign" in guest.sh("journalctl -u wddmkms-health -n 3"))
    assert is_untouched(services, "sign", 2 * LONG_ENOUGH)
    guest.sh("chvt 2")
    app.signal("STOP")
    assert is_untouched(services, "sign", LONG_ENOUGH)
    guest.sh("chvt 7")
    see.await_qr(guest, NO_FRAME)


@pytest.mark.long
@on("systemd")
def test_a_users_stopped_unit_is_restarted_and_passing_checks_wake_nobody(guest, services):
    services.add_users("pi", web=f"{server(8081)}\nRestart=on-failure\nRestartSec=8")
    services.arm(f'units = ["pi/web"]\n[health."pi/web"]\n{asks(8081)}')
    time.sleep(5)
    assert guest.run("test -e /tmp/asker.8081").status == 1
    services.systemctl("pi", "start web")
    assert until(lambda: guest.run("cat /tmp/asker.8081").out) == "1601\n"
    switches = f"grep ^voluntary /proc/{desktop.pid_of(guest, 'wddmkms-watch')}/status | cut -f2"
    before = int(guest.sh(f"sleep 4; {switches}"))
    assert int(guest.sh(f"sleep 8; {switches}")) - before <= 1  # its watchdog

    services.systemctl("pi", "kill -s STOP web")
    assert "pi/web.service failed" in see.await_qr(guest, NO_ANSWER, 60)
    assert "took over 5 s" in guest.sh("journalctl -u wddmkms-health -n 9")
    until(lambda: not see.is_stop_screen(guest.screendump()))
    assert services.systemctl("pi", "show -p NRestarts --value web") == "1"
    guest.sh("rm /tmp/asker.8081")


@pytest.mark.long
@on("systemd")
def test_checks_come_and_go_with_install_and_status_tells_the_difference(guest, services):
    def problems():
        found = json.loads(guest.sh("wddmkms status --json", 120))["problems"]
        return [each["problem"] for each in found if "health" in each["problem"]]

    services.add(sign="ExecStart=sleep 1000")
    services.arm(FRAMES)
    assert guest.run("systemd-analyze verify --man=no wddmkms-health.service", 120) == (0, "", "")
    assert problems() == []
    guest.write(CONFIG, 'units = ["sign"]')
    assert problems() == [f"a health check of sign.service is installed, and {CONFIG} has none"]
    guest.sh("wddmkms install", 180)
    assert (problems(), services.show("wddmkms-health", "ActiveState")) == ([], "inactive")
    services.arm(FRAMES)
    guest.sh("wddmkms uninstall", 120)
    assert guest.run(f"pgrep wddmkms || test -e {CHECKS}").status == 1
