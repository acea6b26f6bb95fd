import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wddmkms.daemon._config import load_config
from wddmkms.daemon._config_template import TEMPLATE
from wddmkms.daemon._health_config import Health

UNITS = 'units = ["kiosk", "pi/player", "org.example.App", "sign@*"]\n'
SOUND = '[health."sign@1"]\nframe_timeout = 5\n'
SIGN = Health("sign@1.service", frame_timeout=5)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "wddmkms.toml"

    def write_and_load(text):
        path.write_text(text)
        return load_config(str(path))

    return write_and_load


def test_the_templates_section_loads_uncommented(load):
    config = load(re.sub(r"(?m)^#(?=[\w\[])", "", TEMPLATE))
    command = ("curl", "-fs", "http://localhost:8080/")
    assert (config.health, config.problems) == ((Health("kiosk.service", command, 10, 30),), ())


@pytest.mark.parametrize("mistake", ["", "contact = Front desk\n"], ids=["sound", "salvaged"])
@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("[health.kiosk]", "kiosk.service"),
        ("[health.kiosk.service]", "kiosk.service"),
        ("  [ health . 'kiosk.service' ] # the till", "kiosk.service"),
        ('[health."pi/player"]', "pi/player.service"),
        ('[health."pi/player".service]', "pi/player.service"),
        ("[health.org.example.App]", "org.example.App.service"),
    ],
)
def test_however_the_section_is_named(load, mistake, header, unit):
    section = f'{header}\ncommand = [\n  "test",\n  "$HOME %n",\n]\ninterval = 2\n'
    config = load(mistake + UNITS + section + SOUND)
    assert set(config.health) == {Health(unit, ("test", "$HOME %n"), 2), SIGN}
    assert len(config.problems) == bool(mistake)


@pytest.mark.parametrize("mistake", ["", "contact = Front desk\n"], ids=["sound", "salvaged"])
@pytest.mark.parametrize(
    "text",
    [
        "[health]\nkiosk = {frame_timeout = 3, interval = 2}",
        "[health]\nkiosk.frame_timeout = 3\nkiosk.interval = 2",
        "health.kiosk.frame_timeout = 3\nhealth.kiosk.interval = 2",
    ],
)
def test_tomls_other_ways_to_write_a_table(load, mistake, text):
    config = load(f"{mistake}{UNITS}{text}\n{SOUND}")
    assert set(config.health) == {Health("kiosk.service", (), 2, 3), SIGN}
    assert len(config.problems) == bool(mistake)


@pytest.mark.parametrize(
    ("section", "told"),
    [
        ('[health.kiosk]\ncommand = "curl -fs x"', "[health.kiosk]: command must be a list of"),
        ('[health.kiosk]\ncommand = ["curl -fs http://x/"]', "each argument in quotes of its own"),
        ('[health.kiosk]\ncommand = ["./check"]', "its full path"),
        ("[health.kiosk]\ncommand = []", "command must be"),
        ('[health.kiosk]\ncommand = ["sleep", 1]', "command must be"),
        ('[health.kiosk]\ncommand = ["a\\u0000"]', "command must be"),
        ('[health.kiosk]\ncommand = ["true"]\ninterval = "10s"', "interval must be a number"),
        ('[health.kiosk]\ncommand = ["true"]\ninterval = 0', "from 0.1 to 86400, not 0"),
        ("[health.kiosk]\nframe_timeout = true", "frame_timeout must be"),
        ("[health.kiosk]\nframe_timeout = nan", "frame_timeout must be"),
        ("[health.kiosk]\nframe-timeout = 9", "did you mean frame_timeout?"),
        ("[health.kiosk]\nzzz = 9", "the keys are command, interval, frame_timeout"),
        ("[health.kiosk]\nframe_timeout = 9\ntimeout = 5", "the screen's timeout goes above"),
        ("[health.kiosk]", "it checks nothing"),
        ("[health.kiosk]\ninterval = 5", "it checks nothing"),
        ("[health]\nframe_timeout = 9", "has to name its unit"),
        ("[health.player]\nframe_timeout = 9", 'has to be in `units`; add "player"'),
        ('[health."pi/kiosk"]\nframe_timeout = 9', '[health."pi/kiosk"]: the unit has to be in'),
        ('[health."sign@*"]\nframe_timeout = 9', "for one service"),
        ("[health.data.mount]\nframe_timeout = 9", "for one service"),
        ("[health.kiosk]\nframe_timeout = 9\n[health.kiosk.service]\nframe_timeout = 8", "two sec"),
        ("[health.kiosk]\nframe_timeout = 9\n[health.kiosk]\ninterval = 8", "two sections"),
        ("[health.kiosk]\nframe_timeout = 9\nframe_timeout = 8", "frame_timeout is set twice"),
        ("[health.pi/player]\nframe_timeout = 9\ntimeout = 5", 'with quotes [health."pi/player"]'),
        ("[health.kiosk\nframe_timeout = 9", "line 2"),
        ("[health.kiosk]\ncommand = [curl]\nframe_timeout = 9\ntimeout = 5", "line 3"),
        ("[[health.kiosk]]\nframe_timeout = 9", "has to name its unit"),
    ],
)
def test_a_section_with_a_mistake_gives_no_check_and_keeps_the_rest(load, section, told):
    config = load(f"{UNITS}{section}\n{SOUND}")
    (problem,) = config.problems
    assert told in problem
    assert (config.health, config.timeout, len(config.units)) == ((SIGN,), None, 4)


@pytest.mark.parametrize("mistake", ["", "contact = Front desk\n"], ids=["sound", "salvaged"])
def test_a_setting_below_a_section_is_named_and_kept(load, mistake):
    config = load(f"{mistake}mirror = true\n{SOUND}{UNITS}mirror = false")
    assert (config.health, len(config.units), config.mirror) == ((SIGN,), 4, True)
    assert len(config.problems) == 2 + bool(mistake)
    assert 'units is below [health."sign@1"]; move it above the first' in config.problems[-2]


LINES = [UNITS, *SOUND.split("\n"), "[health]", "[[health]]", "[[health.a]]", "[health.a.b]", "[a]"]
LINES += ["health = 1", "health = {}", "health.a = 1", "a = {b = {}}", "command = {}", "qr = {}"]
LINES += ['[health.""]', '"\\u0000" = 1', "["]


@settings(deadline=None, max_examples=300)
@given(st.lists(st.sampled_from(LINES)).map("\n".join))
def test_any_order_of_lines_loads(load, text):
    config = load(text)
    assert set(config.health) <= {SIGN} and config.style.private == bool(config.problems)
