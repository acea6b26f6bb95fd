"""A made-up machine for the resident parts: one in-memory card, its master, VTs and a clock.

It stands in for the kernel calls at the bottom of `seat/`, so all above them is the real code,
and nothing reaches the host's own displays, VTs or keyboards.
"""

import errno
import os
import select
import struct
import sys
import time
from collections import defaultdict
from signal import SIGRTMIN

from tests.contract.rig import GREY, build, head
from wddmkms import _log as log
from wddmkms.contract import _choose as choose
from wddmkms.contract import _open
from wddmkms.contract import _plan as plan
from wddmkms.daemon import _rotation
from wddmkms.daemon._events import Happened
from wddmkms.display._memory import MemoryDevice
from wddmkms.display._state import CONNECTED, DISCONNECTED
from wddmkms.seat import _cards, _keys, _late_switch, _master, _prompt, _runtime
from wddmkms.seat import _vt as vt
from wddmkms.seat._access import CardAccess
from wddmkms.seat._guardian import Guardian
from wddmkms.seat._hotplug import Hotplug
from wddmkms.stopscreen import _incident

CONSOLE, OLD_FRAME, NEW_FRAME = {GREY}, {0x111111}, {0x222222}
SIZES = ((640, 480), (320, 240))
DESKTOP_VT = 7
LOGINDS = vt.Control(1, 0, SIGRTMIN, SIGRTMIN + 1)


class Client:
    """One open file of the card."""

    def __init__(self, machine, name):
        self.machine, self.name, self.buffers = machine, name, {}
        self.fd = self.new_fd()
        machine.clients.append(self)
        machine.master = machine.master or self

    def __getattr__(self, name):
        return getattr(self.machine.device, name)

    def new_fd(self):
        fd = os.open(os.devnull, os.O_RDONLY)
        self.machine.by_fd[fd] = self
        return fd

    def apply(self, current, wanted):
        if self.machine.master is not self:
            raise OSError(errno.EACCES, "not master")
        self.machine.device.apply(current, wanted)

    def allocate(self, *size):
        buffer = self.machine.device.allocate(*size)
        self.buffers[buffer.fb_id] = buffer
        return buffer

    def free(self, buffer):
        self.buffers.pop(buffer.fb_id, None)
        self.machine.device.free(buffer)

    def disown(self, buffer):
        if self.machine.has_closefb:
            memory = MemoryDevice.allocate(self.machine.device, *buffer.layout[:2], "XRGB8888")
            memory.memory[:] = buffer.memory[:]  # our mapping of it is about to be closed
            self.machine.device.buffers[buffer.fb_id] = self.machine.device.buffers.pop(
                memory.fb_id
            )
            del self.buffers[buffer.fb_id]
        return self.machine.has_closefb

    def draw(self, colour):
        """As another program would. False if it is not master."""
        if self.machine.master is not self:
            return False
        buffer = MemoryDevice.allocate(self.machine.device, *SIZES[0], "XRGB8888")
        self.buffers[buffer.fb_id] = buffer
        buffer.memory[:] = struct.pack("<I", *colour) * (len(buffer.memory) // 4)
        self.machine.light(buffer.fb_id)
        return True

    def close(self):
        machine = self.machine
        if self in machine.clients:
            machine.clients.remove(self)
            os.close(self.fd)
            for buffer in list(self.buffers.values()):
                self.free(buffer)
            machine.drop_master(self)
            if not machine.clients:
                machine.show_console()


class Card(_cards.Card):
    number, location, is_firmware, is_post = 0, "platform/card", False, True

    def displays(self, lid_closed=False):
        return any(c.status == CONNECTED for c in self.machine.device.state.connectors), True


class Machine:
    def __init__(self, monkeypatch, folder):
        self.device = build(head("DP-1", SIZES[0], sizes=SIZES), head("DP-2", None, sizes=SIZES))
        self.device.plug("DP-2", DISCONNECTED)
        self._console = self.device.state.planes[0].fb_id
        self.card = Card("/dev/dri/card0", "")
        self.card.machine = self
        self.clients, self.by_fd, self.master, self.desktop = [], {}, None, None
        self.now, self.signals, self.hotplugged, self.log = 1000.0, set(), False, []
        self.has_closefb = self.desktop_draws = self.logind_answers = True
        self.prompt, self.runs, self.late_switches = False, {}, []
        self.front, self._wanted, self.console_rotation = 1, None, 0
        self.controls, self.graphics = defaultdict(vt.Control), defaultdict(bool)
        self._keyboard, self._tty = os.openpty()
        os.set_blocking(self._tty, False)

        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        monkeypatch.setattr(time, "sleep", self._sleep)
        monkeypatch.setattr(_runtime, "FOLDER", str(folder))
        monkeypatch.setattr(log, "outputs", [self.log.append])
        monkeypatch.setattr(log, "_recent", {})
        monkeypatch.setattr(_keys, "entries", lambda path: [])
        monkeypatch.setattr(_keys.Keyboards, "has_keys", lambda *_, **__: True)
        monkeypatch.setattr(_incident, "link", lambda path: self.runs.get(path.split(":")[1], ""))
        monkeypatch.setattr(_master.Process, "copy_descriptor", lambda p: self.by_fd[p.fd].new_fd())
        monkeypatch.setattr(_master.Process, "is_alive", lambda p: self.by_fd[p.fd] in self.clients)
        monkeypatch.setattr(
            Guardian, "start", lambda _: None
        )  # a real one would see the host's VTs
        monkeypatch.setattr(Hotplug, "__init__", lambda *_: None)
        monkeypatch.setattr(Hotplug, "fds", lambda _: [])
        monkeypatch.setattr(Hotplug, "changed", lambda *_: self.take_hotplug())
        replacements = {
            vt._ioctl: self._ioctl,
            vt.open_vt: lambda number: os.dup(self._tty),
            vt.allocated: lambda: sorted({1, *self.controls}),
            vt.has_text_console: lambda: False,
            _late_switch._start_waiting: lambda *switch: self.late_switches.append(switch),
            _master.take_master: lambda fd: self.take_master(self.by_fd[fd]),
            _master.drop_master: lambda fd: self.drop_master(self.by_fd.get(fd)),
            _master.is_master: lambda fd: self.master is self.by_fd[fd],
            _master.find_master: self._find_master,
            _cards.kms_cards: lambda: [self.card],
            _cards.ranked_cards: lambda: [self.card],
            _cards.card_at: lambda path: self.card,
            _cards.lid_closed: lambda: False,
            _rotation.console_rotation: lambda: self.console_rotation,
            _prompt.prompt_is_waiting: lambda: self.prompt,
            _open._open: self._open,
        }
        by_id = {id(real): fake for real, fake in replacements.items()}
        for name, module in list(sys.modules.items()):
            for key, value in list(vars(module).items()) if name.startswith("wddmkms.") else ():
                if id(value) in by_id:
                    monkeypatch.setattr(module, key, by_id[id(value)])

    def close(self):
        for role in (_runtime.SCREEN, _runtime.HOLDER, _runtime.WATCH):
            _runtime.unlock(role)
        for client in list(self.clients):
            client.close()
        os.close(self._keyboard)
        os.close(self._tty)

    # What a test does to it.

    def start_program(self):
        """A bare KMS program. None if it was refused master."""
        program = Client(self, "kiosk")
        if program.draw(OLD_FRAME):
            return program
        return program.close()

    def start_desktop(self):
        self.controls[DESKTOP_VT], self.graphics[DESKTOP_VT] = LOGINDS, True
        self.front, self.desktop = DESKTOP_VT, Client(self, "weston")
        self.desktop.draw(OLD_FRAME)

    def plug(self, name, connected):
        self.device.plug(name, CONNECTED if connected else DISCONNECTED)
        self.hotplugged = True
        if self.master is None and not self.graphics[self.front]:
            self.show_console()

    def press_key(self):
        """It reaches our VT only if that is in front."""
        if self.controls[self.front].is_ours:
            os.write(self._keyboard, b"x")

    def switch(self, number):
        self._ioctl(0, vt._ACTIVATE, number)

    def take_hotplug(self):
        hotplugged, self.hotplugged = self.hotplugged, False
        return hotplugged

    def wait(self, fds, seconds):
        """As `Events.wait`, at once."""
        ready = set(select.select(fds, [], [], 0.002 if fds else 0)[0])
        if not ready and not self.signals:
            self._sleep(max(seconds, 0.001))
        signals, self.signals = self.signals, set()
        return Happened(ready, signals)

    # What a test sees.

    def shown(self):
        """The colours on the first monitor that is connected and lit."""
        state = self.device.state
        lit = [c.name for c in state.connectors if state.is_lit(c) and c.status == CONNECTED]
        return self.device.shown(lit[0]) if lit else None

    def shows_stop_screen(self):
        return 0x12407F in (self.shown() or ())

    def history(self):
        return [frame["DP-1"] for frame in self.device.history]

    def logged(self, priority):
        return [entry.text for entry in self.log if entry.priority <= priority]

    def assert_nothing_is_left_of_ours(self):
        assert [client for client in self.clients if client.name == "wddmkms"] == []
        assert [number for number, mode in self.controls.items() if mode.is_ours] == []
        assert self.logged(log.ERROR) == []

    # The kernel and logind.

    def _sleep(self, seconds):
        self.now += seconds
        if self.desktop and self.desktop_draws and self.shown() == set():
            self.desktop.draw(NEW_FRAME)

    def light(self, fb_id):
        state = self.device.state
        for target in [c for c in state.connectors if c.status == CONNECTED][:1]:
            route = choose.route(state, target, choose.crtcs_for(state, target)[0], target.modes[0])
            wanted = plan.keep_only(plan.show(state, route, fb_id), [route])
            MemoryDevice.apply(self.device, state, wanted)

    def show_console(self):
        self.light(self._console)

    def take_master(self, client):
        if client not in self.clients:  # the borrower's copy is about to be closed too
            return True
        self.master = self.master or client
        return self.master is client

    def drop_master(self, client):
        if self.master is client:
            self.master = None

    def _find_master(self, card):
        return self.master and _master.Process(4242, self.master.fd, self.master.name, 0, False)

    def _open(self, source, force, legacy, shared):
        client = Client(self, "wddmkms")
        return client, CardAccess(client.fd, self.card, force=force, shared=False)

    def _complete_switch(self, number):
        was_graphics, self._wanted = self.graphics[self.front], None
        if self.controls[self.front] == LOGINDS:
            self.drop_master(self.desktop)
        self.front = number
        if self.controls[number] == LOGINDS:
            self.take_master(self.desktop)
        elif not self.graphics[number] and (was_graphics or self.master is None):
            self.show_console()

    def _ioctl(self, number, request, argument):
        number = number or self.front
        control = self.controls[self.front]
        if request == vt._GETSTATE:
            return struct.pack("3H", self.front, 0, 0)
        if request == vt._GETMODE:
            return vt._VT_MODE.pack(*self.controls[number])
        if request in (vt._KDGETMODE, vt._KDGKBMODE):
            return struct.pack("i", self.graphics[number] if request == vt._KDGETMODE else 3)
        if request == vt._SETMODE:
            self.controls[number] = vt.Control(*vt._VT_MODE.unpack(argument))
        elif request == vt._KDSETMODE:
            if number == self.front and self.graphics[number] and not argument:
                self.show_console()
            self.graphics[number] = bool(argument)
        elif request == vt._ACTIVATE and argument != self.front:
            self._wanted = argument
            if control.is_ours:
                self.signals.add(vt.RELEASE_SIGNAL)
            elif not control.by_process or (control == LOGINDS and self.logind_answers):
                self._complete_switch(argument)
        elif request == vt._RELDISP:
            wanted, self._wanted = self._wanted, None
            if wanted is None or number != self.front:
                raise OSError(errno.EINVAL, "no switch is pending")
            if argument:
                self._complete_switch(wanted)
        return b""
