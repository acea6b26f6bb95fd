"""The config file, with the command line laid over it."""

import os

from wddmkms.report._report import InputError
from wddmkms.service._config import DEFAULT_PATH, Config, load_config
from wddmkms.service._say import complain
from wddmkms.service._stage import Place


def read_config(path: str | None) -> Config:
    if path is not None and not os.path.lexists(path):
        raise InputError(f"there is no config file {path}; check the path")
    config = load_config(path or DEFAULT_PATH)
    for problem in config.problems:
        complain(problem)
    return config


def place_of(
    config: Config, card: str | None, target: str | None, force: bool, wait: bool
) -> Place:
    return Place(
        config.card if card is None else card,
        config.target if target is None else target,
        force or config.force,
        demands_card=card is not None,
        demands_target=target is not None,
        wait=wait,
    )
