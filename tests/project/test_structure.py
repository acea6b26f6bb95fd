"""The shape of the source: which way imports run, and how large a package may get."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "wddmkms"
# A package may import those on the lines below its own.
LAYERS = [
    ["cli"],
    ["install", "check"],
    ["watch"],
    ["holder"],
    ["stopscreen"],
    ["daemon"],
    ["paint"],
    ["report"],
    ["language"],
    ["contract"],
    ["display"],
    ["seat"],
]
DEPTH = {package: depth for depth, layer in enumerate(LAYERS) for package in layer}
MODULES = {
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts): ast.parse(path.read_text())
    for path in SOURCE.rglob("*.py")
    if path.name != "__init__.py"
}


def imported_by(module):
    """Also inside functions and under TYPE_CHECKING."""
    names = set()
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    return names & MODULES.keys()


def package_of(module):
    return module.split(".")[1]


def test_every_package_has_a_place_and_tests_of_its_own():
    assert {path.parent.name for path in SOURCE.glob("*/__init__.py")} == DEPTH.keys()
    tested = {path.name for path in Path(__file__).parents[1].iterdir() if path.is_dir()}
    assert DEPTH.keys() <= tested


@pytest.mark.parametrize("package", DEPTH)
def test_a_package_is_small_and_imports_only_those_below_it(package):
    modules = [module for module in MODULES if package_of(module) == package]
    folders = Counter(module.rpartition(".")[0] for module in modules)
    assert max(folders.values()) <= 18
    upward = [
        (module, other)
        for module in modules
        for other in imported_by(module)
        if package_of(other) not in (package, "_log", "_phases")
        and DEPTH.get(package_of(other), -1) <= DEPTH[package]
    ]
    assert upward == []


def test_no_imports_form_a_cycle():
    order = TopologicalSorter({module: imported_by(module) for module in MODULES}).static_order()
    assert set(order) == MODULES.keys()
