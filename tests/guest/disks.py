"""The guest's two disks: Debian with its kernel (cached), and this checkout, installed."""

import fcntl
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).parent
CHECKOUT = HERE.parent.parent
PREFIX = "/opt/wddmkms"
DEPENDENCIES = (
    *("PIL", "pillow.libs", "numpy", "numpy.libs", "_cffi_backend", "click", "pyudev", "segno"),
    *("fontpkg", "fontpkg_jetbrains_mono", "polib"),
)


def cached(name: str, recipe: Path, *arguments: str | Path) -> Path:
    """The folder that `recipe/build.sh FOLDER ARGUMENTS` fills; built again when those change."""
    inputs = [*sorted(recipe.iterdir()), Path("/etc/os-release")]
    text = b"".join(path.read_bytes() for path in inputs) + " ".join(map(str, arguments)).encode()
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    folder = cache / "wddmkms" / f"{name}-{hashlib.sha256(text).hexdigest()[:12]}"
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # `make test` builds some while the tests run
        if not (folder / "ready").exists():
            sudo = ["sudo"] * (os.geteuid() != 0)
            subprocess.run([*sudo, recipe / "build.sh", folder, *arguments], check=True)
            (folder / "ready").touch()
    return folder


def system() -> Path:
    """The folder with vmlinuz, initrd.img and root.img."""
    return cached("guest", HERE / "image")


def make_disk(tree: Path, image: Path, size: str = "256M") -> Path:
    mke2fs = shutil.which("mke2fs", path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    command = [mke2fs, "-q", "-t", "ext4", "-d", tree, image, size]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return image


def project(work: Path, *tools: Path) -> Path:
    """A virtual environment for the guest's own Python, with the C tools in its bin."""
    tree = work / "tree"
    packages = tree / f"lib/python3.{sys.version_info.minor}/site-packages"
    skip = shutil.ignore_patterns("__pycache__")
    shutil.copytree(CHECKOUT / "wddmkms", packages / "wddmkms", ignore=skip)
    shutil.copytree(HERE / "inside", tree / "inside", ignore=skip)
    installed = Path(find_spec("click").origin).parent.parent
    for name in DEPENDENCIES:
        for found in [installed / name, installed / f"{name}.py", *installed.glob(f"{name}.*.so")]:
            if found.is_dir():
                shutil.copytree(
                    found, packages / found.name, ignore=shutil.ignore_patterns("tests")
                )
            elif found.exists():
                shutil.copy2(found, packages)
    subprocess.run([sys.executable, "-m", "compileall", "-q", packages], check=True)

    (tree / "bin").mkdir()
    (tree / "pyvenv.cfg").write_text("home = /usr/bin\ninclude-system-site-packages = false\n")
    (tree / "bin/python").symlink_to("/usr/bin/python3")
    script = tree / "bin/wddmkms"
    script.write_text(f"#!{PREFIX}/bin/python\nfrom wddmkms.cli._main import main\nmain()\n")
    script.chmod(0o755)
    libdrm = shlex.split(subprocess.getoutput("pkg-config --cflags --libs libdrm"))
    for source in (*(HERE / "inside").glob("*.c"), *tools):
        flags = ["-O2", "-Wall", "-Wextra", "-Werror", f"-I{HERE}/inside", *libdrm]
        subprocess.run(["cc", source, "-o", tree / "bin" / source.stem, *flags], check=True)

    image = make_disk(tree, work / "project.img")
    shutil.rmtree(tree)
    return image


if __name__ == "__main__":
    system()
