"""A system that has the Debian package. The guest tests run dpkg itself."""

import os
import re
import subprocess
import sys
import tomllib
from mmap import ACCESS_READ, mmap
from pathlib import Path

import pytest

from wddmkms import __version__
from wddmkms.cli._commands import cli
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon._config import _READERS
from wddmkms.daemon._config_template import TEMPLATE
from wddmkms.install import _faults, _for_dpkg, _install
from wddmkms.install._install import install
from wddmkms.install._manuals import IN_PACKAGE, manuals
from wddmkms.install._package import package_files
from wddmkms.report._report import InputError

CHECKOUT = Path(__file__).parents[2]
UNITS, CONFIG = "etc/systemd/system", "etc/wddmkms/wddmkms.toml"
WATCH = "wddmkms-watch.service"
HEALTH = 'units = ["kiosk"]\n[health.kiosk]\ncommand = ["true"]\n'


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


def contents(root):
    return {
        str(path.relative_to(root)): os.readlink(path) if path.is_symlink() else path.read_text()
        for path in root.rglob("*")
        if path.is_symlink() or path.is_file()
    }


@pytest.fixture
def root(tmp_path):
    write(tmp_path / "root", package_files())
    return tmp_path / "root"


@pytest.fixture
def over_an_install(tmp_path):
    list(install(tmp_path, [], manuals(cli), "/opt/wddmkms/bin/wddmkms"))
    write(tmp_path, package_files())
    return tmp_path


@pytest.fixture
def owners(monkeypatch):
    owners = {}
    monkeypatch.setattr(_for_dpkg.runtime, "owner", lambda role: owners.get(role, 0))
    monkeypatch.setattr(_install, "tell_systemd", lambda _, *commands: map(" ".join, commands))
    return owners


def test_the_package_and_pip_agree_on_versions():
    assert (CHECKOUT / "debian/changelog").read_text().startswith(f"wddmkms ({__version__}) ")
    control = (CHECKOUT / "debian/control").read_text().partition("\nPackage:")[2]
    bounds = dict(re.findall(r"python3-(\S+) \(>= (?:\d:)?(\S+)\)", control))
    needs = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]
    names = {"cffi": "cffi-backend", "pillow": "pil"}
    pairs = (re.match(r"(.*)>=([\d.]+)", need).groups() for need in needs if "fontpkg" not in need)
    assert bounds == {names.get(name, name): version for name, version in pairs}


def test_a_build_without_the_c_code_writes_the_same_files(tmp_path):
    subprocess.run([sys.executable, CHECKOUT / "debian/system_files.py", tmp_path], check=True)
    assert contents(tmp_path) == package_files() | manuals(cli, IN_PACKAGE)
    page = ["groff", "-man", "-ww", "-Tascii", "-P-cbou", tmp_path / IN_PACKAGE.config_page]
    shown = subprocess.run(page, capture_output=True, text=True)
    assert shown.stderr == "" and "[health.kiosk]" in shown.stdout
    assert [key for key in _READERS if f" {key} = " not in shown.stdout] == []


def test_install_only_puts_the_config_in_force(root):
    write(root, {CONFIG: HEALTH, f"{UNITS}/{WATCH}": "the owner's own copy"})
    before = contents(root)
    list(install(root, ["/opt/other/wddmkms"], manuals(cli)))
    after = contents(root)
    assert after.pop("etc/wddmkms/installed-health.json") and after == before
    with pytest.raises(InputError, match="leave --executable out"):
        list(install(root, [], {}, "/opt/other/wddmkms"))


def test_uninstall_leaves_the_package_to_apt(root, wddmkms_command):
    done = wddmkms_command("uninstall", "--root", root)
    assert done.returncode == 2 and b"apt purge wddmkms" in done.stderr
    assert contents(root) == package_files()


def test_an_earlier_install_goes_and_the_owners_choices_stay(over_an_install):
    root, wants = over_an_install, f"{UNITS}/multi-user.target.wants"
    (root / UNITS / "sysinit.target.wants/wddmkms-kdump.service").unlink()
    (root / UNITS / "wddmkms-cover.service").unlink()
    (root / UNITS / "wddmkms-cover.service").symlink_to("/dev/null")
    write(root, own := {f"{UNITS}/wddmkms-.service.d/own.conf": "[Service]\n"})
    assert "hide the package's" in next(_faults.of_package(root)).problem
    list(install(root, [], {}))
    units = [
        f"wddmkms-{name}.service" for name in ["cover", "health", "kexec", "last-crash", "watch"]
    ]
    enabled = {f"{wants}/{unit}": f"/lib/systemd/system/{unit}" for unit in units}
    masked = {f"{UNITS}/wddmkms-cover.service": "/dev/null"}
    assert contents(root) == package_files() | own | enabled | masked
    assert list(_faults.of_package(root)) == []


def test_status_tells_of_a_command_that_hides_the_packages(root):
    write(root, {"usr/bin/wddmkms": "", "usr/local/bin/wddmkms": ""})
    assert "usr/local/bin/wddmkms hides" in next(_faults.of_package(root)).problem
    (root / "usr/local/bin/wddmkms").unlink()
    (root / "usr/local/bin/wddmkms").symlink_to("../../bin/wddmkms")
    assert list(_faults.of_package(root)) == []


def test_status_tells_of_a_service_whose_files_were_replaced(tmp_path):
    write(tmp_path, {(name := "wddmkms/_native.abi3.so"): "code"})
    with open(tmp_path / name) as file, mmap(file.fileno(), 0, access=ACCESS_READ):
        assert list(_faults.of_release(os.getpid())) == []
        (tmp_path / name).unlink()
        assert "before an upgrade" in next(_faults.of_release(os.getpid())).problem


@pytest.mark.parametrize(
    ("running", "restarts"),
    [({}, True), ({"screen": 8, "holder": 9}, True), ({"screen": 7}, False), ({"cover": 7}, False)],
)
def test_an_upgrade_takes_nothing_off_the_display(root, owners, running, restarts):
    owners.update(running, watch=7)
    said = list(_for_dpkg.configure(root, first=False))
    assert any(line.startswith(f"deb-systemd-invoke restart {WATCH}") for line in said) == restarts
    assert any("goes on with the old release" in line for line in said) != restarts


def test_an_earlier_installs_service_is_always_replaced(over_an_install, owners):
    owners.update(watch=7, cover=7)
    said = _for_dpkg.configure(over_an_install, first=False)
    assert any(line.startswith(f"deb-systemd-invoke restart {WATCH}") for line in said)


def test_only_the_first_install_acts_on_the_config(root, owners):
    write(root, {CONFIG: (Path(__file__).parent / "first-template.toml").read_text()})
    list(_for_dpkg.configure(root, first=True))
    assert (root / CONFIG).read_text() == TEMPLATE
    write(root, {CONFIG: HEALTH})
    for first in (False, True):
        list(_for_dpkg.configure(root, first=first))
        assert (root / "etc/wddmkms/installed-health.json").exists() == first
    assert (root / CONFIG).read_text() == HEALTH


@pytest.mark.parametrize(("screen", "asked"), [(7, ["holder"]), (8, ["screen", "holder"])])
def test_a_process_that_hangs_does_not_stop_an_upgrade(owners, monkeypatch, screen, asked):
    def ask(role, _):
        raise ContractError(NtStatus.DEVICE_BUSY, "no answer")

    owners.update(watch=7, screen=screen, holder=9)
    monkeypatch.setattr(_for_dpkg, "ask", ask)
    assert [line.split()[1] for line in _for_dpkg.before_upgrade()] == asked


@pytest.mark.parametrize(
    ("module", "name"),
    [("holder._holder", "Holder"), ("stopscreen._stop_screen", "StopScreen")],
)
def test_before_an_upgrade_a_process_loads_all_that_it_may_need(module, name):
    script = f"""
import sys
from wddmkms.{module} import {name} as Kind
from wddmkms.daemon._messages import encode, parse_request
assert Kind.__new__(Kind).handle(parse_request(encode({{"op": "import"}})), []) == {{}}
loaded = set(sys.modules)
from wddmkms.install._imports import reachable_from
needed = reachable_from(["wddmkms.holder._holder", "wddmkms.stopscreen._panic"])
print([name for name in needed if name.startswith("wddmkms") and name not in loaded])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@pytest.mark.parametrize(
    "then", [("postinst", "configure"), ("postrm", "abort-install"), ("postrm", "remove")]
)
def test_a_config_from_before_the_package_is_hidden_from_dpkg_and_comes_back(tmp_path, then):
    def run(script, action):
        environment = os.environ | {"DPKG_ROOT": str(tmp_path)}
        subprocess.run(["sh", CHECKOUT / "debian" / script, action], env=environment, check=True)

    write(tmp_path, own := {CONFIG: "private = true\n"})
    run("preinst", "install")
    assert CONFIG not in contents(tmp_path)
    run(*then)
    assert contents(tmp_path) == own
