"""What drawing imports and opens, seen in a fresh interpreter."""

import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

PRELUDE = """
import sys
sys.path.insert(0, sys.argv[1])
import wddmkms
at_start = set(sys.modules)
from wddmkms.report._report import new_report
from wddmkms.paint._painter import Painter
from wddmkms.daemon._config import load_config

class Canvas:
    writes = 0
    def system_display_write(self, *arguments, **geometry): self.writes += 1
    def system_display_fill(self, *arguments): pass

canvas, style = Canvas(), load_config("/nonexistent").style
def show(painter, text):
    report = new_report(text, log=(text,))
    painter.first(canvas, report)
    painter.rest(canvas, report, text)
    painter.progress(canvas, 3)
"""


def run(script, *arguments):
    root = str(Path(__file__).parents[2])
    command = [sys.executable, "-c", PRELUDE + script, root, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, env={"LANG": "C"})
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_the_first_frame_needs_no_heavy_import():
    script = "Painter(style, 640, 480).first(canvas, new_report('Disk'))\n"
    loaded = set(run(script + "print(*set(sys.modules) - at_start)"))
    assert "wddmkms.paint._libfreetype" in loaded
    heavy = "numpy segno PIL logging pathlib json subprocess tomllib dataclasses fontpkg polib"
    assert not loaded & set(heavy.split())


def test_a_warmed_process_never_loads_pillow(tmp_path):
    Image.new("RGBA", (64, 64), "red").save(tmp_path / "logo.png")
    script = """
painter = Painter(style._replace(headline="\\u6545\\u969c", logo=sys.argv[2]), 640, 480)
painter.warm()
show(painter, "\\u78c1")
assert painter._logo
print(*sys.modules)
"""
    loaded = run(script, str(tmp_path / "logo.png"))
    assert "wddmkms.paint._qr" in loaded and "PIL" not in loaded


@pytest.mark.clause("E8")
@pytest.mark.parametrize(
    "case", ["whole", "no wddmkms.paint._libfreetype", "no ctypes", "no ctypes segno", "no logo"]
)
def test_after_warming_nothing_is_imported_or_opened(tmp_path, case):
    if case != "no logo":
        Image.new("RGBA", (64, 64), "red").save(tmp_path / "logo.png")
    script = r"""
from importlib.machinery import PathFinder
find = PathFinder.find_spec
absent = sys.argv[3].split()[1:]
PathFinder.find_spec = lambda name, *rest: None if name in absent else find(name, *rest)
style = style._replace(logo=sys.argv[2], contact="\u6545\u969c", qr_url="https://example.org/")
painter = Painter(style, 100, 100)
painter.warm()
assert "numpy" not in sys.modules
watched = ("import", "open", "os.listdir", "os.scandir", "subprocess.Popen")
sys.addaudithook(lambda event, arguments: event in watched and print(event, arguments[0]))
for each in (painter, Painter(style, 1024, 768)):
    show(each, "\x1b[1m\udce9\t\u0416 \u78c1 \u0e01\u0e34 \u05d0\r\n\0")
with open("/proc/self/maps") as maps:
    assert "/fonts/" not in maps.read()
assert canvas.writes
"""
    assert run(script, str(tmp_path / "logo.png"), case) == ["open", "/proc/self/maps"]


@pytest.mark.clause("E8")
@pytest.mark.parametrize("language", ["de", "ar", "ja"])
def test_a_warmed_language_needs_no_file_and_no_harfbuzz(language):
    script = r"""
from wddmkms.paint._console import as_text
style = style._replace(language=sys.argv[2])
Painter(style, 100, 100).warm()
assert "harfbuzz" not in (maps := open("/proc/self/maps").read()) and "/fonts/" not in maps
watched = ("import", "open", "os.listdir", "os.scandir", "subprocess.Popen", "ctypes.dlopen")
sys.addaudithook(lambda event, arguments: event in watched and print(event, arguments[0]))
painter = Painter(style, 1024, 768)
painter.warm()
for text in ("a.service failed: core dumped", "\u0633\u0644\u0627\u0645 \u78c1 \u0915\u093f"):
    show(painter, text)
    as_text(new_report(text), style, "", 80, 25, "abc")
"""
    assert run(script, language) == []


def test_harfbuzz_is_loaded_only_for_text_that_needs_it():
    script = r"""
for text in ("\u0416 \u78c1", "\u05d0"):
    show(Painter(style._replace(language="de"), 640, 480), text)
    print("harfbuzz" in open("/proc/self/maps").read())
"""
    assert run(script) == ["False", "True"]


@pytest.mark.slow
def test_memory_stops_growing_whatever_the_text():
    script = """
painter = Painter(style, 1280, 800)
painter.warm()
for start in range(0x100, 0x100 + 600 * 40, 40):
    show(painter, "".join(map(chr, range(start, start + 40))))
    print(open("/proc/self/statm").read().split()[1])
"""
    pages = list(map(int, run(script)))
    assert (pages[-1] - pages[200]) * 4096 < 512 * 1024
    assert max(pages) * 4096 < 30 * 2**20
