"""A wheel, an sdist and a git URL each install, and work outside the checkout.

The long tests do that on each Python, and through pipx and uv too, and try the Debian packages of
the other architectures.
"""

import os
import re
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


def run(*command, cwd, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout


def pythons():
    """Of each version from 3.11 on, the first on the PATH or else pyenv's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    # pyenv's shims are on the PATH, but run only the versions that are selected.
    folders = [each for each in map(Path, os.get_exec_path()) if each != pyenv / "shims"]
    found = [
        path
        for folder in (*pyenv.glob("versions/*/bin"), *reversed(folders))
        for path in folder.glob("python3.*")
    ]
    names = {
        path.name: path for path in found if re.fullmatch(r"python3\.(1[1-9]|[2-9]\d)", path.name)
    }
    return [names[name] for name in sorted(names)]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree's files as a repository of their own."""
    repository = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-coz", "--exclude-standard", cwd=ROOT).split("\0")[:-1]:
        if (ROOT / name).exists():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, repository / name, follow_symlinks=False)
    run("git", "init", "-q", cwd=repository)
    run("git", "add", ".", cwd=repository)
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost")
    run("git", *author, "commit", "-qm.", cwd=repository)
    return repository


@pytest.fixture(scope="module")
def sources(repository):
    run(sys.executable, "-m", "build", cwd=repository)
    return {
        "wheel": next(repository.glob("dist/*.whl")),
        "sdist": next(repository.glob("dist/*.tar.gz")),
        "git": f"git+file://{repository}",
    }


@pytest.fixture(scope="module")
def tools(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tools")
    run(sys.executable, "-m", "venv", ".", cwd=folder)
    run(folder / "bin/pip", "install", "--no-compile", "pipx", "uv", cwd=folder)
    return folder / "bin"


def install(installer, python, source, root, tools=None):
    """Gives the command, and the environment that it runs in."""
    root.mkdir(exist_ok=True)
    if installer == "pip":
        run(python, "-m", "venv", "env", cwd=root)
        run(root / "env/bin/pip", "install", "--no-compile", source, cwd=root)
        return root / "env/bin/wddmkms", root / "env"
    if installer == "pipx":
        places = {"PIPX_HOME": root, "PIPX_BIN_DIR": root / "bin", "PIPX_MAN_DIR": root / "man"}
        words = ("install", "--python", python, "--pip-args=--no-compile", source)
        run(tools / "pipx", *words, cwd=root, **places)
        return root / "bin/wddmkms", root / "venvs/wddmkms"
    places = {"UV_TOOL_DIR": root / "uv", "UV_TOOL_BIN_DIR": root / "bin"}
    words = ("tool", "install", "--no-python-downloads", "--python", python, source)
    run(tools / "uv", *words, cwd=root, UV_CACHE_DIR=tools / "cache", **places)
    return root / "bin/wddmkms", root / "uv/wddmkms"


def assert_it_draws(command, folder):
    run(*command, "panic", "Disk failed", "--preview", "en.png", cwd=folder)
    (folder / "de.toml").write_text('language = "de"')
    run(*command, "panic", "Disk failed", "--config", "de.toml", "--preview", "de.png", cwd=folder)
    with Image.open(folder / "en.png") as english, Image.open(folder / "de.png") as german:
        assert english.size == (1280, 800) and len(english.getcolors(1 << 20)) > 50
        headline = (0, 0, 1280, 100)
        assert english.crop(headline).tobytes() != german.crop(headline).tobytes()


def assert_it_works(command, environment, root):
    assert_it_draws([command], root)
    (package,) = environment.glob("lib/*/site-packages/wddmkms")
    assert set(os.listdir(package / "language/po")) == set(os.listdir(ROOT / "wddmkms/language/po"))
    assert (package / "py.typed").exists()
    (root / "usr/lib/dracut/modules.d").mkdir(parents=True)
    run(command, "install", "--root", ".", cwd=root)
    unit = (root / "etc/systemd/system/wddmkms-panic@.service").read_text()
    assert f"ExecStart=/{environment.relative_to(root)}/bin/wddmkms panic" in unit
    assert list(root.glob("etc/udev/rules.d/*.rules"))
    assert (root / "usr/lib/dracut/modules.d/99wddmkms/module-setup.sh").exists()


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_it_installs_and_runs(sources, kind, tmp_path):
    assert_it_works(*install("pip", sys.executable, sources[kind], tmp_path), tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("python", pythons(), ids=lambda path: path.name)
def test_each_installer_on_each_python(python, repository, tools, tmp_path):
    run(tools / "uv", "build", "--wheel", "--python", python, "-o", tmp_path, cwd=repository)
    sources = (next(tmp_path.glob("*.whl")), f"git+file://{repository}")
    for number, (installer, source) in enumerate(product(("pip", "pipx", "uv"), sources)):
        root = tmp_path / f"{number}-{installer}"
        command, environment = install(installer, python, source, root, tools)
        assert (environment / "lib" / python.name).is_dir()
        assert_it_works(command, environment, root)
        shutil.rmtree(root)


@pytest.mark.long
@pytest.mark.parametrize(
    ("release", "suite", "architecture", "emulator"),
    [("13", "trixie", "arm64", "qemu-aarch64"), ("12", "bookworm", "armhf", "qemu-arm")],
)
def test_a_cross_built_package_draws_with_only_its_dependencies(
    release, suite, architecture, emulator, tmp_path
):
    run(ROOT / ".ci/debs", tmp_path, release, architecture, cwd=ROOT)
    where = ("indextargets", "--format", "$(REPO_URI)", "Label: Debian")
    mirror = run("apt-get", *where, cwd=ROOT).split()[0]
    root, (package,) = tmp_path / "root", tmp_path.glob("*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends", cwd=ROOT)
    names = ",".join(re.findall(r"(?:^|, )([^ ,:\n]+)", depends))
    what = ("--variant=extract", f"--architecture={architecture}", f"--include={names}")
    run("mmdebstrap", *what, suite, "root.tar", f"deb {mirror} {suite} main", cwd=tmp_path)
    run("dpkg-deb", "--extract", package, root, cwd=tmp_path)
    run("tar", "-xf", "root.tar", "--exclude=./dev", "-C", root, cwd=tmp_path)
    if not (root / "lib").exists():  # from Debian 13 on, an installer makes this link
        (root / "lib").symlink_to("usr/lib")
    python = (emulator, "-L", root, root / "usr/bin/python3")
    # qemu-arm's -L does not apply to stat, by which the font is found.
    script = f"""
from wddmkms.paint import _fonts
_fonts.FONT_DIRECTORIES = ["{root}/usr/share/fonts"]
exec(open("{root}/usr/bin/wddmkms").read())
"""
    assert_it_draws([*python, "-I", "-c", script], tmp_path)
    shutil.rmtree(root)
