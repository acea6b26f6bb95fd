"""Debian's dracut, on the guest's root but on the host's CPU: emulated, it takes minutes."""

import os
import shlex
import subprocess
import sys
import tempfile

from tests.guest import disks

# What a host-only image is built for: QEMU's standard VGA.
_PREPARE = f"""
mkdir -p /sys/kernel /sys/devices /sys/module /sys/bus/pci/devices/screen
echo pci:v00001234d00001111sv00001AF4sd00001100bc03sc00i00 >/sys/bus/pci/devices/screen/modalias
cp -r {shlex.quote(str(disks.HERE))}/kdumpbase /usr/lib/dracut/modules.d/99kdumpbase
PATH={shlex.quote(sys.prefix)}/bin:$PATH
wddmkms install >&2
build() {{
    dracut --force --hostonly --no-hostonly-default-device --no-hostonly-cmdline --no-compress \\
        --no-early-microcode --omit "plymouth resume i18n" "$@" /image "$(ls /lib/modules)" >&2
}}
"""


def run(script, *folders):
    """Its output. wddmkms is installed, and `build ARGUMENTS` makes /image as kdump would."""
    sudo = ["sudo"] * (os.geteuid() != 0)
    with tempfile.TemporaryDirectory(prefix="wddmkms-") as scratch:
        command = ["unshare", "--mount", "bash", disks.HERE / "in_root.sh", disks.system() / "root"]
        words = [scratch, _PREPARE + script, disks.CHECKOUT, sys.prefix, *folders]
        done = subprocess.run([*sudo, *command, *words], capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode()
    return done
