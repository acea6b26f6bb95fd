"""Keeps a running process in one release while a package upgrade replaces its files."""

from importlib import import_module

import wddmkms
from wddmkms import _log as log

_ONLY_FOR_COMMANDS = ("__main__", "check", "cli", "install")


def import_the_rest() -> None:
    """A module of the next release would not fit those that are loaded."""
    import pkgutil

    for module in pkgutil.walk_packages(wddmkms.__path__, "wddmkms."):
        if module.name.split(".")[1] not in _ONLY_FOR_COMMANDS:
            with log.survive(f"cannot load {module.name} ahead of the upgrade", ImportError):
                import_module(module.name)
