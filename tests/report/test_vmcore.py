from wddmkms import explain
from wddmkms.report import _programs
from wddmkms.report._vmcore import crash_report, read_vmcore

NULL = "BUG: kernel NULL pointer dereference, address: 0000000000000008"
PANIC = "Kernel panic - not syncing: Fatal exception"
TRACE = [
    "CPU: 0 UID: 0 PID: 9 Comm: sh Tainted: G           OE      6.12.9-test #1",
    "Call Trace:",
    " <TASK>",
    " ? die+0x23/0x70",
    " poke+0x5/0x10 [faulty]",
    " entry_SYSCALL_64_after_hwframe+0x76/0x7e",
    "RIP: 0033:0x7f0000000000",
    " </TASK>",
    "Modules linked in: faulty",
    "---[ end trace 0000000000000000 ]---",
    "RIP: 0010:poke+0x5/0x10 [faulty]",
]


def stamped(seconds, *texts):
    return [f"[{seconds:12.6f}] {text}" for text in texts]


def test_a_panic_after_an_oops(tool, tmp_path):
    log = stamped(9, NULL, "Oops: 0002 [#1] SMP", *TRACE, PANIC)
    (tmp_path / "log").write_text("\n".join(log))
    (tmp_path / "core").write_bytes(b"\x7fELF\0VMCOREINFO\0\0OSRELEASE=6.12.9-noted\nPAGESIZE=1\n")
    arguments = tool("vmcore-dmesg", f"cat {tmp_path}/log")
    report = read_vmcore(str(tmp_path / "core"))
    assert arguments.read_text() == f"{tmp_path}/core\n"
    assert report.message == f"{NULL}\n{PANIC}"
    assert report.log[-2:] == (TRACE[4], TRACE[5])
    assert report.kernel == "6.12.9-noted"
    assert (report.culprit, report.warning) == ("poke (faulty)", "")


def test_only_the_crash_kernels_own_image_is_being_saved(tool):
    tool("vmcore-dmesg", "echo last words")
    assert "Do not switch off" in read_vmcore("/proc/vmcore").warning
    for report in (read_vmcore("/var/crash/vmcore"), crash_report(explain(NULL), ())):
        assert "saved" not in repr(report)


def test_an_oops_that_went_straight_to_kdump():
    report = crash_report(explain("\n".join(stamped(9, "link lost", NULL, *TRACE))), ())
    assert (report.message, report.kernel, report.log[0]) == (NULL, "6.12.9-test", "link lost")


def test_an_old_oops_is_not_blamed():
    log = stamped(9, NULL, *TRACE) + stamped(5000, "Kernel panic - not syncing: no fan")
    assert crash_report(explain("\n".join(log)), ()).message == "Kernel panic - not syncing: no fan"


def test_a_cause_far_from_the_end(tool, tmp_path):
    (tmp_path / "log").write_text("\n".join(stamped(9, NULL, *TRACE, *["noise"] * 20_000)))
    tool("vmcore-dmesg", f"cat {tmp_path}/log")
    assert read_vmcore("/nonexistent").message == NULL


def test_with_no_cause_the_last_lines_show(tool):
    tool("vmcore-dmesg", "echo last words")
    assert read_vmcore("/nonexistent").log == ("last words",)


def test_a_hung_tool_gives_a_generic_report(tool):
    tool("vmcore-dmesg", "sleep 600")
    report = read_vmcore("/nonexistent", seconds=0.05)
    assert (report.message, report.kernel) == ("The kernel crashed.", "")


def test_a_missing_tool_is_named(tool, monkeypatch):
    monkeypatch.setattr(_programs, "_SBIN", ())
    assert "kexec-tools" in read_vmcore("/nonexistent").log[0]
