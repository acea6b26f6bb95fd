import os
import subprocess
import sys

import pytest

os.environ["LANGUAGE"] = "en"  # whatever the language of whoever runs the tests


@pytest.fixture
def wddmkms_command(tmp_path):
    """Runs the real command in a scratch folder. Only for commands that touch no display."""

    def run(*arguments, **keywords):
        command = [sys.executable, "-m", "wddmkms", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60, **keywords)

    return run


@pytest.fixture
def machine(monkeypatch, tmp_path_factory):
    """Import what is to be tested before this, since it replaces names in loaded modules."""
    from tests.machine import Machine

    made = Machine(monkeypatch, tmp_path_factory.mktemp("run"))
    yield made
    print(*made.logged(7), sep="\n")  # pytest shows it if the test failed
    made.close()
