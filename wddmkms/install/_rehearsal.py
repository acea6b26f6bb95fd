"""Goes through a stop screen with no display, in a new Python, to see which files that takes.

Source alone does not tell: the standard library imports by platform, and fonts and shaping
libraries are loaded by what the text needs.
"""

import io
import json
import os
import pkgutil
import sys
from contextlib import redirect_stdout
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

from wddmkms import _log as log

# The stop screen does without these. pyudev finds libudev by ldconfig, which no initramfs has, and
# ssl comes only by way of segno's SVG writer.
_LEFT_OUT = ("PIL", "numpy", "fontpkg", "pyudev", "ssl")
# With these hashlib needs no OpenSSL, which is over 4 MB. Some distributions build without them.
_OWN_HASHES = ("_md5", "_sha1", "_sha3", "_blake2")
_ENCODINGS = ("utf_", "ascii", "latin_1")
_FONTS = (".ttf", ".ttc", ".otf")
_LOG = b"""\
[    1.000000] BUG: kernel NULL pointer dereference, address: 0000000000000000
[    1.000001] RIP: 0010:example+0x1/0x2 [example]
[    1.000002] Kernel panic - not syncing: Fatal exception
"""


class Needs(NamedTuple):
    modules: dict[str, str]  # each one's file, by its name
    libraries: list[str]
    text_libraries: list[str]  # those that only drawing loaded
    fonts: list[str]  # the main one, then the smallest first


def _mapped(permission: str) -> set[str]:
    with open("/proc/self/maps", "rb") as maps:
        rows = [os.fsdecode(line).rstrip("\n").split(maxsplit=5) for line in maps]
    return {row[5] for row in rows if permission in row[1] and row[5:] and os.path.isfile(row[5])}


def _import(names: list[str]) -> None:
    codecs = pkgutil.iter_modules(import_module("encodings").__path__)
    for name in (*names, *(f"encodings.{c.name}" for c in codecs if c.name.startswith(_ENCODINGS))):
        with log.survive(f"{name} is optional, or no module", ImportError, priority=log.DEBUG):
            import_module(name)


def _draw(entry: str, config: str) -> None:
    from wddmkms.daemon._config import load_config
    from wddmkms.paint._painter import Painter
    from wddmkms.paint._preload import NoCanvas
    from wddmkms.report._vmcore import WARNING, crash_report, read_vmcore
    from wddmkms.report.kernel._explain import explain_with_tail

    sys.argv[1:] = ["panic", "--help"]
    with redirect_stdout(io.StringIO()):
        try:
            import_module(entry).main()
        except SystemExit as end:
            if end.code:
                raise
    read_vmcore(os.devnull)
    report = crash_report(*explain_with_tail([_LOG]))._replace(warning=WARNING)
    painter = Painter(load_config(config).style._replace(logo=""), 1280, 800)
    painter.first(NoCanvas(), report)
    painter.rest(NoCanvas(), report, "")
    painter.progress(NoCanvas(), 50)


def rehearse(entry: str, config: str, *names: str) -> None:
    """Prints `Needs` as JSON. `entry` is the module with the command's `main`."""
    modules: dict[str, Any] = sys.modules
    # What a .pth file brought in belongs to this installation, not to us.
    foreign = {name for name in modules if name.partition(".")[0] not in sys.stdlib_module_names}
    foreign -= {name for name in modules if name.partition(".")[0] in ("wddmkms", *names)}
    modules.update(dict.fromkeys(_LEFT_OUT))
    if all(map(find_spec, _OWN_HASHES)):
        modules["_hashlib"] = None
    opened: list[object] = []
    sys.addaudithook(lambda event, words: opened.append(words[0]) if event == "open" else None)
    _import(list(names))
    before = _mapped("x")
    _draw(entry, config)
    specs = [getattr(modules[name], "__spec__", None) for name in modules.keys() - foreign]
    files = {spec.name: spec.origin for spec in specs if spec and spec.has_location}
    own = {os.path.realpath(path) for path in (sys.executable, *files.values())}
    # FreeType maps each font that it is asked for a character, whether or not that has it.
    used = (*map(str, opened), *sorted(_mapped("r"), key=os.path.getsize))
    fonts = [path for path in used if path.lower().endswith(_FONTS)]
    needs = Needs(
        files,
        sorted(before - own),
        sorted(_mapped("x") - before - own),
        list(filter(os.path.isfile, dict.fromkeys(fonts))),
    )
    print(json.dumps(needs))
