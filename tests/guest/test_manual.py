"""Follows the README and the manual's recipes on one machine, in the order of this file.

Each function gets the steps under its heading. tests/project/test_docs.py takes those that need no
display.
"""

import inspect
import re
import signal

import pytest

from tests import manual
from tests.guest import desktop, kiosk, samples
from tests.guest import observe as see
from tests.guest.disks import PREFIX
from tests.guest.machines import on
from tests.guest.qemu import until
from tests.guest.services import CHECKS, CONFIG

STEPS = manual.recipes()
RECIPES = {}
ELSEWHERE = {
    ("README.md", "Try it without installing"): "test_docs.py runs `make demo`",
    ("kiosk.md", "Set it up"): "test_kiosk_manual.py",
    ("units.md", "An app in a container"): "test_other_units.py",
    ("crashes.md", "kdump on Fedora, RHEL and SUSE"): "test_dracut.py, with a stand-in",
}
# The guest has no sudo, no network and no boot loader. It has booted with crashkernel=320M.
STAND_INS = {
    "sudo": 'exec "$@"',
    "python3": f'exec {PREFIX}/bin/python "$@"',
    "apt": 'dpkg --status "$2" >/dev/null',
    "update-grub": ". /etc/default/grub.d/kdump-tools.cfg;"
    " grep -qw $GRUB_CMDLINE_LINUX_DEFAULT /proc/cmdline",
    "reboot": "kdump-config load >/dev/null",
}
APP = "ExecStart=/tmp/kiosk-app /dev/dri/card0 colour=20a060"
PATH = f"/tmp/stand-ins:{PREFIX}/bin:/usr/sbin:/usr/bin:/sbin:/bin"


class Reader:
    """Takes steps, and notes where the manual shows another output than the real one."""

    def __init__(self, guest):
        self.guest, self.differences = guest, []

    def script(self, step):
        text = step.text
        if isinstance(step, manual.Python):
            text = f"exec python3 - <<'END'\n{text}END"
        self.guest.write("/tmp/step", f"export PATH={PATH}\ncd {samples.FOLDER}\n{text}\n")
        return "sh /tmp/step"

    def start(self, step):
        return self.guest.spawn(self.script(step))

    def take(self, *steps):
        for step in steps:
            if isinstance(step, manual.File):
                self.guest.write(step.path, step.text)
            else:
                self.compare(step, self.guest.run(self.script(step), 180))

    def compare(self, step, done):
        assert done.status == 0, (step.text, done)
        # Pids, times and the kernel's ids are another run's.
        shown, printed = (re.sub(r"\d+", "0", text) for text in (step.output, done.out))
        if not manual.shows(shown, printed):
            self.differences.append(f"$ {step.text}\n{done.out}")

    def dismiss(self, text):
        """Once the stop screen is complete, and has that in its code."""
        see.await_qr(self.guest, text, 60)
        self.guest.press("x")
        until(lambda: not see.qr_text(self.guest.screendump()))

    def show(self, step, text):
        job = self.start(step)
        self.dismiss(text)
        self.compare(step, job.wait())

    def await_app(self):
        until(lambda: desktop.is_desktop(self.guest.screendump()), 60)


def follows(page, heading):
    return lambda recipe: RECIPES.setdefault((page, heading), recipe)


@follows("commands.md", "Find your displays")
def probe(reader, command):
    reader.take(command)


@follows("README.md", "Hand the screen from a splash to an app")
def handoff(reader, hand_over, end_splash, start_app):
    guest = reader.guest
    splash = guest.spawn("/tmp/my-splash /dev/dri/card0").expect("ready")
    reader.take(hand_over, end_splash)
    assert splash.wait().status == -signal.SIGTERM and see.is_all(guest.screendump(), see.SCENE)
    reader.take(start_app)
    reader.await_app()
    guest.sh("systemctl stop kiosk; chvt 1")


@follows("handoff.md", "Hand over from a splash of your own")
def splash_to_weston(reader, command):
    guest = reader.guest
    guest.write("/etc/xdg/weston/weston.ini", desktop.WESTON_INI.partition("[output]")[0])
    login = desktop.WESTON.rpartition(" weston ")[0]
    guest.sh(f"chvt 7; {login} {reader.script(command)}")
    until(lambda: see.share(guest.screendump(), samples.SPLASH) > 0.9, 60)
    pictures, _ = see.film(guest, desktop.is_desktop)
    # weston's own first frame is black, until its shell has drawn.
    assert all(
        see.share(picture, samples.SPLASH) > 0.9 or see.is_all(picture, see.BLACK)
        for picture in pictures[:-1]
    )
    desktop.stop_weston(guest)


@follows("handoff.md", "Switch the monitors off, or change the resolution")
def power_and_mode(reader, off, mode, on_again, stop):
    reader.take(off, mode)
    assert see.modes(reader.guest) == []
    reader.take(on_again)
    assert see.modes(reader.guest) == ["1024x768"]
    reader.take(stop)
    assert see.holder(reader.guest) is None


@follows("library.md", "Draw on the screen")
def drawing(reader, program):
    job = reader.start(program)
    until(lambda: see.is_all(reader.guest.screendump()[40:140], see.WRITTEN), 60)
    reader.compare(program, job.wait())


@follows("README.md", "A workstation whose kernel crashes")
def workstation(reader, *steps):
    samples.save_crash(reader.guest)
    reader.take(*steps)
    assert reader.guest.read("/sys/kernel/kexec_crash_loaded") == "1\n"


@follows("health.md", "Add a health check")
def health(reader, config, install):
    reader.take(config, install)
    assert reader.guest.sh("systemctl is-active wddmkms-health") == "active"
    reader.guest.sh(f"systemctl stop wddmkms-health; rm {CHECKS}")


@follows("README.md", "Install it")
def first_screen(reader, _make_deb, _apt_install, panic):
    """The package has tests of its own. Here the recipe above has installed the services."""
    reader.show(panic, "Disk failed")


@follows("README.md", "From Python")
def python(reader, program):
    reader.show(program, "The till has crashed")


@follows("crashes.md", "See the last crash again")
def last_crash(reader, panic):
    reader.show(panic, "NULL pointer dereference")
    reader.guest.sh("rm -r /var/crash/2* /run/wddmkms/last-crash.note /var/lib/wddmkms/*")


@follows("stop-screen.md", "Show a message")
def message(reader, panic, progress, stop):
    job = reader.start(panic)
    see.await_qr(reader.guest, "Remounting filesystem read-only")
    reader.take(progress)
    until(lambda: see.percent(reader.guest.screendump()) == 40)
    reader.take(stop)
    reader.compare(panic, job.wait())


@follows("services.md", "Show an emergency")
def emergency(reader, logger):
    reader.take(logger)
    reader.dismiss("The cooling has failed")


@follows("README.md", "A kiosk")
def cover_and_failure(reader, config, restart, kill, status):
    reader.take(config, restart)
    kiosk.await_showing(reader.guest, kiosk.COVER)
    reader.guest.sh("systemctl start kiosk")
    reader.await_app()
    reader.take(kill)
    see.await_qr(reader.guest, "kiosk.service failed")
    reader.take(status)
    reader.guest.sh("systemctl start kiosk")
    reader.await_app()


@follows("troubleshooting.md", "Ask wddmkms what is wrong")
def faults(reader, status):
    reader.guest.sh(f"sed -i s/kiosk/kiosq/ {CONFIG}; logger -p emerg 'Disk failed'")
    until(lambda: "put off" in reader.guest.read("/run/wddmkms/last-trigger"))
    reader.take(status)


@follows("troubleshooting.md", "Read the log")
def log(reader, journalctl):
    reader.take(journalctl)
    reader.guest.sh("systemctl stop kiosk")
    reader.dismiss("Disk failed")


@follows("services.md", "Show a failed unit")
def on_failure(reader, drop_in, reload):
    reader.take(drop_in, reload)
    reader.guest.sh("systemctl start player")
    reader.dismiss("player.service failed")


@follows("units.md", "A user's unit")
def users_unit(reader, config, linger, restart):
    reader.take(config, linger, restart)
    reader.guest.sh("systemctl start user@$(id -u pi)", 120)  # `loginctl` does not wait
    as_pi = "setpriv --reuid pi --regid pi --clear-groups env XDG_RUNTIME_DIR=/run/user/$(id -u pi)"
    reader.guest.sh(f"{as_pi} systemctl --user start player")
    reader.dismiss("pi/player.service failed")


@follows("services.md", "Keep the resolution across a kexec")
def kexec(reader, arguments, load, _systemctl_kexec):
    """test_kexec.py goes through the reboot."""
    reader.take(arguments, load)
    assert reader.guest.read("/sys/kernel/kexec_loaded") == "1\n"


def test_every_recipe_is_followed_with_all_its_steps():
    for_a_guest = {place for place, steps in STEPS.items() if not manual.is_for_the_host(steps)}
    assert for_a_guest == RECIPES.keys() | ELSEWHERE.keys()
    for place, recipe in RECIPES.items():
        inspect.signature(recipe).bind(None, *STEPS[place])


@pytest.mark.long
@on("kdump")
def test_the_recipes_work_and_print_what_the_manual_shows(guest):
    guest.spoiled = True
    samples.copy(guest, "docs/demo.log", "examples/splash.py")
    for name, text in STAND_INS.items():
        guest.write(f"/tmp/stand-ins/{name}", f"#!/bin/sh\n{text}\n")
    guest.write("/run/systemd/system/kiosk.service", f"[Service]\n{APP}\n")
    for manager in ("system", "user"):
        guest.write(f"/run/systemd/{manager}/player.service", "[Service]\nExecStart=/bin/false\n")
    guest.sh("chmod +x /tmp/stand-ins/*; useradd pi")
    guest.sh(f"for name in my-splash kiosk-app; do cp {PREFIX}/bin/scene /tmp/$name; done")
    reader = Reader(guest)
    for place, recipe in RECIPES.items():
        recipe(reader, *STEPS[place])
    assert not reader.differences, "\n".join(["The real output is:", *reader.differences])
