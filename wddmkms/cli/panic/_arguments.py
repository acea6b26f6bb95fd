"""Reads a `panic` command line that is plainly right. Any other goes to click, for its errors.

A test holds the two to the same result.
"""

TYPE_CHECKING = False  # `typing` is slow to import
if TYPE_CHECKING:
    from typing import Any

Given = dict[str, "Any"]

_FLAGS = {
    "--kmsg": ("kmsg", True),
    "--last-boot": ("last_boot", True),
    "--at-boot": ("at_boot", True),
    "--no-qr": ("no_qr", True),
    "--wait": ("wait", True),
    "--if-failed": ("if_failed", True),
    "--follow-dump": ("follow_dump", True),
    "--force": ("force", True),
    "--json": ("as_json", True),
    "--mirror": ("mirror", True),
    "--no-mirror": ("mirror", False),
}
_VALUES = {
    "--unit": "unit",
    "--vmcore": "vmcore",
    "--log": "log",
    "--image": "image",
    "--qr-url": "qr_url",
    "--preview": "preview",
    "--size": "size",
    "--timeout": "timeout",
    "--card": "card",
    "--target": "target",
    "--config": "config_path",
}
DEFAULTS: Given = {
    **{name: False for name, _ in _FLAGS.values()},
    **dict.fromkeys([*_VALUES.values(), "message", "mirror", "rotate"]),
}


def plain_arguments(words: list[str]) -> Given | None:
    """What click would give `panic`; None for another command, and for all that is unusual."""
    if words[:1] != ["panic"]:
        return None
    given: Given = {}
    rest = iter(words[1:])
    for word in rest:
        option, equals, text = word.partition("=")
        value: object
        if word == "-" or not word.startswith("-"):
            name, value = "message", word
        elif word in _FLAGS:
            name, value = _FLAGS[word]
        elif option in _VALUES:
            name, text = _VALUES[option], text if equals else next(rest, "")
            if not text or text.startswith("-"):
                return None
            value = _seconds(text) if name == "timeout" else text
        else:
            return None
        if value is None or name in given:
            return None
        given[name] = value
    return DEFAULTS | given


def _seconds(text: str) -> float | None:
    is_plain = len(text) < 10 and text.isascii() and text.replace(".", "", 1).isdigit()
    return float(text) if is_plain else None
