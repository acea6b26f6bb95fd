import errno
import os
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wddmkms.report import _kmsg
from wddmkms.report._kmsg import OopsWatcher, parse_record, read_kmsg

NULL = "BUG: kernel NULL pointer dereference, address: 0000000000000000"
OOPS = [NULL, "#PF: supervisor write access", "Oops: Oops: 0002 [#1] SMP", "---[ end trace 0 ]---"]


@pytest.fixture
def say(monkeypatch):
    """Stands in for /dev/kmsg with a socket, which also gives one record for each read."""
    kernel, reader = socket.socketpair(type=socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)
    monkeypatch.setattr(_kmsg, "open_nonblocking", lambda path: os.dup(reader.fileno()))

    def send(*texts, prefix=1, seconds=1.5):
        for text in texts:
            kernel.send(f"{prefix},7,{int(seconds * 1e6)},-;{text}\n SUBSYSTEM=pci\n".encode())

    with kernel, reader:
        yield send


@pytest.fixture
def watcher(say, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "lseek", lambda *arguments: 0)
        watcher = OopsWatcher()
    yield watcher
    watcher.close()


def test_the_log_reads_like_dmesg(say):
    say(r"caf\xc3\xa9; \x1b[31mred", r"two\x0alines")
    assert read_kmsg() == ("[    1.500000] café; red", "[    1.500000] two", "lines")


def test_an_overrun_is_skipped(say, monkeypatch):
    real, errors = os.read, [BrokenPipeError(errno.EPIPE, "overrun")]

    def read(fd, size):
        if errors:
            raise errors.pop()
        return real(fd, size)

    say("kept")
    monkeypatch.setattr(os, "read", read)
    assert read_kmsg() == ("[    1.500000] kept",)


def test_an_unreadable_log_says_why(tmp_path):
    assert "No such file" in read_kmsg(str(tmp_path / "absent"))[0]


def test_the_watcher_starts_at_the_end(tmp_path):
    path = tmp_path / "kmsg"
    path.write_text("1,1,1,-;Oops: old\n")
    watcher = OopsWatcher(str(path))
    assert watcher.poll() is None
    with path.open("a") as file:
        file.write("1,2,2,-;Oops: new\n")
    assert watcher.poll() == "Oops: new"
    watcher.close()


def test_each_oops_fires_once(say, watcher):
    say(*OOPS, "BUG: scheduling while atomic: sh/1/0x2", *OOPS)
    assert [watcher.poll() for _ in range(3)] == [NULL, NULL, None]
    say("BUG: Bad page state in process sh", seconds=60)
    assert watcher.poll() == "BUG: Bad page state in process sh"


@pytest.mark.parametrize(
    "line",
    [
        "kernel BUG at mm/slub.c:553!",
        "general protection fault, probably for non-canonical address 0xdead: 0000 [#1] SMP",
        "Oops: general protection fault, maybe for address 0x0: 0000 [#1] SMP",
        "divide error: 0000 [#1] PREEMPT SMP",
        "Unable to handle kernel paging request at virtual address ffff0000",
    ],
)
def test_kinds_of_oops(say, watcher, line):
    say(line)
    assert watcher.poll() == line


def test_what_is_not_an_oops(say, watcher):
    say(NULL, prefix=8)
    say(
        "WARNING: CPU: 0 PID: 1 at fs/x.c:1",
        "traps: a[1] general protection fault ip:1",
        "DEBUG: x",
    )
    assert watcher.poll() is None


@settings(deadline=None)
@given(st.integers(0, 2047), st.integers(0, 2**64 - 1), st.text(st.characters(codec="utf-8")))
def test_a_record_survives_the_kernels_escaping(prefix, microseconds, text):
    escaped = b"".join(
        bytes([byte]) if 32 <= byte < 127 and byte != 92 else b"\\x%02x" % byte
        for byte in f">{text}".encode()
    )
    record = parse_record(b"%d,3,%d,-,caller=T1;%s\n" % (prefix, microseconds, escaped))
    assert record == (prefix >> 3, microseconds, f">{text}")


@settings(deadline=None)
@given(st.binary())
def test_junk_is_not_a_record(data):
    assert parse_record(b"x" + data) is None
