import errno
import os
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wddmkms.report import _kmsg
from wddmkms.report._kmsg import OopsWatcher, read_kmsg
from wddmkms.report.kernel._record import parse_record

NULL = "BUG: kernel NULL pointer dereference, address: 0000000000000000"
DUMP = "CPU: 0 UID: 0 PID: 9 Comm: sh Not tainted 6.12.9 #1"
OOPS = [NULL, "#PF: supervisor write", "Oops: Oops: 0002 [#1] SMP", DUMP, "---[ end trace 0 ]---"]
NAMES = ["Oops", "BUG: x", "kernel BUG at /", "Oops: 0000 [#1]", "Oops [#1]", r"\x0aBUG: x\x0a"]


@pytest.fixture
def say(monkeypatch):
    """Stands in for /dev/kmsg with a socket, which also gives one record for each read."""
    kernel, reader = socket.socketpair(type=socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)
    monkeypatch.setattr(_kmsg, "open_nonblocking", lambda path: os.dup(reader.fileno()))

    def send(*texts, prefix=1, seconds=1.5, flag="-"):
        for text in texts:
            kernel.send(f"{prefix},7,{int(seconds * 1e6)},{flag};{text}\n SUBSYSTEM=pci\n".encode())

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


def test_the_rest_of_an_oops_is_waited_for(say, monkeypatch):
    class Poller:
        def register(self, *_):
            self.lines = ["Call Trace:"]

        def poll(self, _):
            return self.lines and not say(self.lines.pop())

    monkeypatch.setattr(_kmsg.select, "poll", Poller)
    say("Oops")
    assert read_kmsg(wait=600)[-1].endswith("Call Trace:")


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
    path.write_text("1,1,1,-;kernel BUG at old.c:1!\n")
    watcher = OopsWatcher(str(path))
    assert watcher.poll() is None
    with path.open("a") as file:
        file.write("1,2,2,-;kernel BUG at new.c:1!\n")
    assert watcher.poll() == "kernel BUG at new.c:1!"
    watcher.close()


def test_each_oops_fires_once(say, watcher):
    say(*OOPS, "BUG: scheduling while atomic: sh/1/0x2", DUMP, *OOPS)
    assert [watcher.poll() for _ in range(3)] == [NULL, NULL, None]
    say("BUG: Bad page state in process sh", DUMP, seconds=60)
    assert watcher.poll() == "BUG: Bad page state in process sh"


@pytest.mark.parametrize(
    ("level", "line"),
    [
        (2, "kernel BUG at mm/slub.c:553!"),
        (1, "BUG: unable to handle page fault for address: ffffb2d0c0a7bc58"),
        (0, "BUG: TASK stack guard page was hit at 8d19e732 (stack is 38bdb016..6118892c)"),
        (1, "Unable to handle kernel paging request at virtual address ffff0000 when read"),
        (
            1,
            "Unable to handle kernel NULL pointer dereference at virtual address 00000004",
        ),
        (0, "watchdog: BUG: soft lockup - CPU#0 stuck for 22s! [a b:155]"),
        (0, "BUG: workqueue lockup - pool cpus=0-3 node=0 flags=0x0 nice=-20 stuck for 56s!"),
        (1, "BUG: Bad rss-counter state mm:00000000a1b2c3d4 type:MM_ANONPAGES val:1"),
    ],
)
def test_a_fixed_format_fires_at_once(say, watcher, level, line):
    say(line, prefix=level)
    assert watcher.poll() == line


@pytest.mark.parametrize(
    ("level", "line"),
    [
        (4, "general protection fault, probably for non-canonical address 0xdead: 0000 [#1] SMP"),
        (4, "Oops: general protection fault, maybe for address 0x0: 0000 [#1] SMP"),
        (7, "divide error: 0000 [#1] PREEMPT SMP"),
        (0, "Internal error: Oops - undefined instruction: 0 [#1] SMP THUMB2"),
        (0, "Internal error: synchronous external abort: 0000000096000010 [#1] SMP"),
        (0, "Oops - illegal instruction [#1]"),
        (4, "Oops: Kernel access of bad area, sig: 11 [#1]"),
        (4, "Oops[#1]:"),
        (2, "Kernel BUG at poke+0x5/0x10 [verbose debug info unavailable]"),
        (3, "BUG: KASAN: slab-use-after-free in poke+0x5/0x10"),
        (3, "BUG: sleeping function called from invalid context at mm/slab.h:1"),
    ],
)
def test_any_other_oops_fires_with_its_stack_dump(say, watcher, level, line):
    say(line, prefix=level)
    say("Modules linked in: a", prefix=4)
    assert watcher.poll() is None
    say(DUMP, prefix=4)
    assert watcher.poll() == line


@pytest.mark.parametrize("name", [*NAMES, NULL, "kernel BUG at a.c:1!"])
@pytest.mark.parametrize("level", range(8))
def test_a_users_text_never_fires(say, watcher, name, level):
    """At any level, and also where a real stack dump follows."""
    for lines in (
        [f"{name}[7]: segfault at 0 ip 1 sp 2 error 4 in {name}[1+2]"],
        [f"{name}IN=lo OUT= SRC=127.0.0.1"],
        [f"tmpfs: Unknown parameter '{name}'", rf"audit: name=\x0a{name}"],
        [f"{name} invoked oom-killer: gfp_mask=0xcc0(GFP_KERNEL), order=0", DUMP],
        [f"{name}: page allocation failure: order:9, mode:0x40cc0(GFP_KERNEL)", DUMP],
        [f"{name}[7]: unhandled signal 11 code 0x1 at 0x0 in a[1+2]", DUMP],
        [f"{name}: Can't open blockdev", "a invoked oom-killer: gfp_mask=0xcc0", DUMP],
    ):
        say(*lines, prefix=level)
        assert watcher.poll() is None


def test_a_rust_panic_fires_with_its_own_words(say, watcher):
    say(r"rust_kernel: panicked at a.rs:1:2:\x0aoverflow", "kernel BUG at rust/helpers/bug.c:7!")
    assert watcher.poll() == "rust_kernel: panicked at a.rs:1:2: overflow"


def test_a_fragment_or_a_late_dump_proves_nothing(say, watcher):
    say(NULL, "Oops [#1]", flag="c")
    say(DUMP, "BUG: x: Can't open blockdev")
    say(DUMP, seconds=60)
    assert watcher.poll() is None


def test_a_forgery_hides_no_oops_and_is_logged_within_bounds(say, watcher, logged):
    for pid in range(50):
        say(f"BUG: x[{pid}]: segfault at 0", prefix=6)
    say(NULL, prefix=8)
    say(NULL)
    assert watcher.poll() == NULL
    assert len(logged) == 6 and all(entry.priority == 6 for entry in logged)
    assert "BUG: x[0]" in logged[0].text and "a user's text" in logged[0].text
    assert "a program wrote it" in logged[-1].text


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
    assert record == (prefix >> 3, prefix & 7, False, microseconds, f">{text}")


@settings(deadline=None)
@given(st.binary())
def test_junk_is_not_a_record(data):
    assert parse_record(b"x" + data) is None
