"""Which saved crash counts as the last boot's, over many boots of a made-up computer."""

import errno
import json
import os
import random
import shutil
import zlib

import pytest

from tests.saved_crashes import DAY, HOUR, Computer, oops, panic, stamped
from wddmkms.report.last_boot import _saved
from wddmkms.report.last_boot._find import last_crash
from wddmkms.seat import _runtime as runtime

SAVERS = {
    "ramoops": lambda pc, lines: pc.ramoops(lines),
    "efi": lambda pc, lines: pc.efi(lines),
    "efi before 6.2": lambda pc, lines: pc.efi(lines, backend="efi"),
    "efi, archived by 252": lambda pc, lines: (pc.efi(lines), pc.archive_as(252)),
    "efi, archived by 257": lambda pc, lines: (pc.efi(lines), pc.archive_as(257)),
    "ramoops, archived": lambda pc, lines: (pc.ramoops(lines), pc.archive_as(257)),
    "debian": lambda pc, lines: pc.dump(lines),
    "fedora": lambda pc, lines: pc.dump(lines, "vmcore-dmesg.txt"),
}
each_source = pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)


@pytest.fixture
def pc(monkeypatch, tmp_path):
    return Computer(monkeypatch, tmp_path)


@pytest.fixture
def searched(pc):
    """The unit has run in this boot."""
    assert pc.search() is None
    pc.now += HOUR
    return pc


def make_var_read_only(pc, monkeypatch):
    write = runtime.write_atomically

    def refuse(target, data, **options):
        if target.startswith(str(pc.state)):
            raise OSError(errno.EROFS, "Read-only file system")
        write(target, data, **options)

    monkeypatch.setattr(runtime, "write_atomically", refuse)


@each_source
def test_each_crash_belongs_to_the_next_boot_alone(searched, save):
    pc = searched
    for uptime, function in ((100, "first"), (50, "second")):
        crashed = pc.now
        save(pc, panic(uptime, function))
        pc.reboot(after=3 * DAY)
        assert pc.search() == pc.search() == function
        found = last_crash()
        assert found.time == crashed and found.crash.task == "camera"
        assert found.crash.panic == "Kernel panic - not syncing: Fatal exception"
        assert " caller_1+0x10/0x40" in found.crash.excerpt
        pc.reboot()
        assert last_crash() is None and pc.search() is None


@each_source
def test_the_records_are_only_read(searched, save):
    def records():
        folders = searched.live, searched.archive, searched.kdump
        paths = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
        return {path: (path.read_bytes(), path.stat().st_ctime_ns) for path in paths}

    save(searched, panic(100))
    searched.reboot()
    before = records()
    assert searched.search() and records() == before


@each_source
@pytest.mark.parametrize(("age", "expected"), [(60, "acme_poll"), (DAY, None)])
def test_with_no_note_only_a_crash_just_before_this_boot_counts(pc, save, age, expected):
    save(pc, panic(100))
    pc.reboot(after=age)
    assert pc.search() == expected


def test_a_crash_from_before_the_installation_is_old(pc):
    pc.ramoops(panic(100))
    pc.reboot()
    pc.install()
    assert last_crash()  # in the installing boot, it still is the last boot's
    pc.reboot()
    assert pc.search() is None


def test_a_note_from_before_a_new_installation_proves_nothing(searched):
    searched.ramoops(panic(100))
    searched.reboot()
    searched.install()
    searched.reboot()
    assert searched.search() is None


@pytest.mark.parametrize("has_note", [True, False])
@pytest.mark.parametrize(("boots", "expected"), [(1, "acme_poll"), (2, None)])
def test_the_journal_tells_of_boots_in_which_the_unit_did_not_run(pc, has_note, boots, expected):
    pc.journal = []
    assert not has_note or pc.search() is None
    pc.ramoops(panic(5))
    pc.reboot(after=2 * DAY if boots == 1 else 30)
    for _ in range(boots - 1):
        pc.reboot()
    assert pc.search() == expected


@pytest.mark.parametrize("start", [0, 1.7e9], ids=["1970", "the same day each time"])
@pytest.mark.parametrize("journal", [list, lambda: None], ids=["journal", "no journal"])
def test_a_board_with_no_clock(pc, start, journal):
    (pc.clocks / "rtc0").rmdir()
    pc.reboot(clock=start)
    pc.journal = journal()
    pc.now -= 5
    pc.ramoops(panic(5, "old"), slot=3)
    pc.reboot(clock=start)
    assert pc.search() is None
    for uptime, function in ((900, "first"), (20, "second")):
        pc.now = start + uptime
        pc.ramoops(panic(uptime, function))
        pc.reboot(clock=start)
        assert pc.search() == function
        assert last_crash().time == (start + uptime if start else None)
    pc.reboot(clock=start)
    assert pc.search() is None


def test_a_record_with_no_time_gets_a_new_one_and_a_new_ecc_note_in_each_boot(searched):
    for note, expected in (("No errors detected", "acme_poll"), ("2 Corrected bytes, 0 bad", None)):
        searched.reboot()
        searched.ramoops([*panic(100), f"\nECC: {note}\n"])
        assert searched.search() == expected


def test_a_record_that_is_archived_in_a_later_boot_is_still_old(searched):
    searched.efi(panic(100))
    searched.reboot()
    assert searched.search()
    searched.reboot()
    searched.archive_as(257)
    next(searched.archive.rglob("dmesg-*01001")).unlink()
    assert searched.search() is None


@pytest.mark.parametrize("moment", range(0, 16, 3))
def test_files_that_are_moved_meanwhile_are_read_once(searched, monkeypatch, moment):
    searched.efi(panic(100))
    searched.reboot()
    expected, opened, real = last_crash().crash, [], _saved.open_nonblocking

    def move_and_open(path):
        opened.append(path)
        if sum("dmesg" in each for each in opened) == moment + 1:
            searched.archive_as(252)
        return real(path)

    monkeypatch.setattr(_saved, "open_nonblocking", move_and_open)
    assert last_crash().crash == expected and "missed" not in searched.logged()


def test_old_records_of_a_back_end_that_is_loaded_for_the_first_time(pc):
    pc.backend.write_text("(null)\n")
    assert pc.search() is None
    pc.reboot()
    pc.backend.write_text("efi_pstore\n")
    pc.now -= HOUR
    pc.efi(panic(100))
    pc.now += HOUR
    assert pc.search() is None


def test_a_back_end_that_is_loaded_late_in_the_boot(searched):
    crashed = searched.now
    searched.reboot()
    assert searched.search() is None
    os.utime(searched.ramoops(panic(100)), (crashed, crashed))
    assert searched.search() == "acme_poll"


@pytest.mark.parametrize("save", [Computer.ramoops, Computer.efi])
def test_the_oops_and_the_panic_of_one_crash_belong_together(searched, save):
    save(searched, oops(40, "survived"), "Oops", 1)
    searched.reboot()
    searched.search()
    save(searched, oops(100), "Oops", 1)
    save(searched, panic(100)[-4:], "Panic", 2)  # the cause has scrolled out of this one
    save(searched, panic(100)[-2:], "Emergency", 3)
    searched.reboot()
    assert searched.search() == "acme_poll" and last_crash().crash.panic


def test_of_several_new_crashes_the_latest_counts(searched):
    for function in ("first", "second"):
        searched.efi(panic(3, function))
        searched.reboot(after=5)
    assert searched.search() == "second"


@pytest.mark.parametrize("end", ["hang", "shutdown", "shutdown dump", "power cut next day"])
def test_an_oops_with_no_panic_counts_unless_the_kernel_went_on(searched, end):
    searched.ramoops(oops(100), "Oops")
    if end == "shutdown":
        searched.shut_down()
    elif end == "shutdown dump":
        searched.ramoops(stamped(900, "reboot: Restarting system"), "Shutdown", 2)
    elif end == "power cut next day":
        searched.journal, searched.now = [], searched.now + DAY
    searched.reboot()
    assert searched.search() == ("acme_poll" if end == "hang" else None)


def test_an_oops_of_this_boot_is_not_the_last_ones_but_the_panic_after_it_is(searched):
    searched.reboot()
    searched.ramoops(oops(100), "Oops")
    assert searched.search() is None
    searched.ramoops(panic(100), "Panic", 2)
    searched.reboot()
    assert searched.search()


def test_a_panic_at_the_end_of_a_shutdown_counts(searched):
    searched.shut_down()
    searched.ramoops(panic(100))
    searched.reboot()
    assert searched.search()


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (panic(100), "acme_poll"),
        (oops(100), "acme_poll"),
        (oops(100) + stamped(130, "reboot: Restarting system"), None),
        (oops(100) + stamped(130, *["usb 1-1: new device"] * 200), None),
        (stamped(100, "WARNING: CPU: 0 PID: 1 at a.c:1 acme_warn+0x1/0x2"), None),
    ],
)
def test_the_console_record(pc, lines, expected):
    pc.reboot(after=DAY)
    pc.write(pc.live / "console-ramoops-0", lines)
    pc.archive_as(257)
    assert pc.search() == expected
    assert not expected or last_crash().time is None
    pc.reboot()
    assert pc.search() is None


def test_with_no_clock_an_archived_console_record_may_be_of_any_boot(pc):
    (pc.clocks / "rtc0").rmdir()
    pc.write(pc.archive / "console-ramoops-0", panic(100))
    pc.reboot(clock=pc.began)
    assert pc.search() is None


@pytest.mark.parametrize("has_note", [True, False])
def test_the_crash_kernels_boot_does_not_count_and_two_sources_make_one_crash(pc, has_note):
    pc.journal = []
    assert not has_note or pc.search() is None
    crashed = pc.now
    pc.ramoops(panic(100))
    pc.reboot(after=1, cmdline=b"elfcorehdr=0x1000")
    pc.vmcore.touch()
    pc.search()
    pc.vmcore.unlink()
    pc.dump(panic(100))
    pc.reboot()
    assert pc.search() and (last_crash().source, last_crash().time) == ("kdump", crashed)
    pc.reboot()
    assert pc.search() is None


def test_the_second_source_of_a_crash_turns_up_a_boot_later(searched):
    searched.ramoops(panic(100))
    searched.reboot()
    assert searched.search()
    searched.dump(panic(100))
    searched.reboot()
    assert searched.search() is None


def test_a_source_that_is_away_for_a_boot(searched):
    searched.dump(panic(100))
    searched.reboot()
    assert searched.search()
    away = searched.kdump.rename(searched.kdump.with_name("away"))
    searched.reboot()
    assert searched.search() is None
    away.rename(searched.kdump)
    searched.reboot()
    assert searched.search() is None


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("kdump-tools", 'KDUMP_COREDIR="{}"'),
        ("kdump.conf", "path {}"),
        ("kdump", 'KDUMP_SAVEDIR="file://{}"'),
    ],
)
def test_kdump_saves_elsewhere(searched, tmp_path, name, line):
    (tmp_path / name).write_text(f"#{line.format('/wrong')}\n{line.format(tmp_path / 'dumps')}\n")
    searched.dump(panic(100), folder=tmp_path / "dumps")
    searched.reboot()
    assert searched.search()


def test_a_dump_with_an_empty_log_is_a_crash(searched):
    searched.dump([], "vmcore-dmesg-incomplete.txt")
    searched.reboot()
    assert (last_crash().crash.kind, last_crash().crash.message) == ("other", None)


def test_a_read_only_var_does_not_bring_a_crash_back_in_each_boot(searched, monkeypatch):
    make_var_read_only(searched, monkeypatch)
    searched.ramoops(panic(100))
    searched.reboot()
    assert searched.search() and "Read-only" in searched.logged()
    shutil.rmtree(searched.live)
    assert last_crash().crash.function == "acme_poll"
    searched.ramoops(panic(100))
    searched.reboot(after=HOUR)
    assert searched.search() is None and last_crash() is None


def test_a_record_that_the_kernel_could_not_unpack(searched):
    packer = zlib.compressobj(wbits=-15)
    data = packer.compress("".join(["Panic#1 Part1\n", *panic(100)]).encode())
    data += packer.flush(zlib.Z_FULL_FLUSH) + b"\0\0\0\xff\xff" * 4 + b"\xff" * 40
    searched.write(searched.live / "dmesg-ramoops-0.enc.z", data)
    searched.reboot()
    assert searched.search() == "acme_poll" and "damaged" in searched.logged()


@pytest.mark.parametrize("seed", range(5))
def test_other_files_and_noise_are_passed_over(searched, seed):
    chance = random.Random(seed)
    for name in ("dmesg-ramoops-1", "dmesg-efi-1.enc.z", "console-ramoops-0", "pmsg-ramoops-0"):
        searched.write(searched.live / name, chance.randbytes(chance.randrange(3000)))
    searched.write(searched.archive / ".#dmesg-ramoops-0abc", ["Panic#1 Part1\n"])
    searched.write(searched.kdump / "_usr_bin_app.0.crash", panic(100))
    os.mkfifo(searched.archive / "dmesg-ramoops-2")
    (searched.archive / "loop").symlink_to(".")
    searched.reboot()
    assert searched.search() is None


@pytest.mark.parametrize("text", ["", "[]", '{"version": 2}', '{"version": 1, "search": 3}'])
def test_a_damaged_note_is_replaced(searched, text):
    note = searched.state / "last-crash.json"
    note.write_text(text)
    searched.ramoops(panic(100))
    searched.reboot()
    assert searched.search() and "passing over" in searched.logged()
    assert json.loads(note.read_text())["version"] == 1


def test_records_that_may_not_be_read_are_no_proof_of_a_good_boot(searched, monkeypatch):
    def deny(path):
        raise PermissionError(errno.EACCES, "Permission denied", path)

    searched.ramoops(panic(100))
    searched.reboot()
    monkeypatch.setattr(_saved, "open_nonblocking", deny)
    with pytest.raises(PermissionError):
        last_crash()
