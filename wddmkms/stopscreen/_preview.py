"""The stop screen on the in-memory device, saved as a picture."""

from contextlib import closing

from wddmkms.contract._enabled import LitDisplay
from wddmkms.contract._open import simulated_ownership
from wddmkms.paint._style import Style
from wddmkms.report._report import InputError
from wddmkms.stopscreen._incident import HINT, Incident
from wddmkms.stopscreen._screen_on_adapter import ScreenOnAdapter


def preview(
    incident: Incident,
    style: Style,
    width: int,
    height: int,
    path: str,
    *,
    rotate: str | None = None,
    dismiss: str = "any",
) -> LitDisplay:
    """What a monitor with that mode would be sent, on a machine that has only a keyboard."""
    from PIL import Image

    with closing(simulated_ownership(width, height)) as ownership:
        screen = ScreenOnAdapter(ownership, style, rotate)
        display = screen.first(incident.report, None)
        screen.rest(incident.with_log().report, "" if dismiss == "never" else HINT)
        buffer = ownership.outputs[0].picture.buffer
        pixels, pitch = bytes(buffer.memory), buffer.layout.pitch  # Pillow 9.4 takes no memoryview
    size = width, height
    blue, green, red, _ = Image.frombytes("RGBA", size, pixels, "raw", "RGBA", pitch).split()
    image = Image.merge("RGB", (red, green, blue))
    try:
        image.save(path, "PNG")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None
    return display
