"""The health checks that `install` has put in force, which an edit of the config leaves alone."""

import json
from collections.abc import Sequence
from pathlib import Path

from wddmkms.daemon._health_config import Health, read_health
from wddmkms.report._report import InputError

PATH = "/etc/wddmkms/installed-health.json"


def encode_checks(checks: Sequence[Health]) -> bytes:
    sections = {
        check.unit: {
            key: value for key, value in check._asdict().items() if value and key != "unit"
        }
        for check in checks
    }
    return json.dumps({"version": 1, "health": sections}, indent=1).encode() + b"\n"


def installed_checks(path: str = PATH) -> tuple[Health, ...]:
    """None without the file. Raises InputError if it is damaged."""
    problems: list[str] = []
    try:
        stored = json.loads(Path(path).read_bytes())
        checks = read_health(stored["health"], tuple(stored["health"]), problems)
        if stored["version"] == 1 and not problems:
            return checks
    except FileNotFoundError:
        return ()
    except (ValueError, KeyError, TypeError) as error:
        problems.append(repr(error))
    why = problems[0] if problems else "it is from another release"
    raise InputError(f"{path} cannot be used ({why}); run `wddmkms install`")
