"""The guest's two disks: Debian with its kernel (cached), and this checkout, installed."""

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


def system() -> Path:
    """The folder with vmlinuz, initrd.img and root.img; built again when its recipe changes."""
    recipe = b"".join(path.read_bytes() for path in sorted((HERE / "image").iterdir()))
    digest = hashlib.sha256(recipe + Path("/etc/os-release").read_bytes()).hexdigest()[:12]
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    folder = cache / "wddmkms" / f"guest-{digest}"
    if not (folder / "ready").exists():
        folder.mkdir(parents=True, exist_ok=True)
        sudo = ["sudo"] * (os.geteuid() != 0)
        subprocess.run([*sudo, HERE / "image/build.sh", folder], check=True)
        (folder / "ready").touch()
    return folder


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

    image = work / "project.img"
    mke2fs = shutil.which("mke2fs", path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    subprocess.run(
        [mke2fs, "-q", "-t", "ext4", "-d", tree, image, "256M"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    shutil.rmtree(tree)
    return image


if __name__ == "__main__":
    system()
