"""Compiling on the host for an ARM guest, against the headers and libraries in its root."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

TRIPLETS = {"armhf": "arm-linux-gnueabihf", "arm64": "aarch64-linux-gnu"}


class Toolchain(NamedTuple):
    triplet: str
    root: Path

    @property
    def cc(self) -> list[str]:
        """With the off_t that Python has, on 32 bits too."""
        return [f"{self.triplet}-gcc", f"--sysroot={self.root}", "-D_FILE_OFFSET_BITS=64"]

    @property
    def environment(self) -> dict[str, str]:
        """In which pkg-config answers for the guest."""
        folders = (f"{self.root}/usr/{at}/pkgconfig" for at in (f"lib/{self.triplet}", "share"))
        return os.environ | {
            "PKG_CONFIG_SYSROOT_DIR": str(self.root),
            "PKG_CONFIG_LIBDIR": ":".join(folders),
        }

    def build_extensions(self, checkout: Path, folder: Path) -> None:
        """By setup.py, with the compiler's flags and the file names of the guest's own Python."""
        settings = f"_sysconfigdata__{self.triplet}"
        with tempfile.TemporaryDirectory(prefix="wddmkms-") as scratch:
            shutil.copy(next(self.root.glob(f"usr/lib/python3.*/{settings}.py")), scratch)
            environment = self.environment | {
                "_PYTHON_SYSCONFIGDATA_NAME": settings,
                "PYTHONPATH": scratch,
                "CC": f"{self.triplet}-gcc",
                "CPPFLAGS": f"--sysroot={self.root}",
                "LDFLAGS": f"--sysroot={self.root}",
                "WDDMKMS_WERROR": "1",
            }
            command = [sys.executable, "setup.py", "-q", "build_ext", "--force"]
            places = ["--build-lib", folder, "--build-temp", scratch]
            subprocess.run([*command, *places], cwd=checkout, env=environment, check=True)
