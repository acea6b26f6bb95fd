"""The guest's two disks: Debian with its kernel (cached), and this checkout, installed.

`python -m tests.guest.disks [ARCHITECTURE...]` builds ahead what is cached for those guests.
"""

import fcntl
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from tests.guest.cross import TRIPLETS, Toolchain

HERE = Path(__file__).parent
CHECKOUT = HERE.parent.parent
PREFIX = "/opt/wddmkms"
HOST = "amd64"
DEPENDENCIES = (
    *("PIL", "pillow.libs", "numpy", "numpy.libs", "_cffi_backend", "click", "pyudev", "segno"),
    *("fontpkg", "fontpkg_jetbrains_mono", "polib"),
)


def _built_once(
    name: str, files: Iterable[Path], words: Iterable[object], build: Callable[[Path], object]
) -> Path:
    """The folder that `build` fills; a new one when the files or the words change."""
    inputs = [*sorted(files), Path("/etc/os-release")]
    text = b"".join(path.read_bytes() for path in inputs) + " ".join(map(str, words)).encode()
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    folder = cache / "wddmkms" / f"{name}-{hashlib.sha256(text).hexdigest()[:12]}"
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # `make test` builds some while the tests run
        if not (folder / "ready").exists():
            build(folder)
            (folder / "ready").touch()
    return folder


def cached(name: str, recipe: Path, *arguments: str | Path) -> Path:
    """The folder that `recipe/build.sh FOLDER ARGUMENTS` fills; built again when those change."""

    def build(folder: Path) -> None:
        sudo = ["sudo"] * (os.geteuid() != 0)
        subprocess.run([*sudo, recipe / "build.sh", folder, *arguments], check=True)

    return _built_once(name, recipe.iterdir(), arguments, build)


def system(architecture: str = HOST) -> Path:
    """The folder with vmlinuz, initrd.img and root.img."""
    if architecture == HOST:
        return cached("guest", HERE / "image")
    return cached(architecture, HERE / "arm_image", architecture)


def toolchain(architecture: str) -> Toolchain:
    return Toolchain(TRIPLETS[architecture], system(architecture) / "root")


def _extensions(architecture: str) -> Path:
    """A `wddmkms` folder with only the cffi modules, compiled for an ARM guest."""
    tools = toolchain(architecture)
    native = [path for path in CHECKOUT.glob("native/*/*") if path.is_file()]
    sources = [*native, CHECKOUT / "setup.py", HERE / "cross.py"]
    build = partial(tools.build_extensions, CHECKOUT)
    return _built_once(f"{architecture}-extensions", sources, tools, build) / "wddmkms"


def make_disk(tree: Path, image: Path, size: str = "256M") -> Path:
    mke2fs = shutil.which("mke2fs", path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    command = [mke2fs, "-q", "-t", "ext4", "-d", tree, image, size]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return image


def _copy_dependencies(packages: Path) -> None:
    installed = Path(find_spec("click").origin).parent.parent
    for name in DEPENDENCIES:
        for found in [installed / name, installed / f"{name}.py", *installed.glob(f"{name}.*.so")]:
            if found.is_dir():
                shutil.copytree(
                    found, packages / found.name, ignore=shutil.ignore_patterns("tests")
                )
            elif found.exists():
                shutil.copy2(found, packages)


def _compile_tools(sources: Iterable[Path], folder: Path, architecture: str) -> None:
    cc, environment = ["cc"], None
    if architecture != HOST:
        tools = toolchain(architecture)
        cc, environment = tools.cc, tools.environment
    ask = ["pkg-config", "--cflags", "--libs", "libdrm"]
    libdrm = shlex.split(subprocess.check_output(ask, env=environment, text=True))
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", f"-I{HERE}/inside", *libdrm]
    for source in sources:
        subprocess.run([*cc, source, "-o", folder / source.stem, *flags], check=True)


def project(work: Path, *tools: Path, architecture: str = HOST) -> Path:
    """A virtual environment for the guest's own Python, with the C tools in its bin.

    The libraries are the host's, from PyPI. An ARM guest has Debian's instead.
    """
    tree, is_arm = work / "tree", architecture != HOST
    packages = tree / f"lib/python3.{sys.version_info.minor}/site-packages"
    skip = shutil.ignore_patterns("__pycache__", *["*.so"] * is_arm)
    shutil.copytree(CHECKOUT / "wddmkms", packages / "wddmkms", ignore=skip)
    shutil.copytree(HERE / "inside", tree / "inside", ignore=skip)
    if is_arm:
        shutil.copytree(_extensions(architecture), packages / "wddmkms", dirs_exist_ok=True)
    else:
        _copy_dependencies(packages)
    subprocess.run([sys.executable, "-m", "compileall", "-q", packages], check=True)

    (tree / "bin").mkdir()
    settings = f"home = /usr/bin\ninclude-system-site-packages = {str(is_arm).lower()}\n"
    (tree / "pyvenv.cfg").write_text(settings)
    (tree / "bin/python").symlink_to("/usr/bin/python3")
    script = tree / "bin/wddmkms"
    script.write_text(f"#!{PREFIX}/bin/python\nfrom wddmkms.cli._main import main\nmain()\n")
    script.chmod(0o755)
    _compile_tools((*(HERE / "inside").glob("*.c"), *tools), tree / "bin", architecture)

    image = make_disk(tree, work / "project.img")
    shutil.rmtree(tree)
    return image


def _build_ahead(architectures: list[str]) -> None:
    if not set(architectures) <= {HOST, *TRIPLETS}:
        sys.exit(f"the architectures are {', '.join([HOST, *TRIPLETS])}")
    for architecture in architectures:
        system(architecture)
        if architecture != HOST:
            _extensions(architecture)


if __name__ == "__main__":
    _build_ahead(sys.argv[1:] or [HOST])
