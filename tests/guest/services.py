"""Units and users that a test adds to the systemd guest, and their removal."""

import pytest

from tests.guest import desktop
from tests.guest import observe as see
from tests.guest.qemu import until

CONFIG = "/etc/wddmkms/wddmkms.toml"
CHECKS = "/etc/wddmkms/installed-health.json"
UIDS = {"pi": 1601, "eve": 1602}


class Services:
    def __init__(self, guest):
        self._guest, self._users, self._names, self._files = guest, [], [], []

    def write(self, path, text):
        self._files.append(path)
        self._guest.write(path, text)

    def add(self, **texts):
        """systemd loads a new unit when it is first named, with no reload."""
        for name, text in texts.items():
            self._names.append(name)
            self.write(f"/run/systemd/system/{name}.service", f"[Service]\n{text}\n")

    def add_users(self, *names, **texts):
        """Each gets a manager, and these units."""
        for name, text in texts.items():
            self.write(f"/run/systemd/user/{name}.service", f"[Service]\n{text}\n")
        self._users += names
        lines = " ".join(f"'u {name} {UIDS[name]} - / /bin/sh'" for name in names)
        self._guest.sh(f"systemd-sysusers --inline {lines}")
        self._guest.sh(f"systemctl start {' '.join(f'user@{UIDS[name]}' for name in names)}", 120)

    def systemctl(self, user, words):
        ids = f"--reuid {user} --regid {user} --clear-groups"
        variable = f"XDG_RUNTIME_DIR=/run/user/{UIDS[user]}"
        return self._guest.sh(f"setpriv {ids} env {variable} systemctl --user {words}")

    def arm(self, config):
        if "[health" in config:
            self._guest.write(CONFIG, config)
            self._guest.sh("wddmkms install", 180)
        else:
            desktop.install(self._guest, config)

    def show(self, name, setting):
        return self._guest.sh(f"systemctl show -p {setting} --value {name}")

    def remove(self):
        guest = self._guest
        units = " ".join([*self._names, *(f"user@{UIDS[name]}" for name in self._users)])
        guest.run(f"systemctl stop wddmkms-health wddmkms-watch {units}; systemctl reset-failed")
        guest.sh(f"rm -f {CHECKS} /run/wddmkms/watch.cursor {' '.join(self._files)}; : >{CONFIG}")
        for name in self._users:
            guest.sh(f"sed -i /^{name}:/d /etc/passwd /etc/shadow /etc/group /etc/gshadow")
        until(lambda: see.master(guest) is None)


@pytest.fixture(name="services")
def services_fixture(guest):
    # Without a cursor, the service would show an emergency that an earlier test has left.
    guest.sh("journalctl --rotate --vacuum-time=1us")
    services = Services(guest)
    yield services
    if not guest.spoiled:
        services.remove()
