"""What `install --initramfs` gives dracut. tests/guest/test_dracut.py crashes into it."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from PIL import Image

from wddmkms.cli._setup import IN_INITRAMFS
from wddmkms.install import _initramfs
from wddmkms.install._imports import PACKAGE, reachable_from
from wddmkms.install._initramfs import fill
from wddmkms.language import _choice
from wddmkms.report._report import InputError

LOG = Path(__file__).parents[1] / "report/kernel/logs/null-deep-chain.log"
# Prints a digest of a whole stop screen, and the files that the process has mapped.
DRAW = """
import hashlib, json, sys
from wddmkms.daemon._config import load_config
from wddmkms.install._decoded_logo import use_decoded_logo
from wddmkms.paint._painter import Painter
from wddmkms.report._vmcore import crash_report
from wddmkms.report.kernel._explain import explain_with_tail

config, log, logo_folder = sys.argv[1:]
digest = hashlib.sha256()

class Canvas:
    def system_display_write(self, *what, **where):
        digest.update(repr([bytes(what[0]), what[1:], where]).encode())

    def system_display_fill(self, *what):
        digest.update(repr(what).encode())

use_decoded_logo(logo_folder, config)
report = crash_report(*explain_with_tail([open(log, "rb").read()]))._replace(time="")
painter = Painter(load_config(config).style, 1280, 800)
painter.first(Canvas(), report)
painter.rest(Canvas(), report, "")
painter.progress(Canvas(), 50)
mapped = {line.split(maxsplit=5)[5].strip() for line in open("/proc/self/maps") if "r-xp" in line}
print(json.dumps([digest.hexdigest(), sorted(mapped)]))
"""


def new_initramfs(folder):
    (folder / "initramfs/etc").mkdir(parents=True)
    return folder / "initramfs"


def draw(python, *arguments):
    command = [python, "-I", "-B", "-c", DRAW, *arguments]
    return json.loads(subprocess.check_output(command))


def size_of(initramfs, needs):
    return sum(path.lstat().st_size for path in [*initramfs.rglob("*"), *map(Path, needs)])


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    Image.linear_gradient("L").save(folder / "logo.png")
    config = folder / "config.toml"
    config.write_text('logo = "logo.png"\ncontact = "Ask Zoë"\nqr_url = "https://example.org/"\n')
    initramfs = new_initramfs(folder)
    needs = fill(initramfs, *IN_INITRAMFS, str(config))
    (folder / "logo.png").unlink()
    return initramfs, needs, config


def test_it_draws_the_same_screen_from_its_own_files_alone(built):
    initramfs, needs, config = built
    tree = initramfs / "wddmkms"
    digest, mapped = draw(tree / "bin/python", config, LOG, tree)
    assert digest == draw(sys.executable, config, LOG, tree)[0]
    assert digest != draw(tree / "bin/python", config, LOG, initramfs)[0]  # with no logo
    outside = {path for path in mapped if path[0] == "/" and not path.startswith(str(tree))}
    assert outside and outside <= set(needs)
    assert (initramfs / "etc/wddmkms/wddmkms.toml").read_text() == config.read_text()


def test_it_is_at_most_25_mb_and_has_only_the_stop_screen(built):
    initramfs, needs, _ = built
    assert size_of(initramfs, needs) <= 25e6
    names = {path.name.partition(".")[0] for path in initramfs.rglob("*")}
    assert names.isdisjoint(["PIL", "numpy", "pytest", "unittest", "asyncio", "holder", "check"])


def test_late_imports_count_and_those_for_types_do_not():
    names = set(reachable_from(IN_INITRAMFS))
    late = {"wddmkms.seat._guardian", "wddmkms.stopscreen._text_screen", "tomllib", "segno"}
    assert late <= names and "numpy.typing" not in names


@pytest.mark.slow
def test_from_an_installed_package_with_its_data_files(tmp_path):
    """As from a distribution: the system's Python, no venv, and everything in one folder."""
    packages = tmp_path / "site-packages"
    shutil.copytree(PACKAGE, packages / "wddmkms")
    for found in Path(sysconfig.get_path("platlib")).iterdir():
        (packages / found.name).symlink_to(found)
    data = "wddmkms/paint/words/de/LC_MESSAGES/example.mo"
    (packages / data).parent.mkdir(parents=True)
    (packages / data).write_text("data")
    initramfs = new_initramfs(tmp_path)
    python = os.path.realpath(sys.executable)
    command = [python, "-S", "-m", "wddmkms", "install", "--initramfs", initramfs, "--json"]
    needs = json.loads(subprocess.check_output(command, cwd=packages))["needs"]
    assert all(map(os.path.isfile, needs)) and size_of(initramfs, needs) <= 25e6
    assert [path.read_text() for path in initramfs.glob(f"wddmkms/*/*/{data}")] == ["data"]
    shutil.rmtree(packages)
    shown = [initramfs / "wddmkms/bin/python", "-I", "-m", IN_INITRAMFS[0], "panic", "--help"]
    assert b"--follow-dump" in subprocess.check_output(shown)


@pytest.mark.slow
def test_another_script_s_font_comes_along_if_there_is_room(tmp_path, monkeypatch, capfd):
    config = tmp_path / "config.toml"
    config.write_text('headline = "出错了"\nlogo = "gone.png"\n')

    def fonts(name, limit):
        monkeypatch.setattr(_initramfs, "LIMIT", limit)
        initramfs = new_initramfs(tmp_path / name)
        needs = fill(initramfs, *IN_INITRAMFS, str(config))
        assert list(initramfs.rglob("JetBrainsMono*")) and size_of(initramfs, needs) <= limit
        return [path for path in needs if "microhei" in path], size_of(initramfs, needs)

    found, size = fonts("roomy", 50e6)
    assert len(found) == 1 and "leaving the logo out" in capfd.readouterr().err
    assert not fonts("tight", size - 1e6)[0] and f"no room for {found[0]}" in capfd.readouterr().err


@pytest.mark.slow
def test_a_language_comes_along_with_the_owners_catalog_and_the_shaper(tmp_path, monkeypatch):
    (own := tmp_path / "ar.po").write_text('msgid "time unknown"\nmsgstr "?"\n')
    monkeypatch.setattr(_choice, "DIRECTORIES", (str(tmp_path), *_choice.DIRECTORIES[1:]))
    (config := tmp_path / "config.toml").write_text('language = "ar"')
    initramfs = new_initramfs(tmp_path)
    needs = fill(initramfs, *IN_INITRAMFS, str(config))
    assert str(own) in needs and any("harfbuzz" in path for path in needs)
    words = config, LOG, initramfs / "wddmkms"
    assert draw(initramfs / "wddmkms/bin/python", *words)[0] == draw(sys.executable, *words)[0]
    assert size_of(initramfs, needs) <= 25e6


def test_a_folder_that_is_no_new_initramfs_is_refused(built, tmp_path):
    for folder, reason in ((tmp_path, "not an initramfs"), (built[0], "already")):
        with pytest.raises(InputError, match=reason):
            fill(folder, *IN_INITRAMFS)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_there_is_no_screen_without_the_config_that_may_say_private(tmp_path):
    (tmp_path / "config.toml").symlink_to("on-another-disk.toml")
    with pytest.raises(FileNotFoundError):
        fill(new_initramfs(tmp_path), *IN_INITRAMFS, str(tmp_path / "config.toml"))
