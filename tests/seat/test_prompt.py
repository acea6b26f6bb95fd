"""What counts as a prompt, on a made-up /proc."""

import os

import pytest

from wddmkms.seat import _master, _prompt


@pytest.mark.parametrize(
    ("commands", "is_prompt"),
    [
        (["agetty --noclear tty1"], True),
        (["login -p --"], True),
        (["systemd-sulogin-shell rescue", "sulogin"], True),
        (["login -f kiosk", "-bash"], True),
        (["sh -i"], True),
        (["sh /usr/bin/kiosk"], False),
        (["bash -ec kiosk"], False),
        (["agetty --autologin kiosk tty1"], False),
        (["login -f kiosk"], False),
        (["login -f kiosk", "-bash", "cage firefox"], False),
    ],
    ids=str,
)
def test_only_a_program_that_waits_for_a_person(monkeypatch, commands, is_prompt):
    """Each command is the child of the one before, and all are in the foreground of VT 1."""
    files = {}
    for pid, command in enumerate(commands, 10):
        name = command.split()[0].lstrip("-")[:15]
        files[f"/proc/{pid}/stat"] = f"{pid} ({name}) S {pid - 1} 10 10 {os.makedev(4, 1)} 10 0"
        files[f"/proc/{pid}/cmdline"] = "\0".join([*command.split(), ""])
    pids = [str(pid) for pid in range(10, 10 + len(commands))]
    monkeypatch.setattr(_prompt.vt, "active", lambda: 1)
    monkeypatch.setattr(_prompt, "entries", lambda path: pids * (path == "/proc"))
    for module in (_prompt, _master):
        monkeypatch.setattr(module, "read_text", files.get)
    assert _prompt.prompt_is_waiting() == is_prompt
