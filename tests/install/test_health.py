"""Health checks come with `install`, and `status` compares them with the config."""

import pytest

from wddmkms.daemon._config import load_config
from wddmkms.daemon._installed_health import PATH, installed_checks
from wddmkms.install import _health
from wddmkms.install._install import install, uninstall

UNITS = 'units = ["kiosk", "pi/player"]\n'
KIOSK = '[health.kiosk]\ncommand = ["sh", "%n $HOME \\" \\n é"]\ninterval = 2\n'
PLAYER = '[health."pi/player"]\ncommand = ["true"]\n'
RUNS = {"ActiveState": "active", "UnitFileState": "enabled"}


@pytest.fixture
def image(tmp_path, monkeypatch):
    class Image:
        config = tmp_path / "etc/wddmkms/wddmkms.toml"
        checks = tmp_path / PATH.lstrip("/")

        def install(self, sections):
            self.config.write_text(UNITS + sections)
            return list(install(tmp_path, [], {}))

        def problems(self, sections):
            self.config.write_text(UNITS + sections)
            faults = _health.health_faults(load_config(str(self.config)), "the config")
            return [fault.problem for fault in faults]

    Image.config.parent.mkdir(parents=True)
    monkeypatch.setattr(_health, "installed_checks", lambda _: installed_checks(str(Image.checks)))
    monkeypatch.setattr(_health, "unit_facts", lambda _: RUNS)
    return Image()


def test_checks_are_installed_word_for_word_and_go_again(image, tmp_path):
    assert f"wrote {image.checks}" in image.install(KIOSK + PLAYER)
    checks = installed_checks(str(image.checks))
    assert checks == load_config(str(image.config)).health and len(checks) == 2
    assert image.checks.stat().st_mode & 0o077 == 0
    assert f"unchanged {image.checks}" in image.install(KIOSK + PLAYER)
    assert f"removed {image.checks}" in image.install("")
    image.install(KIOSK)
    assert f"removed {image.checks}" in uninstall(tmp_path, {})


def test_install_tells_of_a_section_that_it_leaves_out(image, capfd):
    image.install('[health.kiosk]\ncommand = "true"')
    assert "command must be a list" in capfd.readouterr().err and not image.checks.exists()


def test_status_tells_each_difference(image, monkeypatch):
    image.install(KIOSK)
    assert image.problems(KIOSK) == []
    assert image.problems(KIOSK.replace("2", "3")) == [
        "the installed health check of kiosk.service differs from the config"
    ]
    assert image.problems(PLAYER) == [
        "the health check of pi/player.service is not installed",
        "a health check of kiosk.service is installed, and the config has none",
    ]
    monkeypatch.setattr(_health, "unit_facts", lambda _: RUNS | {"ActiveState": "failed"})
    assert image.problems(KIOSK) == ["wddmkms-health.service is not both running and enabled"]
    image.checks.write_text("[]")
    assert image.problems(KIOSK) == [f"{PATH} is damaged, so no health check runs"]


def test_status_tells_of_a_check_that_cannot_work(image, monkeypatch):
    monkeypatch.setattr(_health, "readable_cards", list)
    monkeypatch.setattr(_health.os, "geteuid", lambda: 0)
    image.install(section := '[health.kiosk]\ncommand = ["kurl"]\nframe_timeout = 9')
    missing, unseen = image.problems(section)
    assert missing.endswith("there is no kurl") and "frame_timeout cannot judge" in unseen
