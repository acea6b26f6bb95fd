"""`install --root` and `uninstall --root`. The guest tests run the units."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from wddmkms.cli._commands import COMMANDS
from wddmkms.daemon._config_template import TEMPLATE
from wddmkms.install import _install
from wddmkms.install._install import install
from wddmkms.report._report import InputError
from wddmkms.report.last_boot._boots import ENABLED

UNITS = "etc/systemd/system"


@pytest.fixture
def run(wddmkms_command):
    return lambda verb: json.loads(wddmkms_command(verb, "--root", "image", "--json").stdout)[
        "done"
    ]


def files(root):
    return {path for path in root.rglob("*") if path.is_symlink() or path.is_file()}


def test_install_twice_then_uninstall_twice(run, tmp_path):
    root = tmp_path / "image"
    said = run("install")
    assert {line.split()[1] for line in said} == set(map(str, files(root)))
    unit = (root / UNITS / "wddmkms-watch.service").read_text()
    assert "ExecStart=wddmkms watch" in unit
    assert (root / UNITS / "multi-user.target.wants/wddmkms-watch.service").is_symlink()
    assert {line.split()[0] for line in run("install")} == {"unchanged", "kept"}
    assert len(run("uninstall")) == len(said) and not files(root)
    assert run("uninstall") == ["nothing was installed"]


def test_an_edited_config_and_a_masked_unit_are_kept(run, tmp_path):
    run("install")
    config = tmp_path / "image/etc/wddmkms/wddmkms.toml"
    config.write_text("private = true\n")
    masked = tmp_path / "image" / UNITS / "wddmkms-kdump.service"
    masked.unlink()
    masked.symlink_to("/dev/null")
    run("install")
    assert str(masked.readlink()) == "/dev/null"
    run("uninstall")
    assert config.read_text() == "private = true\n"


@pytest.mark.parametrize(
    ("text", "stays"),
    [
        ((Path(__file__).parent / "first-template.toml").read_text(), False),
        (TEMPLATE + "# Ask before you change this.\n", True),
        (TEMPLATE.replace("#timeout = 300", "#timeout = 20"), True),
        (TEMPLATE.replace("#private", "private"), True),
    ],
    ids=["older-template", "own-comment", "own-value", "setting"],
)
def test_a_config_with_nothing_but_our_comments_is_not_edited(tmp_path, text, stays):
    config = tmp_path / "etc/wddmkms/wddmkms.toml"
    config.parent.mkdir(parents=True)
    config.write_text(text)
    list(_install.uninstall(tmp_path, {}))
    assert config.exists() == stays


@pytest.mark.parametrize("live", [True, False])
def test_only_a_running_system_s_saved_crashes_are_remembered(tmp_path, monkeypatch, live):
    calls = []

    def last_crash(**how):
        # A note from before the unit was enabled would count for nothing.
        calls.append((how, (tmp_path / ENABLED.lstrip("/")).is_symlink()))
        raise PermissionError

    monkeypatch.setattr(_install, "last_crash", last_crash)
    monkeypatch.setattr(_install, "_is_live", lambda _: live)
    monkeypatch.setattr(_install, "tell_systemd", lambda *_: ["told systemd"])
    assert list(install(tmp_path, [], {}))[-1] == "told systemd"
    assert calls == [({"remember": True}, True)] * live


def test_uninstall_removes_what_the_services_stored(run, tmp_path):
    run("install")
    stored = tmp_path / "image/var/lib/wddmkms"
    stored.mkdir(parents=True)
    for name in ("kexec.json", "last-crash.json", "shutdown.json"):
        (stored / name).touch()
    run("uninstall")
    assert not stored.exists()


def test_a_unit_that_was_disabled_stays_so(run, tmp_path):
    run("install")
    link = tmp_path / "image" / UNITS / "multi-user.target.wants/wddmkms-watch.service"
    link.unlink()
    run("install")
    assert not link.is_symlink()


def test_an_image_gets_no_path_of_this_machine(run, tmp_path):
    run("install")
    texts = "".join(path.read_text() for path in files(tmp_path) if not path.is_symlink())
    checkout = Path(__file__).parents[2]
    assert [path for path in (sys.prefix, checkout, tmp_path) if str(path) in texts] == []


def test_an_image_gets_the_path_that_it_has_itself(run, wddmkms_command, tmp_path):
    root = tmp_path / "image"

    def command():
        unit = (root / UNITS / "wddmkms-watch.service").read_text()
        return re.search("ExecStart=(.*) watch", unit)[1]

    list(install(root, [f"{root}/srv/env/bin/wddmkms"], {}))
    assert command() == "/srv/env/bin/wddmkms"
    (root / "usr/bin").mkdir(parents=True)
    (root / "usr/bin/wddmkms").symlink_to("/opt/only/in/the/image")
    run("install")
    assert command() == "/usr/bin/wddmkms"
    wddmkms_command("install", "--root", root, "--executable", "/srv/wddmkms")
    assert command() == "/srv/wddmkms"
    assert wddmkms_command("install", "--root", root, "--executable", "wddmkms").returncode == 2


def test_the_path_of_the_executable_stays_text(tmp_path):
    list(install(tmp_path, [], {}, "/opt/100% mine/wddmkms"))
    unit = (tmp_path / UNITS / "wddmkms-watch.service").read_text()
    assert 'ExecStart="/opt/100%% mine/wddmkms" watch' in unit
    assert "RequiresMountsFor" not in unit  # it would stop with the disk that it is to report
    early = (tmp_path / UNITS / "wddmkms-kdump.service").read_text()
    assert 'RequiresMountsFor="/opt/100%% mine/wddmkms"\n' in early
    with pytest.raises(InputError, match="control characters"):
        list(install(tmp_path / "other", [], {}, "/opt/a\nExecStartPre=/bin/sh"))
    assert not (tmp_path / "other").exists()


def test_the_man_page_and_the_completion(run, tmp_path):
    run("install")
    share = tmp_path / "image/usr/local/share"
    page = ["groff", "-man", "-ww", "-Tascii", "-P-cbou", share / "man/man8/wddmkms.8"]
    shown = subprocess.run(page, capture_output=True, text=True)
    assert shown.stderr == "" and "--keep-image" in shown.stdout
    assert all(re.search(rf"^ +{name} \[", shown.stdout, re.MULTILINE) for name in COMMANDS)

    script = (
        f"PATH={sys.prefix}/bin:$PATH; . {share}/bash-completion/completions/wddmkms;"
        "COMP_WORDS=(wddmkms handoff --kee); COMP_CWORD=2; _wddmkms_completion wddmkms;"
        'echo "${COMPREPLY[@]}"'
    )
    assert subprocess.check_output(["bash", "-c", script], text=True) == "--keep-image\n"
