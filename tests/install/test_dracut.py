"""The dracut module's place, its script when things go wrong, and what `status` says of kdump."""

import errno
import os
import subprocess

import pytest

from wddmkms.daemon._config import Config
from wddmkms.install import _dracut, _install
from wddmkms.install._faults import of_kdump
from wddmkms.install._install import install, uninstall

# As much of dracut as the module's `install` calls.
DRACUT = """
moddir=$1 initdir=$2 modules=$3 systemdsystemunitdir=/units
dracut_module_included() { [[ " $modules " == *" $1 "* ]]; }
dwarn() { echo "$*"; }
inst_multiple() { for file; do [[ $file == rm || -e $file ]] || return; done; }
inst_simple() { command install -D "$1" "$initdir$2"; }
. "$moddir/module-setup.sh"
install && echo "dracut goes on"
"""
LINK = "units/sysinit.target.wants/wddmkms-kdump.service"


@pytest.fixture
def root(tmp_path):
    (tmp_path / "root" / _dracut.MODULES).mkdir(parents=True)
    return tmp_path / "root"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return path


@pytest.fixture
def build(root, tmp_path):
    def build(script, modules="systemd", seconds=60):
        made = 'mkdir -p "$3/wddmkms"; touch "$3/wddmkms/part"'
        program = write(tmp_path / "it; is & (here)/wddmkms", f"#!/bin/sh\n{made}\n{script}\n")
        list(install(root, [], {}, str(program)))
        command = ["bash", "-c", DRACUT, "dracut", root / _dracut.FOLDER, tmp_path / "new", modules]
        environment = os.environ | {"WDDMKMS_DRACUT_SECONDS": str(seconds)}
        said = subprocess.run(command, capture_output=True, text=True, env=environment).stdout
        assert said.endswith("dracut goes on\n")
        made = (path for path in tmp_path.glob("new/**/*") if not path.is_dir())
        return said, {str(path.relative_to(tmp_path / "new")) for path in made}

    return build


def test_the_module_goes_only_where_dracut_is_and_goes_again(root, tmp_path):
    list(install(tmp_path / "other", [], {}))
    assert not (tmp_path / "other/usr/lib").exists()
    list(install(root, [], {}))
    assert "@" not in (root / _dracut.FOLDER / "module-setup.sh").read_text().replace("[@]", "")
    list(uninstall(root, {}))
    assert list((root / _dracut.MODULES).iterdir()) == []


def test_a_read_only_usr_costs_only_the_module(root, monkeypatch):
    def write_outside_usr(path, text, write=_install.write):
        if path.is_relative_to(root / "usr"):
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        return write(path, text)

    monkeypatch.setattr(_install, "write", write_outside_usr)
    assert f"skipped {root / _dracut.FOLDER} (Read-only file system)" in install(root, [], {})


def test_the_unit_is_enabled_and_waits_only_for_a_passphrase(build):
    drop_in = "units/wddmkms-kdump.service.d/passphrase.conf"
    _, files = build("echo /bin/sh")
    assert LINK in files and drop_in not in files
    assert drop_in in build("echo /bin/sh", "systemd crypt")[1]


@pytest.mark.parametrize(
    "failure",
    [
        {"script": "echo /bin/sh; exit 1"},
        {"script": "kill -KILL $$"},
        {"script": "sleep 600", "seconds": 0.2},
        {"script": "echo /no/such/library"},
        {"script": "echo /bin/sh", "modules": "base"},
    ],
    ids=["error", "killed", "hang", "missing-file", "no-systemd"],
)
def test_a_failure_leaves_nothing_in_the_initramfs(build, failure):
    said, files = build(**failure)
    assert "without a stop screen" in said and files == set()


def said_of(root):
    return " | ".join(" - ".join(fault) for fault in of_kdump(Config(), root))


@pytest.mark.parametrize(
    ("file", "advice"),
    [
        ("etc/debian_version", "install kdump-tools"),
        (f"{_dracut.MODULES}/99kdumpbase/module-setup.sh", "kdumpctl reset-crashkernel"),
        (f"{_dracut.MODULES}/99kdump/module-setup.sh", "systemctl enable kdump`, and reboot with"),
        ("etc/fedora-release", "install the system's kdump"),
    ],
)
def test_the_advice_on_getting_kdump_fits_the_distribution(root, file, advice):
    write(root / file, "")
    assert advice in said_of(root)


def test_status_knows_an_initramfs_that_lacks_the_screen_or_is_stale(root, tmp_path, monkeypatch):
    write(tmp_path / "bin/lsinitrd", '#!/bin/sh\ncat "$5"\n')
    write(tmp_path / "bin/vmcore-dmesg", "")
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")
    write(root / "sys/kernel/kexec_crash_loaded", "1\n")
    assert said_of(root) == ""
    (root / _dracut.MODULES / "99kdumpbase").mkdir()
    assert "the dracut module is missing" in said_of(root)
    list(install(root, [], {}))

    image = write(root / f"boot/initramfs-{os.uname().release}kdump.img", "base\n")
    assert "built without wddmkms" in said_of(root) and "kdumpctl rebuild" in said_of(root)
    write(root / "sys/kernel/kexec_crash_size", f"{160 << 20}\n")
    assert "160 MiB leave no room" in said_of(root)
    config = root / "etc/wddmkms/wddmkms.toml"
    write(image, f"base\n{_dracut.stamp(str(config))}\n")
    assert said_of(root) == ""
    config.write_text("private = true\n")
    assert "older settings" in said_of(root)
    write(image, "not an image")
    assert said_of(root) == ""
