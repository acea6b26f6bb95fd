"""A QEMU guest: its commands, its keyboard, and what its displays scan out."""

import base64
import json
import select
import shutil
import socket
import subprocess
import tempfile
import textwrap
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from qemu.qmp.legacy import QEMUMonitorProtocol

from tests.guest import vnc
from tests.guest.disks import PREFIX

OVMF = "/usr/share/ovmf/OVMF.fd"
# Debian 13 has the split firmware in this size only.
OVMF_CODE, OVMF_VARIABLES = (f"/usr/share/OVMF/OVMF_{part}_4M.fd" for part in ("CODE", "VARS"))


class GuestError(Exception):
    pass


class Done(NamedTuple):
    status: int | None
    out: str
    err: str


def until(condition, seconds=30, pause=0.1):
    """The first true value of `condition()`. An AssertionError in it counts as not yet."""
    end = time.monotonic() + seconds
    while True:
        try:
            value = condition()
            assert value, f"still {value!r} after {seconds} s"
            return value
        except AssertionError:
            if time.monotonic() > end:
                raise
        time.sleep(pause)


class Job:
    """A program running in the background."""

    def __init__(self, guest, command):
        self.guest = guest
        self.pid = guest.py(f"spawn({command!r})")

    def poll(self):
        return Done(*self.guest.py(f"job({self.pid})"))

    def expect(self, text, seconds=30):
        def said():
            done = self.poll()
            if done.status is not None and text not in done.out + done.err:
                raise GuestError(f"it ended without saying {text!r}: {done}")
            return text in done.out + done.err

        until(said, seconds)
        return self

    def json(self):
        return json.loads(self.expect("}\n").poll().out.splitlines()[0])

    def signal(self, name):
        self.guest.py(f"os.kill({self.pid}, signal.SIG{name})")

    def wait(self, seconds=30):
        until(lambda: self.poll().status is not None, seconds)
        return self.poll()

    def end(self):
        self.signal("TERM")
        return self.wait()


class Guest:
    def __init__(self, machine, system, project):
        self.machine = machine
        self.spoiled = False  # set by a test that leaves it unfit for the next
        self._folder = folder = Path(tempfile.mkdtemp(prefix="wddmkms-"))
        arguments = f"console={machine.board.serial_port} quiet panic=-1 mitigations=off noresume"
        arguments += " vt.global_cursor_default=0"
        # QEMU translates a library anew for each address that it is loaded at.
        arguments += " norandmaps"
        if not machine.systemd:
            arguments += f" guest_init={PREFIX}/inside/init.sh"
        kernel = machine.kernel() if machine.kernel else system
        disks = [system / "root.img", project, *([machine.disk()] if machine.disk else [])]
        drives = [f"file={disk},if=virtio,format=raw,snapshot=on" for disk in disks]
        # One CPU: with two, QEMU 7.2 now and then trips over the kernel's patching of its code.
        command = [
            *machine.board.qemu.split(),
            *("-nodefaults", "-no-reboot", "-display", "none", "-nic", "none", "-accel", "tcg"),
            *("-m", str(machine.megabytes), "-serial", f"file:{folder}/console"),
            *("-kernel", kernel / "vmlinuz", "-initrd", kernel / "initrd.img"),
            *("-append", f"{arguments} {machine.kernel_arguments}"),
            *(word for drive in drives for word in ("-drive", drive)),
            *("-chardev", f"socket,id=agent,path={folder}/agent", "-device", "virtio-serial"),
            *("-device", "virtserialport,chardev=agent", "-qmp", f"unix:{folder}/qmp"),
            *self._firmware(),
            *(word for device in machine.devices for word in ("-device", device)),
            *machine.qemu_arguments,
        ]
        for head in range(machine.pluggable_heads):
            command += ["-vnc", f"unix:{folder}/head{head},display=screen,head={head},id=v{head}"]
        self._qmp = QEMUMonitorProtocol(f"{folder}/qmp", server=True)
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"{folder}/agent")
            listener.listen()
            listener.settimeout(30)
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
            try:
                self._agent, _ = listener.accept()
                self._replies = self._agent.makefile("rb")
                self._qmp.accept()
                self.await_boot()
            except BaseException:
                self.close()
                raise

    def _firmware(self):
        if not self.machine.keeps_variables:
            return ("-bios", OVMF) if self.machine.uefi else ()
        variables = shutil.copyfile(OVMF_VARIABLES, self._folder / "variables")
        flash = "if=pflash,format=raw,file="
        return "-drive", f"{flash}{OVMF_CODE},readonly=on", "-drive", f"{flash}{variables}"

    def restart_by(self, command):
        """The command ends this boot. Memory and disks stay, and `await_boot` awaits the next."""
        self.spoiled = True
        self.qmp("set-action", reboot="reset")
        self.send(f"run({command!r}, 600); time.sleep(600)")

    def await_agent(self):
        while self._reply(240) != "hello":
            pass

    def has_spoken(self):
        return bool(select.select([self._agent], [], [], 0)[0])

    def await_boot(self):
        self.await_agent()
        if self.machine.disk:
            self.sh("mount /dev/vdc /mnt")
        for names in self.machine.modules:
            either = [names] if "=" in names else names.split()
            self.sh(" || ".join(f"modprobe {name}" for name in either))
        if self.machine.systemd:
            self.run("systemctl is-system-running --wait; udevadm settle", 180)

    def console(self):
        return (self._folder / "console").read_text(errors="replace")

    def _reply(self, seconds):
        self._agent.settimeout(seconds)
        try:
            while (line := self._replies.readline()) == b"\n":
                pass
            reply = json.loads(line)
        except (OSError, ValueError) as error:
            self.spoiled = True
            raise GuestError(f"the guest is lost ({error}):\n{self.console()[-4000:]}") from None
        if "error" in reply:
            raise GuestError(reply["error"])
        return reply["value"]

    def send(self, code):
        self._agent.sendall(json.dumps(textwrap.dedent(code)).encode() + b"\n")

    def py(self, code, seconds=120):
        """Run Python in the agent, whose names last from call to call."""
        self.send(code)
        return self._reply(seconds)

    def run(self, command, seconds=60):
        return Done(*self.py(f"run({command!r}, {seconds})", seconds + 30))

    def sh(self, command, seconds=60):
        done = self.run(command, seconds)
        assert done.status == 0, f"{command}: {done}"
        return done.out.strip()

    def spawn(self, command):
        return Job(self, command)

    def read(self, path):
        return self.py(f"read({path!r})")

    def write(self, path, text):
        self.py(f"write({path!r}, {textwrap.dedent(text)!r})")

    def qmp(self, command, **arguments):
        reply = self._qmp.cmd_obj({"execute": command, "arguments": arguments})
        if "error" in reply:
            raise GuestError(reply["error"])
        return reply["return"]

    def press(self, *keys):
        self.qmp("send-key", keys=[{"type": "qcode", "data": key} for key in keys])

    def hold(self, key, down):
        data = {"down": down, "key": {"type": "qcode", "data": key}}
        self.qmp("input-send-event", events=[{"type": "key", "data": data}])

    def plug(self, head, size):
        """A real hotplug of a virtio-gpu monitor of that size; None unplugs it."""
        vnc.resize(self._folder / f"head{head}", *(size or (0, 0)))

    def screendump(self, head=0, device="screen"):
        """Rows of RGB."""
        path = self._folder / "screen.ppm"
        self.qmp("screendump", filename=str(path), device=device, head=head)
        with Image.open(path) as image:
            return np.asarray(image)

    def writeback(self, master=None):
        command = f"writeback /dev/dri/card0 {master.pid if master else ''}"
        data = self.py(
            "import base64, zlib\n"
            f"pixels = subprocess.check_output({command.split()})\n"
            "base64.b64encode(zlib.compress(pixels, 1)).decode()"
        )
        size, _, pixels = zlib.decompress(base64.b64decode(data)).partition(b"\n")
        width, height = map(int, size.split())
        return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[..., 2::-1]

    def close(self):
        self.process.kill()
        self.process.wait()
        with suppress(Exception):  # QEMU is gone, so the goodbye has nobody to go to
            self._qmp.close()
        shutil.rmtree(self._folder)
