"""The logo for a process that stays: decoded by a child, and scaled without Pillow.

Pillow, its libraries and what decoding leaves in the heap would take 6 to 18 MB for good.
"""

import subprocess
import sys
from typing import NamedTuple

from wddmkms.report._report import InputError
from wddmkms.report._text import decode, one_line

_HELD_SIZE = (768, 288)  # the logo's box on a 4K screen fits in it
_SECONDS = 20  # well within the armed service's watchdog
_CHILD = """
import sys
path, width, height, background, *sys.path = sys.argv[1:]
from wddmkms.paint._logo import logo_pixels
try:
    pixels, width = logo_pixels(path, int(width), int(height), int(background))
except Exception as error:
    sys.exit(str(error))
sys.stdout.buffer.write(width.to_bytes(4) + pixels)
"""
_ONE = 1 << 16  # the sum of a filter's weights


class HeldLogo(NamedTuple):
    """X8R8G8B8, already set on its background."""

    pixels: bytes
    width: int

    @property
    def height(self) -> int:
        return len(self.pixels) // (4 * self.width)

    def scaled(self, width: int, height: int) -> tuple[bytes, int]:
        """The pixels at the largest size that fits, and their width."""
        scale = min(width / self.width, height / self.height)
        width, height = max(1, int(self.width * scale)), max(1, int(self.height * scale))
        return self._with_height(height)._transposed()._with_height(width)._transposed()

    def _transposed(self) -> "HeldLogo":
        pixels = memoryview(self.pixels).cast("I")
        columns = [pixels[x :: self.width].tobytes() for x in range(self.width)]
        return HeldLogo(b"".join(columns), self.height)

    def _with_height(self, height: int) -> "HeldLogo":
        """A triangle filter. For speed, a whole row is one integer with 32 bits a channel."""
        step, size = self.height / height, 4 * self.width
        reach = max(1.0, step)
        lanes, rows = bytearray(4 * size), []
        halves = int.from_bytes((_ONE // 2).to_bytes(4) * size)  # so that the sums are rounded
        for y in range(height):
            centre = (y + 0.5) * step - 0.5
            near = range(max(0, int(centre - reach)), min(self.height, int(centre + reach) + 1))
            weights = [max(0.0, reach - abs(source - centre)) for source in near]
            total, unit = halves, _ONE / sum(weights)
            for source, weight in zip(near, weights, strict=True):
                lanes[3::4] = self.pixels[source * size : (source + 1) * size]
                total += int.from_bytes(lanes) * int(weight * unit)
            rows.append(total.to_bytes(4 * size)[1::4])  # each lane divided by _ONE
        return HeldLogo(b"".join(rows), self.width)


def decode_in_child(path: str, background: int) -> HeldLogo:
    """Raises InputError for a picture that cannot be used, and OSError if no child can start."""
    numbers = map(str, (*_HELD_SIZE, background))
    command = [sys.executable, "-I", "-c", _CHILD, path, *numbers, *sys.path]
    pipe = subprocess.PIPE
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe)
    try:
        output, complaint = child.communicate(timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        child.kill()  # and no waiting: a process that waits for a dead disk outlives SIGKILL
        raise InputError(f"decoding {one_line(path)} took over {_SECONDS} seconds") from None
    if child.returncode:
        ending = f"decoding {path} ended with status {child.returncode}"
        raise InputError(one_line(decode(complaint, "utf-8") or ending))
    return HeldLogo(output[4:], int.from_bytes(output[:4]))
