"""The docs and the code say the same."""

import re
from pathlib import Path

import pytest

import wddmkms
from wddmkms.check._run import CLAUSES
from wddmkms.cli._commands import COMMANDS

ROOT = Path(__file__).parents[2]


def test_every_clause_in_the_docs_has_a_test_that_names_it():
    documented = re.findall(
        r"^\| ([A-Z]\d+)\b", (ROOT / "docs/contract.md").read_text(), re.MULTILINE
    )
    assert documented == CLAUSES
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r'"(\w+)"', "".join(re.findall(r"clause\(([^)]*)\)", sources)))
    assert set(named) == set(documented)


def test_every_public_name_and_command_is_documented():
    library, commands = ((ROOT / f"docs/{page}.md").read_text() for page in ("library", "commands"))
    methods = [name for name in dir(wddmkms.Adapter) if not name.startswith("_")]
    assert [name for name in (*wddmkms.__all__, *methods) if name not in library] == []
    assert [name for name in COMMANDS if f"`{name}" not in commands] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
