"""system_files.py FOLDER: writes the units, the config and the manuals into the package."""

import sys
from pathlib import Path
from unittest.mock import MagicMock

# The manuals are made from the commands, which import these. A cross build cannot load their C.
sys.modules.update(dict.fromkeys(("wddmkms._native", "wddmkms.display._blit"), MagicMock()))

from wddmkms.cli._commands import cli  # noqa: E402
from wddmkms.install._manuals import IN_PACKAGE, manuals  # noqa: E402
from wddmkms.install._package import package_files  # noqa: E402

for name, text in (package_files() | manuals(cli, IN_PACKAGE)).items():
    path = Path(sys.argv[1], name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755 if text.startswith("#!") else 0o644)
