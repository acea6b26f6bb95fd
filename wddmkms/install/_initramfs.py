"""Puts a Python with just the stop screen into an initramfs that dracut is building.

It all goes under /wddmkms, laid out as a Python installation with nothing but its standard
library. So it is the same whether it came from a venv, a checkout or a distribution's package,
and one `rm` frees its memory. The name sorts after /usr and /var, so if the kernel runs out of
room while it unpacks the image, it is these files that are lost.
"""

import json
import os
import py_compile
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import all_suffixes
from pathlib import Path

from wddmkms import _log as log
from wddmkms.daemon._config import DEFAULT_PATH, load_config
from wddmkms.daemon._output import complain
from wddmkms.install import _decoded_logo as decoded_logo
from wddmkms.install import _dracut as dracut
from wddmkms.install._imports import PACKAGE, reachable_from
from wddmkms.install._rehearsal import Needs, rehearse
from wddmkms.language._choice import catalog_files
from wddmkms.report._command import output_tail
from wddmkms.report._programs import find_program
from wddmkms.report._report import InputError
from wddmkms.report._text import decode

LIMIT = 25_000_000
_RESERVE = 200_000  # for the unit, the stamp, vmcore-dmesg and the like
_SECONDS = 120
_LOCALE = ("/etc/locale.conf", "/etc/default/locale")
_FLAGS = ("-I", "-B", "-Xutf8", "-Xfrozen_modules=off")  # so that every module has its file
_CHILD = f"""
import json, sys
path, *words = json.loads(sys.argv[1])
sys.path[:] = path or sys.path
from {rehearse.__module__} import rehearse
rehearse(*words)
"""


def _rehearse(python: Path, path: Sequence[str], words: Sequence[str], **environment: str) -> Needs:
    # The crash kernel will have the system's locale, and not dracut's or its caller's.
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("LANG", "LC_"))}
    try:
        done = subprocess.run(
            [python, *_FLAGS, "-c", _CHILD, json.dumps([path, *words])],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS,
            env=kept | environment,
        )
    except subprocess.TimeoutExpired:
        raise OSError(f"{python} drew no stop screen within {_SECONDS} s") from None
    if done.returncode:
        reason = decode(done.stderr).strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise OSError(f"{python} cannot draw a stop screen: {reason}")
    return Needs(*json.loads(done.stdout))


def _copy(source: str | Path, to: Path) -> None:
    to.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, to)


def _data_files(package: Path) -> Iterator[Path]:
    for path in package.iterdir():
        if not path.is_dir():
            if not path.name.endswith((*all_suffixes(), ".pyi")):
                yield path
        elif path.name != "__pycache__" and not (path / "__init__.py").exists():
            yield from _data_files(path)


def _size(paths: Iterable[str | Path]) -> int:
    return sum(os.lstat(path).st_size for path in paths)


class _Tree:
    """`wanted` are the files that belong at their own paths, which is left to dracut."""

    def __init__(self, initramfs: Path) -> None:
        self.folder = initramfs / "wddmkms"
        self.python, self.links = self.folder / "bin/python", self.folder / "libraries"
        self.wanted: list[str] = []
        self._modules = self.folder / sys.platlibdir / Path(sysconfig.get_path("stdlib")).name
        # dracut copies systemd's libraries last of all, so they are not there to be seen yet.
        systemd = initramfs / "usr/lib/systemd/systemd"
        listing = "\n".join(output_tail(["ldd", str(systemd)], 10) if systemd.exists() else ())
        self._anyway = {os.path.realpath(path) for path in re.findall(r"(/\S+) \(0x", listing)}
        _copy(sys.executable, self.python)
        self.links.mkdir()
        # By this folder and by os.pyc, Python knows that it is at home.
        (self._modules / "lib-dynload").mkdir(parents=True)

    def cost(self, paths: Iterable[str]) -> int:
        return _size({os.path.realpath(path) for path in paths} - self._anyway)

    def size(self) -> int:
        return _size(self.folder.rglob("*")) + self.cost(self.wanted) + _RESERVE

    def has_room(self, size: int, what: str) -> bool:
        if not (fits := self.size() + size <= LIMIT):
            complain(f"the initramfs has no room for {what}", log.WARNING)
        return fits

    def add_module(self, name: str, file: str) -> None:
        source, parts = Path(file), name.split(".")
        is_package = source.stem == "__init__"
        folder = self._modules.joinpath(*(parts if is_package else parts[:-1]))
        if source.suffix == ".py":
            # No source, and no docstrings: half the size, and nothing to compile in a crash.
            compiled = str(folder / f"{source.stem}.pyc")
            py_compile.compile(file, compiled, doraise=True, optimize=2)
        else:
            _copy(source, folder / source.name)
        if is_package and parts[0] == PACKAGE.name and name != __package__:
            for path in _data_files(source.parent):
                _copy(path, folder / path.relative_to(source.parent))

    def add_libraries(self, paths: Iterable[str]) -> None:
        """With a link by each of their names, since an rpath from the old place leads nowhere."""
        for path in map(Path, paths):
            self.wanted.append(str(path))
            for other in path.parent.glob(f"{re.split('[-.]', path.name)[0]}*"):
                link = self.links / other.name
                if other.resolve() == path and not link.is_symlink():
                    link.symlink_to(path)

    def add_font(self, path: Path) -> None:
        for package in path.parents:
            if str(package.parent) in sys.path and (package / "__init__.py").exists():
                self.add_module(package.name, str(package / "__init__.py"))
                _copy(path, self._modules / path.relative_to(package.parent))
                return
        self.wanted.append(str(path))


def _add_extras(tree: _Tree, needs: Needs, config: str) -> None:
    """What the screen can do without, best first, as far as there is room."""

    def add_fonts(fonts: Sequence[str]) -> None:
        for font in fonts:
            if tree.has_room(tree.cost([font]), font):
                tree.add_font(Path(font))

    add_fonts(needs.fonts[:1])
    if (style := load_config(config).style).logo:
        try:
            pixels = decoded_logo.decode_logo(style)
        except (InputError, OSError) as error:
            complain(f"leaving the logo out: {error}", log.WARNING)
        else:
            if tree.has_room(len(pixels), "the logo"):
                (tree.folder / decoded_logo.NAME).write_bytes(pixels)
    add_fonts(needs.fonts[1:])
    libraries = needs.text_libraries
    if libraries and tree.has_room(tree.cost(libraries), ", ".join(libraries)):
        tree.add_libraries(libraries)


def fill(initramfs: Path, entry: str, command: str, config: str = DEFAULT_PATH) -> list[str]:
    """Returns the files that dracut has to add. `entry` and `command` name the modules to run."""
    if not (initramfs / "etc").is_dir() or initramfs.samefile("/"):
        raise InputError(f"{initramfs} is not an initramfs that dracut is building")
    if os.path.lexists(initramfs / "wddmkms"):
        raise InputError(f"{initramfs} has a stop screen already")
    stamp = dracut.stamp(config)  # before anything is read, so that no edit can go unnoticed
    # Python itself imports the last two, for -m and for an exception in a thread.
    words = [entry, config, *reachable_from([entry, command]), "runpy", "traceback"]
    needs = _rehearse(Path(sys.executable), sys.path, words)

    tree = _Tree(initramfs)
    for name, file in needs.modules.items():
        tree.add_module(name, file)
    tree.add_libraries(needs.libraries)
    if (size := tree.size()) > LIMIT:
        raise OSError(f"this Python would take {size / 1e6:.1f} MB, of {LIMIT / 1e6:g} at most")
    if os.path.lexists(config):  # an error here ends it all, since the config may say `private`
        _copy(config, initramfs / DEFAULT_PATH.lstrip("/"))
    # The shipped ones are package data, but the owner's are not.
    catalogs = catalog_files(load_config(config).style.language) or ()
    tree.wanted += [path for path in catalogs if not Path(path).is_relative_to(PACKAGE)]
    _add_extras(tree, needs, config)
    # dracut may be working on a file system that is mounted noexec.
    with log.survive("cannot try the initramfs's Python out", PermissionError):
        _rehearse(tree.python, (), words, LD_LIBRARY_PATH=str(tree.links))

    if not (tool := find_program("vmcore-dmesg")):
        complain("vmcore-dmesg is missing, so the screen cannot say why", log.WARNING)
    (initramfs / dracut.STAMP).parent.mkdir(parents=True, exist_ok=True)
    (initramfs / dracut.STAMP).write_text(f"{stamp}\n")
    return [*tree.wanted, *filter(None, [tool]), *filter(os.path.isfile, _LOCALE)]
