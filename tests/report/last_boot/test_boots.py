"""The real journalctl, on a file that systemd-journal-remote writes."""

import shutil
import subprocess

import pytest

from wddmkms.report.last_boot._boots import Boot, boot_before

WRITER = "/lib/systemd/systemd-journal-remote"
JOURNALCTL = shutil.which("journalctl")
START = 1_700_000_000
NORMAL, CRASH_KERNEL = "Command line: quiet", "Command line: quiet elfcorehdr=0x2f000000"


@pytest.mark.parametrize(
    ("first_lines", "expected"),
    [
        ([NORMAL], None),
        ([NORMAL, NORMAL, NORMAL], Boot("2" * 32, START + 200, START + 260)),
        ([NORMAL, CRASH_KERNEL, NORMAL], Boot("1" * 32, START + 100, START + 160)),
    ],
)
def test_the_boot_before(tool, tmp_path, logged, first_lines, expected):
    entries = [
        f"__REALTIME_TIMESTAMP={(START + 100 * boot + uptime) * 10**6}\n"
        f"__MONOTONIC_TIMESTAMP={uptime * 10**6}\n"
        f"_BOOT_ID={str(boot) * 32}\n_TRANSPORT=kernel\nMESSAGE={message}\n\n"
        for boot, line in enumerate(first_lines, 1)
        for uptime, message in ((1, line), (60, "later"))
    ]
    file = tmp_path / "boots.journal"
    subprocess.run([WRITER, "-o", file, "-"], input="".join(entries), text=True, check=True)
    tool("journalctl", f'exec {JOURNALCTL} --file {file} "$@"')
    assert (boot_before(), logged) == (expected, [])
