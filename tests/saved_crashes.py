"""Made-up folders of pstore, its archive and kdump, with a clock, a journal and reboots."""

import json
import os
import shutil
import time
from pathlib import Path

from wddmkms import _log as log
from wddmkms.report.last_boot import _boots, _find, _kdump, _note, _pstore
from wddmkms.seat import _runtime

HOUR, DAY = 3600, 24 * 3600


def stamped(uptime, *texts):
    return [f"<4>[{uptime + at / 1000:12.6f}] {text}\n" for at, text in enumerate(texts)]


def oops(uptime, function="acme_poll", number=1):
    return stamped(
        uptime,
        "BUG: kernel NULL pointer dereference, address: 0000000000000008",
        f"Oops: 0002 [#{number}] PREEMPT SMP NOPTI",
        "CPU: 0 UID: 0 PID: 77 Comm: camera Not tainted 6.12.1-test #1",
        f"RIP: 0010:{function}+0x5/0x20 [acme]",
        "Call Trace:",
        *(f" caller_{depth}+0x10/0x40" for depth in range(30)),
        "---[ end trace 0000000000000000 ]---",
    )


def panic(uptime, function="acme_poll"):
    return oops(uptime, function) + stamped(
        uptime + 1, "Kernel panic - not syncing: Fatal exception"
    )


class Computer:
    def __init__(self, monkeypatch, root, run=None):
        self.live, self.archive, self.kdump = (root / name for name in ("live", "archive", "crash"))
        self.state, self.run = root / "state", Path(run or root / "run")
        self.backend, self.link, self.clocks = root / "backend", root / "link", root / "rtc"
        self.vmcore = root / "vmcore"
        for folder in (self.live, self.archive, self.kdump, self.clocks / "rtc0"):
            folder.mkdir(parents=True)
        self.backend.write_text("ramoops\n")
        self.boot, self.began, self.now, self.log = 1, 1.8e9, 1.8e9 + 10, []
        self.journal = None  # a list, to keep one
        self.cmdline = b"quiet"
        for module, name, value in (
            (_pstore, "LIVE", self.live),
            (_pstore, "ARCHIVE", self.archive),
            (_pstore, "BACKEND", self.backend),
            (_kdump, "FOLDER", self.kdump),
            (_note, "FOLDER", self.state),
            (_runtime, "FOLDER", self.run),
            (_boots, "ENABLED", self.link),
            (_boots, "CLOCKS", self.clocks),
            (_find, "VMCORE", self.vmcore),
        ):
            monkeypatch.setattr(module, name, str(value))
        configs = {f"{root}/{Path(path).name}": line for path, line in _kdump.CONFIGS.items()}
        monkeypatch.setattr(_kdump, "CONFIGS", configs)
        monkeypatch.setattr(time, "time", lambda: self.now)
        monkeypatch.setattr(_boots, "boot_began", lambda: self.began)
        monkeypatch.setattr(_boots, "output_tail", self._last_entry)
        monkeypatch.setattr(_boots, "output", self._kernel_log)
        monkeypatch.setattr(_find, "this_boot", lambda: f"boot{self.boot}")
        monkeypatch.setattr(log, "outputs", [*log.outputs, self.log.append])
        monkeypatch.setattr(log, "_recent", {})
        monkeypatch.setattr(log, "_deferred", None)

    def _last_entry(self, command, seconds):
        offset = int(next(word for word in command if word.startswith("--boot="))[7:])
        boots = self.journal or []
        return (json.dumps(boots[offset][0]),) if len(boots) >= -offset else ()

    def _kernel_log(self, command, seconds):
        return [text for entry, text in self.journal if f"--boot={entry['_BOOT_ID']}" in command]

    def reboot(self, after=30, clock=None, cmdline=b"quiet"):
        """`clock` is what a board that has none starts with."""
        if self.journal is not None:
            entry = {
                "_BOOT_ID": f"boot{self.boot}",
                "__REALTIME_TIMESTAMP": str(int((self.now - 1) * 1e6)),
                "__MONOTONIC_TIMESTAMP": str(int((self.now - 1 - self.began) * 1e6)),
            }
            self.journal.append((entry, b"Command line: " + self.cmdline))
        self.began = self.now + after if clock is None else clock
        self.boot, self.now, self.cmdline = self.boot + 1, self.began + 10, cmdline
        shutil.rmtree(self.run, ignore_errors=True)

    def search(self):
        """As the unit does. The function that is blamed, or None."""
        found = _find.last_crash(remember=True)
        return found and found.crash.function

    def install(self):
        self.link.symlink_to("unit")
        os.utime(self.link, (self.now, self.now), follow_symlinks=False)

    def shut_down(self):
        note = {"version": 1, "boot": f"boot{self.boot}"}
        (self.state / "shutdown.json").write_text(json.dumps(note))

    def write(self, path, content, when=None):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else "".join(content).encode())
        os.utime(path, (when or self.now,) * 2)
        return path

    def ramoops(self, lines, reason="Panic", number=1, slot=None):
        name = f"dmesg-ramoops-{number - 1 if slot is None else slot}"
        return self.write(self.live / name, [f"{reason}#{number} Part1\n", *lines])

    def efi(self, lines, reason="Panic", number=1, backend="efi_pstore"):
        """Three lines and a second to a part, from the end."""
        for part, end in enumerate(range(len(lines), 0, -3), 1):
            name = f"dmesg-{backend}-{int(self.now)}{part:02}{number:03}"
            text = [f"{reason}#{number} Part{part}\n", *lines[max(0, end - 3) : end]]
            self.write(self.live / name, text)
            self.now += 1

    def dump(self, lines, name="dmesg.{}", folder=None):
        stamp = time.strftime("%Y%m%d%H%M", time.gmtime(self.now))
        text = [line.removeprefix("<4>") for line in lines]
        return self.write((folder or self.kdump) / stamp / name.format(stamp), text)

    def archive_as(self, systemd):
        for path in sorted(self.live.iterdir()):
            number = path.name.rpartition("-")[2]
            folder = self.archive
            if "efi" in path.name:
                folder /= number[:-6] if systemd == 252 else f"{number[:-5]}/{number[-3:]}"
            self.write(folder / "dmesg.txt", path.read_bytes())
            path.replace(folder / path.name)

    def logged(self):
        return "\n".join(entry.text for entry in self.log)
