"""A process that reads an image as cp or makedumpfile does. The guest tests have makedumpfile."""

import subprocess
import sys
from contextlib import ExitStack

import pytest

from wddmkms.stopscreen._dump_progress import DumpProgress

PERCENT = 1 << 16
READER = f"""
import mmap, os, sys
image, out, windows = os.open(sys.argv[1], os.O_RDONLY), os.open(os.devnull, os.O_WRONLY), []
def seek(percent): os.lseek(image, percent * {PERCENT}, 0)
def window(percent):
    windows.append(mmap.mmap(image, 4096, prot=mmap.PROT_READ, offset=percent * {PERCENT}))
def write(): os.write(out, bytes(1 << 18))
for line in sys.stdin:
    exec(line)
    print(flush=True)
"""


class Dump:
    def __init__(self, path, stack):
        self.path, self.stack = path, stack
        self.progress = DumpProgress(str(path))

    def start(self):
        command = [sys.executable, "-c", READER, self.path]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.process = self.stack.enter_context(process)

    def after(self, *steps):
        """The figure after each step."""
        figures = []
        for step in steps:
            self.process.stdin.write(f"{step}\n".encode())
            self.process.stdin.flush()
            assert self.process.stdout.readline()
            figures.append(self.progress())
        return figures

    def copy(self, move, *percents):
        return self.after(*(f"{move}({percent}); write()" for percent in percents))

    def end(self):
        self.process.communicate()
        return self.progress()


@pytest.fixture
def dump(tmp_path):
    path = tmp_path / "vm core"
    path.write_bytes(bytes(100 * PERCENT))
    with ExitStack() as stack:
        dump = Dump(path, stack)
        assert dump.progress() is None
        dump.start()
        yield dump


@pytest.mark.parametrize("move", ["seek", "window"])
def test_a_copy_has_come_as_far_as_its_offset_and_ends_at_99(dump, move):
    assert dump.copy(move, 10, 25, 60, 70) == [None, 10, 25, 60]
    assert dump.end() == dump.progress() == 99


@pytest.mark.parametrize("move", ["seek", "window"])
def test_reading_the_table_of_pages_is_no_progress(dump, move):
    assert dump.after(f"{move}(95)", f"{move}(96)", f"{move}(97)") == [None] * 3
    assert dump.copy(move, 5, 10, 98) == [None, 5, 10]
    assert dump.after(f"{move}(94)", f"{move}(93)") == [10, 10]
    assert dump.copy(move, 20, 30, 40) == [20, 20, 30]


def test_a_mapping_far_down_the_list_is_seen(dump):
    others = "windows += [mmap.mmap(-1, 4096) for _ in range(200)]"
    assert dump.after(*(f"window({n}); {others}; write()" for n in (5, 10))) == [None, 5]


def test_of_several_new_mappings_the_lowest_counts(dump):
    assert dump.after(*(f"window({n}); window({n + 80}); write()" for n in (5, 10))) == [None, 5]


def test_the_figure_holds_while_the_kernels_text_is_copied_from_the_images_start(dump):
    assert dump.copy("window", 15, 18, 1, 3, 23, 25) == [None, 15, 15, 15, 15, 23]


def test_a_reader_of_the_log_changes_nothing_before_the_dump_or_after(dump):
    assert dump.after("seek(90)", "seek(40); write()") == [None, None] and dump.end() is None
    dump.start()
    assert dump.copy("window", 10, 20) == [None, 10] and dump.end() == 99
    dump.start()
    assert dump.after("seek(90)", "seek(40); write()") == [99, 99]


def test_a_second_copy_after_a_failed_one_starts_again(dump):
    assert dump.copy("window", 10, 20) == [None, 10] and dump.end() == 99
    dump.start()
    assert dump.copy("seek", 2, 4) == [99, 2]
