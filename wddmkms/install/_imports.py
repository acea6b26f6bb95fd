"""All that some of our modules may import, at any time, as their source tells."""

import ast
from collections.abc import Iterable, Iterator
from importlib.machinery import all_suffixes
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
_NEEDS_THE_ARMED_SERVICE = "wddmkms.cli.panic._watch_client"  # which no initramfs has


def _file_of(module: str) -> Path | None:
    top, *parts = module.split(".")
    if top != PACKAGE.name or not all(part.isidentifier() for part in parts):
        return None
    stem = PACKAGE.joinpath(*parts)
    candidates = [stem / "__init__.py", *(Path(f"{stem}{suffix}") for suffix in all_suffixes())]
    return next((path for path in candidates if path.is_file()), None)


def _named_in(node: ast.AST) -> Iterator[str]:
    children: Iterable[ast.AST] = ast.iter_child_nodes(node)
    if isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
        children = node.orelse
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield node.module
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str) and _file_of(node.value):
        yield node.value  # for import_module, or for `python -m`
    for child in children:
        yield from _named_in(child)


def reachable_from(modules: Iterable[str]) -> list[str]:
    """Of other packages only what we name, and some of those names are not of modules."""
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in found or name == _NEEDS_THE_ARMED_SERVICE:
            continue
        path = _file_of(name)
        if path or name.partition(".")[0] != PACKAGE.name:
            found.add(name)
        # The top package would lead to the whole library, which no command uses.
        if path and path.suffix == ".py" and name != PACKAGE.name:
            waiting += _named_in(ast.parse(path.read_bytes()))
    return sorted(found)
