"""The stop screen on the in-memory device, saved as a picture."""

from contextlib import closing

from wddmkms.contract._enabled import SystemDisplay
from wddmkms.contract._open import simulated_custody
from wddmkms.report._report import InputError
from wddmkms.screen._style import Style
from wddmkms.service._incident import HINT, Incident
from wddmkms.service._scanout import Scanout


def preview(incident: Incident, style: Style, width: int, height: int, path: str) -> SystemDisplay:
    from PIL import Image

    with closing(simulated_custody(width, height)) as custody:
        scanout = Scanout(custody, style)
        display = scanout.first(incident.report, None)
        scanout.rest(incident.with_log().report, HINT)
        buffer = custody.outputs[0].picture.buffer
        with memoryview(buffer.memory) as pixels:
            image = Image.frombytes(
                "RGB", (width, height), pixels, "raw", "BGRX", buffer.layout.pitch
            )
    try:
        image.save(path, "PNG")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None
    return display
