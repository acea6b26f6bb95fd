"""`wddmkms panic --last-boot`."""

from typing import Any

from wddmkms import _log as log
from wddmkms.daemon._config import Config
from wddmkms.daemon._output import complain
from wddmkms.report._files import read_message
from wddmkms.report._report import InputError
from wddmkms.stopscreen import _last_crash as screen
from wddmkms.stopscreen._incident import Incident


def incident_to_show(given: dict[str, Any], config: Config) -> Incident | None:
    if given["kmsg"] or any(given[key] is not None for key in ("unit", "vmcore", "log")):
        raise InputError("--last-boot names the log; leave out --unit, --kmsg, --vmcore and --log")
    message = read_message(0) if given["message"] == "-" else given["message"]
    at_boot = given["at_boot"]
    found = screen.find(at_boot=at_boot, remember=given["preview"] is None)
    if found is None:
        complain("the last boot left no record of a crash", log.INFO)
    elif at_boot and found.shown:
        complain("the last boot's crash has been shown already", log.INFO)
    elif at_boot and not config.on_last_crash:
        complain("the last boot crashed, but on_last_crash is off", log.NOTICE)
    else:
        return screen.incident_of(found, message)
    return None
