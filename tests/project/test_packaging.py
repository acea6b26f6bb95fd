"""A wheel, an sdist and a git URL each install into a clean venv and work outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """The working tree's files as a repository of their own, and what builds from it."""
    repository = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-coz", "--exclude-standard", cwd=ROOT).split("\0")[:-1]:
        if (ROOT / name).exists():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, repository / name, follow_symlinks=False)
    run("git", "init", "-q", cwd=repository)
    run("git", "add", ".", cwd=repository)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@localhost",
        "commit",
        "-qm.",
        cwd=repository,
    )
    run(sys.executable, "-m", "build", cwd=repository)
    return {
        "wheel": next(repository.glob("dist/*.whl")),
        "sdist": next(repository.glob("dist/*.tar.gz")),
        "git": f"git+file://{repository}",
    }


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_it_installs_and_runs(sources, kind, tmp_path):
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    run(tmp_path / "env/bin/pip", "install", "--no-compile", sources[kind], cwd=tmp_path)
    command = tmp_path / "env/bin/wddmkms"
    run(command, "panic", "Disk failed", "--preview", "out.png", cwd=tmp_path)
    with Image.open(tmp_path / "out.png") as image:
        assert image.size == (1280, 800) and len(image.getcolors(1 << 20)) > 50
    (tmp_path / "de.toml").write_text('language = "de"')
    run(command, "panic", "Disk failed", "--config", "de.toml", "--preview", "de.png", cwd=tmp_path)
    with Image.open(tmp_path / "out.png") as english, Image.open(tmp_path / "de.png") as german:
        headline = (0, 0, 1280, 100)
        assert english.crop(headline).tobytes() != german.crop(headline).tobytes()
    catalogs = tmp_path.glob("env/lib/*/site-packages/wddmkms/language/po/*")
    assert {path.name for path in catalogs} == set(os.listdir(ROOT / "wddmkms/language/po"))
    run(command, "install", "--root", ".", cwd=tmp_path)
    unit = tmp_path / "etc/systemd/system/wddmkms-panic@.service"
    assert "ExecStart=/env/bin/wddmkms panic" in unit.read_text()
    assert list(tmp_path.glob("etc/udev/rules.d/*.rules"))
    assert list(tmp_path.glob("env/lib/*/site-packages/wddmkms/py.typed"))
