import contextlib
import os
import subprocess

import pytest

from wddmkms.report._files import TAIL_BYTES, open_log, read_log, read_message
from wddmkms.report._report import InputError
from wddmkms.report._text import LOG_LINE_LENGTH, TRACE_LINES

BRIEF = 0.05


def log_at(path, seconds=5):
    fd = open_log(str(path))
    try:
        return read_log(fd, seconds)
    finally:
        os.close(fd)


@contextlib.contextmanager
def open_pipe(data):
    reader, writer = os.pipe()
    os.write(writer, data)
    yield reader
    os.close(reader)
    os.close(writer)


@contextlib.contextmanager
def endless():
    with subprocess.Popen(["yes", "again"], stdout=subprocess.PIPE) as child:
        os.read(child.stdout.fileno(), len("again\n"))
        yield child.stdout.fileno()
        child.kill()


@pytest.mark.parametrize("count", [3, 20_000])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "latin-1"])
def test_a_log_reads_the_same_however_it_was_saved(tmp_path, encoding, count):
    lines = [f"entrée {n}" for n in range(count)]
    (tmp_path / "log").write_bytes("\r\n".join(lines).encode(encoding))
    assert log_at(tmp_path / "log") == tuple(lines[-TRACE_LINES:])


def test_only_the_tail_of_a_huge_log_is_read(tmp_path):
    def bytes_read():
        with open("/proc/self/io") as counters:
            return int(counters.readline().split()[1])

    with open(tmp_path / "log", "wb") as file:
        file.seek(10 * 2**30)
        file.write(b"\nlast words\n")
    before = bytes_read()
    assert log_at(tmp_path / "log") == ("last words",)
    assert bytes_read() - before < 2 * TAIL_BYTES


def test_a_log_that_is_one_long_line(tmp_path):
    (tmp_path / "log").write_bytes(b"x" * 2 * TAIL_BYTES)
    assert log_at(tmp_path / "log") == ("x" * (LOG_LINE_LENGTH - 1) + "…",)


def test_a_proc_file_is_read_although_it_has_no_size():
    assert f"Pid:    {os.getpid()}" in log_at("/proc/self/status")


def test_streams_end_at_the_deadline(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    assert log_at(tmp_path / "fifo", BRIEF) == ()
    assert log_at("/dev/zero", BRIEF) == ()
    with open_pipe(b"so far\n") as fd:
        assert read_log(fd, BRIEF) == ("so far",)
    with endless() as fd:
        assert "again" in read_log(fd, BRIEF)


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), (".", "directory")])
def test_an_unreadable_log_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        open_log(f"{tmp_path}/{name}")


def test_a_message_from_a_pipe_that_stays_open():
    with open_pipe("Диск".encode("utf-16")) as fd:
        assert read_message(fd, BRIEF) == "Диск"


def test_a_silent_an_endless_and_a_closed_input_are_refused():
    with open_pipe(b"") as fd, pytest.raises(InputError, match="no message"):
        read_message(fd, BRIEF)
    with pytest.raises(InputError, match="cannot read"):
        read_message(fd, BRIEF)
    with endless() as fd, pytest.raises(InputError, match="longer than"):
        read_message(fd)
