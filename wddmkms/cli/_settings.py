"""The config file, with the command line laid over it."""

import os

from wddmkms.daemon._config import DEFAULT_PATH, Config, load_config
from wddmkms.daemon._output import complain
from wddmkms.report._report import InputError
from wddmkms.stopscreen._display_finder import DisplayChoice


def require_config(path: str | None) -> None:
    if path is not None and not os.path.lexists(path):
        raise InputError(f"there is no config file {path}; check the path")


def read_config(path: str | None) -> Config:
    require_config(path)
    config = load_config(path or DEFAULT_PATH)
    for problem in config.problems:
        complain(problem)
    return config


def with_options(config: Config, rotate: str | None, mirror: bool | None) -> Config:
    return config._replace(
        rotate=rotate or config.rotate, mirror=config.mirror if mirror is None else mirror
    )


def choice_of(
    config: Config, card: str | None, target: str | None, force: bool, wait: bool
) -> DisplayChoice:
    return DisplayChoice(
        config.card if card is None else card,
        config.target if target is None else target,
        force or config.force,
        demands_card=card is not None,
        demands_target=target is not None,
        wait=wait,
        rotate=config.rotate,
        mirror=config.mirror,
    )
