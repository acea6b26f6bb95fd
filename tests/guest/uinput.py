"""Input devices made by uinput in the guest, each with a listener as the program underneath."""

import struct

KEY, RELATIVE, ABSOLUTE, SWITCH = 1, 2, 3, 5
ESCAPE, POWER, LEFT, FINGER, TOUCH = 1, 116, 0x110, 0x145, 0x14A
X, Y, SLOT, SLOT_X, SLOT_Y, TRACKING_ID = 0, 1, 0x2F, 0x35, 0x36, 0x39
_PLACE, _SLOTS = (X, Y), (SLOT, SLOT_X, SLOT_Y, TRACKING_ID)
# Codes by type of event. Type 10 stands for the properties, as UI_SET_PROPBIT's number does.
KINDS = {
    "single touch": {KEY: [TOUCH], ABSOLUTE: _PLACE},
    "multi-touch": {KEY: [TOUCH], ABSOLUTE: _PLACE + _SLOTS, 10: [1]},
    "slots alone": {ABSOLUTE: _SLOTS, 10: [1]},
    "touchpad": {KEY: [LEFT, FINGER, TOUCH], ABSOLUTE: _PLACE + _SLOTS, 10: [0]},
    "mouse": {KEY: [LEFT], RELATIVE: _PLACE},
    "keyboard with a mouse": {KEY: [ESCAPE, LEFT], RELATIVE: _PLACE},
    "power button": {KEY: [POWER]},
    "lid": {SWITCH: [0]},
}
_INSIDE = """
import fcntl, glob, struct
def plug_input(codes):
    fd = os.open("/dev/uinput", os.O_RDWR)
    for kind, numbers in codes.items():
        if kind != 10:
            fcntl.ioctl(fd, 0x40045564, kind)
        for number in numbers:
            fcntl.ioctl(fd, 0x40045564 + (9 if kind == 5 else kind), number)
            if kind == 3:
                most = 4 if number == 0x2F else 4095
                fcntl.ioctl(fd, 0x401C5504, struct.pack("H6i", number, 0, 0, most, 0, 0, 0))
    fcntl.ioctl(fd, 0x405C5503, struct.pack("4H80sI", 3, 1, 1, 1, b"test", 0))
    fcntl.ioctl(fd, 0x5501)
    name = fcntl.ioctl(fd, 0x8040552C, bytes(64)).rstrip(bytes(1)).decode()
    node = "/dev/input/" + os.path.basename(*glob.glob(f"/sys/class/input/{name}/event*"))
    return fd, os.open(node, os.O_RDONLY | os.O_NONBLOCK)
def heard_input(fd):
    with contextlib.suppress(BlockingIOError):
        return [e[2:] for e in struct.iter_unpack("llHHi", os.read(fd, 1 << 16)) if e[2]]
    return []
def is_grabbed(fd):
    try:
        fcntl.ioctl(fd, 0x40044590, 1)
    except OSError:
        return True
    return bool(fcntl.ioctl(fd, 0x40044590, 0))
run("modprobe uinput", 60)
"""


class Device:
    def __init__(self, guest, kind):
        self._guest, self._codes, self._fingers, self._touches = guest, KINDS[kind], set(), 0
        guest.py(_INSIDE if not guest.py("'plug_input' in globals()") else "pass")
        self._fd, self._listener = guest.py(f"plug_input({self._codes})")

    def frame(self, *events):
        """Less those that this device cannot send."""
        known = [event for event in events if event[1] in self._codes.get(event[0], ())]
        return b"".join(struct.pack("llHHi", 0, 0, *event) for event in (*known, (0, 0, 0)))

    def send(self, *frames):
        self._guest.py(f"os.write({self._fd}, {b''.join(frames)!r})")

    def at(self, x, y, slot=0):
        axes = ((SLOT, slot), (SLOT_X, x), (SLOT_Y, y), (X, x), (Y, y))
        return [(ABSOLUTE, *axis) for axis in axes]

    def down(self, x, y, slot=0):
        self._fingers.add(slot)
        self._touches += 1
        begin = (ABSOLUTE, SLOT, slot), (ABSOLUTE, TRACKING_ID, self._touches)
        return self.frame(*begin, *self.at(x, y, slot), (KEY, TOUCH, 1), (KEY, FINGER, 1))

    def up(self, slot=0):
        self._fingers.discard(slot)
        keys = [(KEY, key, int(bool(self._fingers))) for key in (TOUCH, FINGER)]
        return self.frame((ABSOLUTE, SLOT, slot), (ABSOLUTE, TRACKING_ID, -1), *keys)

    def tap(self, x=100, y=200):
        self.send(self.down(x, y), self.up())

    def press(self, key=LEFT):
        self.send(self.frame((KEY, key, 1)), self.frame((KEY, key, 0)))

    def heard(self):
        """By the program underneath, since this was last asked."""
        return [tuple(event) for event in self._guest.py(f"heard_input({self._listener})")]

    def is_grabbed(self):
        return self._guest.py(f"is_grabbed({self._listener})")

    def grab_underneath(self):
        self._guest.py(f"fcntl.ioctl({self._listener}, 0x40044590, 1)")

    def unplug(self):
        if self._fd is not None:
            self._guest.py(f"os.close({self._listener}); os.close({self._fd})")
        self._fd = None
