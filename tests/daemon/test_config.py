import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wddmkms.daemon._config import SIZE_LIMIT, Config, load_config
from wddmkms.daemon._config_template import TEMPLATE
from wddmkms.paint._style import Style

UNCOMMENTED = re.sub(r"(?m)^#(?=\w)", "", TEMPLATE.partition("#[health")[0])


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "wddmkms.toml"

    def write_and_load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(str(path))

    return write_and_load


def test_no_file_and_the_template_give_the_defaults(load, tmp_path):
    assert load_config(str(tmp_path / "absent")) == load_config(os.devnull) == Config()
    assert load(TEMPLATE) == Config()


def test_the_template_shows_every_key_and_loads_uncommented(load):
    keys = {*Style._fields, *Config._fields} - {"style", "health", "problems"}
    assert set(re.findall(r"(?m)^(\w+) =", UNCOMMENTED)) == keys
    style = Style(
        contact="Please tell the front desk.",
        logo="/etc/wddmkms/logo.png",
        qr_url="https://example.org/panic",
        sentence="We are working on it.",
        hint="Touch the screen to try again.",
        language="de",
    )
    units = ("kiosk.service", "player@*.service")
    assert load(UNCOMMENTED) == Config(
        style, "/dev/dri/card0", "HDMI-A-1", 300, units=units, rotate="left"
    )


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_however_it_was_saved(load, encoding, newline):
    text = f'headline = "Hors d’état"{newline}force = true{newline}'
    assert load(text.encode(encoding)) == Config(Style(headline="Hors d’état"), force=True)


def test_other_spellings(load):
    config = load('background = "#03A"\ntarget = 41\nlogo = "logo.png"')
    assert (config.style.background, config.target, config.problems) == (0x0033AA, "41", ())
    assert re.fullmatch(r"/.*/config\d+/logo.png", config.style.logo)


@pytest.mark.parametrize(
    ("mistake", "told"),
    [
        ("privat = true", "unknown key privat; did you mean private?"),
        ("zzz = 1", "the keys are background"),
        ('qr = "no"', "qr must be true or false"),
        ("vt_switch = false", "did you mean vt_switching?"),
        ("timeout = nan", "timeout must be"),
        ("timeout = true", "timeout must be"),
        ('background = "blue"', "background must be a colour"),
        ('background = "#ffffff"', "too alike"),
        ('units = "a.service"', "units must be a list"),
        ('units = ["a, b"]', "units must be a list"),
        ('units = ["*/player"]', 'like "pi/player"'),
        ('units = ["pi/"]', 'like "pi/player"'),
        ('units = ["/etc/kiosk.service"]', 'like "pi/player"'),
        ("health = true", "health must be sections like [health.kiosk]"),
        ('qr_url = "example.org"', "qr_url must be"),
        (r'logo = "a\u0000"', "logo must be"),
        ("[screen]", "no section [screen]"),
        ("contact = Front desk", "line 2"),
        ('contact = "unfinished', "line 2"),
        ('units = [\n  "a",\n  "b" "c",\n]', "line 4"),
        ('headline = "Again"', "line 2: headline is set twice"),
        ('contact = "caf\udce9"', "line 2: this is not UTF-8"),
        ("units = " + "[" * 5000, "line 2"),
        ("timeout = " + "9" * 5000, "line 2"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_mistake_is_named_keeps_the_rest_and_sets_the_safe_values(load, mistake, told):
    text = f'headline = "Closed"\n{mistake}\nprivate = false\nvt_switching = true\nforce = true\n'
    config = load(text.encode(errors="surrogateescape"))
    (problem,) = config.problems
    assert "wddmkms.toml: " in problem and told in problem
    assert (config.style.headline, config.force, config.style.private) == ("Closed", True, True)
    assert not config.vt_switching


def test_what_cannot_be_read_withholds_logs(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    (tmp_path / "dangling").symlink_to("absent")
    (tmp_path / "huge").write_bytes(b"#" * (SIZE_LIMIT + 1))
    for path in [tmp_path, *tmp_path.iterdir(), "/dev/zero"]:
        config = load_config(str(path))
        assert config.style.private and config.problems[0].startswith(f"{path}: ")


@settings(deadline=None)
@given(st.binary() | st.lists(st.sampled_from(UNCOMMENTED.split("\n")) | st.text()).map("\n".join))
def test_any_file_loads(load, content):
    config = load(content)
    assert config.style.private == bool(config.problems)
    assert not any("\n" in problem or "\x1b" in problem for problem in config.problems)
