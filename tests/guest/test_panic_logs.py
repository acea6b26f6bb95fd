"""The logs on a stop screen."""

import numpy as np

from tests.guest import observe as see
from tests.guest.machines import on
from tests.paint.canvas import paint, rows_of
from wddmkms import explain
from wddmkms.report._panic_url import decode_url
from wddmkms.report._report import Report
from wddmkms.report.kernel._excerpt import with_crash


@on("bochs")
def test_a_hung_journalctl_and_an_endless_pipe(guest):
    for name in ("journalctl", "systemctl"):
        guest.write(f"/tmp/hung/{name}", "#!/bin/sh\nexec sleep 1000")
    guest.sh("chmod +x /tmp/hung/*")
    job = see.panic(guest, "--unit kiosk", "env PATH=/tmp/hung:$PATH")
    see.await_qr(guest, "kiosk.service failed")
    assert job.end().status == 0
    job = see.panic(guest, "--log /dev/stdin Endless", "sh -c 'yes again | \"$@\"' -")
    see.await_qr(guest, "again")


@on("bochs")
def test_the_kernel_log_as_a_drm_panic_link(guest):
    guest.write("/dev/kmsg", "the last words\n")
    guest.write("/tmp/log", "from the file\n")
    job = see.panic(guest, "--kmsg --log /tmp/log --qr-url https://example.org/panic")
    url = see.await_qr(guest, "https://example.org/panic?a=x86_64&v=")
    job.end()
    log = guest.sh(f"wddmkms decode '{url}'")
    assert log.count("the last words") == log.count("from the file") == 1


@on("bochs")
def test_a_real_kernel_report_is_explained_on_the_screen(guest):
    guest.sh("modprobe crash; dmesg -C; bash -c 'echo warning >/sys/kernel/debug/crash'")
    log = guest.sh("dmesg | tee /tmp/log")
    report = with_crash(Report("Camera failed"), explain(log), log.splitlines())
    rows = rows_of(report)
    assert "What failed: crash_warning (crash)" in rows and "Task: bash" in rows
    assert any(row.startswith(" crash_now+0x") for row in rows) and "RSP" not in "".join(rows)

    job = see.panic(guest, "'Camera failed' --log /tmp/log")
    see.await_qr(guest, "What failed: crash_warning (crash)")
    left_of_the_code = np.s_[:680, :770]
    drawn = np.asarray(paint(report).image())
    assert np.array_equal(guest.screendump()[left_of_the_code], drawn[left_of_the_code])
    job.end()
    job = see.panic(guest, "--kmsg --qr-url https://example.org/panic")
    url = see.await_qr(guest, "https://example.org/panic")
    job.end()
    guest.sh("dmesg -C")
    assert explain(decode_url(url).log)[:4] == ("warning", "crash_warning", "crash", "bash")


@on("bochs")
def test_a_mistake_in_the_config_withholds_the_logs(guest):
    guest.write("/tmp/log", "a secret\n")
    guest.write("/tmp/bad.toml", 'privat = true\ncard = "/dev/dri/card9"\ntarget = "DP-9"\n')
    job = see.panic(guest, "--config /tmp/bad.toml --log /tmp/log 'Disk failed'")
    assert "secret" not in see.await_qr(guest, "Disk failed")
    assert "privat" in job.end().err
