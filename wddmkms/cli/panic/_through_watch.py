"""Has a running `wddmkms watch` draw a plain `panic`, since it has everything loaded."""

import os

from wddmkms.cli.panic._arguments import DEFAULTS
from wddmkms.daemon._panic_request import SOCKET

TYPE_CHECKING = False  # `typing` is slow to import
if TYPE_CHECKING:
    from wddmkms.cli.panic._arguments import Given

_PASSED_ON = ("message", "timeout", "as_json")
_NOT_THE_SERVICES = ("TZ", "WDDMKMS_LEGACY", "WDDMKMS_DEBUG")


def through_watch(given: "Given") -> "Given | None":
    """None when the screen has come and gone. Otherwise the arguments to draw it with."""
    asks_more = any(given[name] != DEFAULTS[name] for name in given if name not in _PASSED_ON)
    if asks_more or given["message"] == "-" or any(map(os.environ.get, _NOT_THE_SERVICES)):
        return given
    if os.geteuid() != 0 or not os.path.exists(SOCKET):
        return given
    from wddmkms.cli.panic._watch_client import ask_watch

    return ask_watch(given)
