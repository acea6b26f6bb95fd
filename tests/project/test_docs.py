"""The docs and the code say the same."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args

import click
import pytest
from PIL import Image

import wddmkms
from tests import manual
from tests.manual import PAGES, ROOT
from wddmkms.check._run import CLAUSES
from wddmkms.cli._commands import COMMANDS, cli
from wddmkms.daemon import _config, _health_config
from wddmkms.daemon._config_template import TEMPLATE
from wddmkms.report.kernel._crash import Kind

ON_THE_HOST = {
    ": ".join(place): steps
    for place, steps in manual.recipes().items()
    if manual.is_for_the_host(steps)
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def rows(page, heading):
    """Of the tables under that heading: for each cell, what it has in backquotes."""
    text = (ROOT / "docs" / page).read_text().partition(f"\n## {heading}\n")[2]
    lines = re.findall(r"^\| `.*", text.partition("\n## ")[0], re.MULTILINE)
    return [[re.findall("`(.*?)`", cell) for cell in line.split(" | ")] for line in lines]


def first_column(page, heading):
    return sorted(name.split()[0] for row in rows(page, heading) for name in row[0])


def options_of(name):
    command = cli.get_command(click.Context(cli), name)
    flags = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    return {flag for flag in flags if flag.startswith("--")}


def test_every_clause_in_the_docs_has_a_test_that_names_it():
    documented = re.findall(
        r"^\| ([A-Z]\d+)\b", (ROOT / "docs/contract.md").read_text(), re.MULTILINE
    )
    assert documented == CLAUSES
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r'"(\w+)"', "".join(re.findall(r"clause\(([^)]*)\)", sources)))
    assert set(named) == set(documented)


def test_every_public_name_is_documented():
    library = (ROOT / "docs/library.md").read_text()
    methods = [name for name in dir(wddmkms.Adapter) if not name.startswith("_")]
    assert [name for name in (*wddmkms.__all__, *methods) if name not in library] == []


def test_the_listed_commands_are_the_real_ones():
    assert first_column("commands.md", "All commands") == sorted(COMMANDS)


def test_the_listed_options_are_the_real_ones_of_each_command():
    listed = {name: {"--verbose"} for name in COMMANDS}
    for options, commands, _ in rows("commands.md", "Options"):
        for name in commands:
            listed[name] |= {option.split()[0] for option in options}
    assert listed == {name: options_of(name) for name in COMMANDS}


@each_page
def test_no_page_names_a_command_or_an_option_that_does_not_exist(page):
    pattern = r"(?:`|sudo |^\$ |^)wddmkms ([a-z][a-z-]*)(?![a-z:-])([^`\n|)]*)"
    code = [block.text for block in manual.blocks(page) if block.language in ("sh", "console")]
    code += re.findall("`wddmkms [^`]*", page.read_text())
    for name, rest in re.findall(pattern, "\n".join(code), re.MULTILINE):
        assert name in COMMANDS
        assert set(re.findall(r" (--[a-z-]+)", rest.partition(" -- ")[0])) <= options_of(name)


def test_the_listed_config_keys_are_the_real_ones():
    assert first_column("configuration.md", "Keys") == sorted(_config._READERS)
    assert first_column("health.md", "Keys") == sorted(_health_config._READERS)
    in_template = re.findall(r"^#(\w+) =", TEMPLATE, re.MULTILINE)
    assert sorted(in_template) == sorted([*_config._READERS, *_health_config._READERS])


def test_the_listed_defaults_are_the_real_ones(tmp_path):
    text = (ROOT / "docs/configuration.md").read_text()
    defaults = re.findall(r"^\| `(\w+)` \| `(.*?)` \|", text, re.MULTILINE)
    assert len(defaults) > 10
    (path := tmp_path / "all.toml").write_text("\n".join(map(" = ".join, defaults)))
    assert _config.load_config(str(path)) == _config.load_config(os.devnull)


def test_the_listed_units_and_kinds_of_crash_are_the_real_ones():
    listed = first_column("services.md", "The units")
    units = sorted(path.name for path in ROOT.glob("systemd/*.service"))
    assert [name for name in listed if name.endswith(".service")] == units
    assert first_column("crashes.md", "Kinds") == sorted(get_args(Kind))


@each_page
def test_the_configs_that_a_page_shows_have_no_mistake(page, tmp_path):
    for block in manual.blocks(page):
        if block.language == "toml" and block.heading != "Mistakes":
            (path := tmp_path / "shown.toml").write_text(block.text)
            assert _config.load_config(str(path)).problems == ()


@pytest.mark.parametrize("place", ON_THE_HOST)
def test_a_recipe_that_needs_no_display_prints_what_the_manual_shows(place, tmp_path):
    shutil.copy(ROOT / "tests/report/kernel/logs/hung-task.log", tmp_path / "crash.log")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for step in ON_THE_HOST[place]:
        if isinstance(step, manual.File):
            (tmp_path / step.path).write_text(step.text)
            continue
        program = sys.executable if isinstance(step, manual.Python) else "sh"
        printed = subprocess.check_output(
            [program, "-c", step.text],
            cwd=tmp_path,
            env=environment,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=60,
        )
        assert manual.shows(step.output, printed), printed
        if "--preview" in step.text:
            with Image.open(tmp_path / "screen.png") as picture:
                assert len(picture.getcolors(1 << 16)) > 50


def test_make_demo_draws_a_stop_screen(tmp_path):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    built = ["--old-file=.venv/.built", f"BIN={Path(sys.executable).parent}"]
    subprocess.run(["make", "-f", ROOT / "Makefile", *built, "demo"], cwd=tmp_path, check=True)
    with Image.open(tmp_path / "demo.png") as picture:
        assert picture.getpixel((0, 0)) == (0x12, 0x40, 0x7F)


def test_an_output_may_differ_only_where_the_manual_leaves_lines_out():
    assert manual.shows("a\n ...\nd\n", "a\nb\nc\nd\n") and manual.shows("", "")
    assert not manual.shows("a\n...\nd\n", "a\nb\n") and not manual.shows("", "a\n")


@each_page
def test_links_lead_somewhere(page):
    def leads_somewhere(link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not (anchor and target.exists()):
            return target.exists()
        titles = (re.sub(r"[^\w -]", "", title) for title in manual.headings(target))
        return anchor in (title.lower().replace(" ", "-") for title in titles)

    links = re.findall(r"""(?:\]\(|src=")(?!http)([^)"]+)""", page.read_text())
    assert [link for link in links if not leads_somewhere(link)] == []
