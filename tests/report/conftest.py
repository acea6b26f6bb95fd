import os

import pytest

from wddmkms import _log


@pytest.fixture
def logged(monkeypatch):
    entries = []
    monkeypatch.setattr(_log, "outputs", [entries.append])
    monkeypatch.setattr(_log, "_recent", {})
    return entries


@pytest.fixture
def tool(tmp_path, monkeypatch):
    """Puts a shell script on an otherwise empty PATH. It returns the file of its arguments."""
    directory = tmp_path / "bin"
    directory.mkdir()
    monkeypatch.setenv("PATH", str(directory))
    for name in [name for name in os.environ if name.startswith("MONITOR_")]:
        monkeypatch.delenv(name)

    def install(name, script):
        arguments = tmp_path / f"{name}.arguments"
        header = f"#!/bin/sh\nPATH=/usr/bin:/bin\nprintf '%s\\n' \"$@\" >'{arguments}'\n"
        (directory / name).write_text(f"{header}{script}\n")
        (directory / name).chmod(0o755)
        return arguments

    return install
