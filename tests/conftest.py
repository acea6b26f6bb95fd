import subprocess
import sys

import pytest


@pytest.fixture
def wddmkms_command(tmp_path):
    """Runs the real command in a scratch folder. Only for commands that touch no display."""

    def run(*arguments, **keywords):
        command = [sys.executable, "-m", "wddmkms", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60, **keywords)

    return run
