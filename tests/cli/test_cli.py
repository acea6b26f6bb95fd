"""The commands that need no display: previews, `decode` and usage errors."""

import json
import os
import select
import subprocess
import sys
import time

import pytest
import zxingcpp
from PIL import Image

from wddmkms.report._panic_url import encode_log

ASCII = {"PATH": os.environ["PATH"], "LANG": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
TEXT = "Größe Привет Ελλάδα 磁盘"


@pytest.fixture
def preview(wddmkms_command, tmp_path):
    (tmp_path / "empty.toml").touch()

    def run(*arguments, **keywords):
        options = ("--preview", "out.png", "--config", "empty.toml")
        return wddmkms_command("panic", *options, *arguments, **keywords)

    return run


def scan(path):
    with Image.open(path) as image:
        return [code.text for code in zxingcpp.read_barcodes(image)]


def test_a_preview_with_a_log_and_json(preview, tmp_path):
    (tmp_path / "log").write_bytes(f"first\r\n\x1b[31m{TEXT}\x1b[0m\r\n".encode("utf-16"))
    done = preview("Disk failed", "--log", "log", "--size", "800X600", "--json")
    assert (done.returncode, done.stderr) == (0, b"")
    told = json.loads(done.stdout)
    assert told.items() >= {"width": 800, "height": 600, "color_format": "X8R8G8B8"}.items()
    (text,) = scan(tmp_path / "out.png")
    assert text.startswith("Disk failed") and text.endswith(f"first\n{TEXT}")


def test_a_preview_is_turned_by_the_option_or_else_the_config(preview, tmp_path):
    def top_of(*arguments, back=0):
        assert preview("--no-qr", *arguments).returncode == 0
        with Image.open(tmp_path / "out.png") as image:
            return image.rotate(-back, expand=True).crop((0, 0, 480, 200)).tobytes()

    (tmp_path / "empty.toml").write_text('rotate = "right"')
    upright = top_of("--size", "480x640", "--rotate", "normal")
    assert top_of("--size", "640x480", "--rotate", "left", back=90) == upright
    assert top_of("--size", "640x480", back=270) == upright
    refused = preview("--rotate", "90")
    assert refused.returncode == 2 and b"--rotate" in refused.stderr and b"left" in refused.stderr


@pytest.mark.parametrize("from_input", [False, True])
def test_any_script_under_an_ascii_locale(preview, tmp_path, from_input):
    message = {"input": TEXT.encode("utf-8-sig")} if from_input else {}
    assert preview("-" if from_input else TEXT, env=ASCII, **message).returncode == 0
    assert scan(tmp_path / "out.png")[0].startswith(TEXT)


def test_a_link_decodes_back_to_the_log(preview, wddmkms_command, tmp_path):
    (tmp_path / "log").write_text(f"{TEXT}\n")
    preview("Disk failed", "--log", "log", "--qr-url", "https://example.org/p")
    (url,) = scan(tmp_path / "out.png")
    assert TEXT in wddmkms_command("decode", url, env=ASCII).stdout.decode()
    decoded = json.loads(wddmkms_command("decode", "-", "--json", input=url.encode()).stdout)
    assert decoded["release"] == os.uname().release
    preview("--no-qr")
    assert scan(tmp_path / "out.png") == []


def test_no_numpy_on_the_way_to_a_stop_screen(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "wddmkms", "panic", "--preview", "out.png"]
    imported = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert "wddmkms.paint._painter" in imported and " numpy" not in imported


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--size", "big"], "1920x1080"),
        (["--size", "99999x1"], "16384"),
        (["--image", "empty.toml"], "empty.toml"),
        (["--log", "no\x1b[2Jwhere"], "where"),
        (["--vmcore", "nowhere"], "nowhere"),
        (["--config", "nowhere"], "nowhere"),
        (["--timeout", "nan"], "nan"),
        (["--qr-url", "two words"], "--qr-url"),
        (["--kmsg", "--unit", "a"], "just one"),
        (["--if-failed"], "--unit"),
        (["--preview", "no/folder.png"], "no/folder.png"),
        (["x" * 70000], "KiB"),
        (["--colour"], "--help"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_input_is_one_line_and_status_2(preview, tmp_path, arguments, cause):
    done = preview(*arguments, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and cause in line and "\x1b" not in line
    assert not (tmp_path / "out.png").exists()


@pytest.mark.parametrize(
    "arguments", [["decode", "https://example.org"], ["progress", "101"], ["x"]]
)
def test_other_usage_errors(wddmkms_command, arguments):
    done = wddmkms_command(*arguments, text=True)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize("output", ["full", "closed pipe"])
def test_a_line_that_cannot_be_written_is_a_failure(tmp_path, output):
    if output == "full":
        fd = os.open("/dev/full", os.O_WRONLY)
    else:
        read, fd = os.pipe()
        os.close(read)
    command = [sys.executable, "-m", "wddmkms", "panic", "--preview", "out.png", "--json"]
    done = subprocess.run(command, cwd=tmp_path, stdout=fd, stderr=subprocess.PIPE, text=True)
    os.close(fd)
    assert done.returncode == 1 and "cannot write to standard output" in done.stderr


def test_a_slow_reader_gets_the_whole_result():
    log = "".join(f"line {n % 7}\n" for n in range(40000))
    command = [sys.executable, "-m", "wddmkms", "decode", "--json", f"x?z={encode_log(log)}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        select.select([child.stdout], [], [])
        time.sleep(1)
        assert json.loads(child.stdout.read())["log"] == log
    assert child.returncode == 0


@pytest.mark.parametrize("where", ["before the command", "after it"])
def test_verbose_tells_of_a_failure_that_was_survived(wddmkms_command, tmp_path, where):
    (tmp_path / "wddmkms.toml").write_text('logo = "absent.png"')
    arguments = ["panic", "--preview", "out.png", "--config", "wddmkms.toml"]
    assert wddmkms_command(*arguments).stderr == b""
    arguments.insert(where == "after it", "-v")
    done = wddmkms_command(*arguments, text=True)
    assert done.returncode == 0 and "absent.png" in done.stderr
