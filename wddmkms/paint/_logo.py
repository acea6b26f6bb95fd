"""The owner's logo, from any ordinary picture file."""

import os
import stat
import warnings
from functools import lru_cache
from typing import TYPE_CHECKING, BinaryIO

from wddmkms.paint._style import channels
from wddmkms.report._files import open_nonblocking
from wddmkms.report._report import InputError
from wddmkms.report._text import one_line

if TYPE_CHECKING:
    from PIL.Image import Image

FILE_LIMIT = 32 * 1024 * 1024
PIXEL_LIMIT = 40_000_000
_FORMATS = ("PNG", "JPEG", "GIF", "BMP")
_HELD_SIZE = (1024, 512)  # more than the logo's box on a 4K screen
_EXIF_ORIENTATION, _UPRIGHT = 0x0112, 1


def check_logo(path: str) -> None:
    """Raise InputError unless the whole picture decodes. The result is kept for drawing."""
    _decoded.cache_clear()
    _decoded(path)


def logo_pixels(path: str, width: int, height: int, background: int) -> tuple[bytes, int]:
    """X8R8G8B8 pixels of the logo, scaled to fit and set on `background`, and their width."""
    logo = _decoded(path)
    from PIL import Image

    scale = min(width / logo.width, height / logo.height)
    size = max(1, int(logo.width * scale)), max(1, int(logo.height * scale))
    scaled = logo.resize(size, Image.Resampling.LANCZOS)
    flat = Image.new("RGB", size, tuple(channels(background)))
    flat.paste(scaled, mask=scaled)
    red, green, blue = flat.split()
    return Image.merge("RGBA", (blue, green, red, Image.new("L", size))).tobytes(), size[0]


@lru_cache(maxsize=1)
def _decoded(path: str) -> "Image":
    try:
        fd = open_nonblocking(path)
    except OSError as error:
        raise _refusal(path, f"{error.strerror}; check the path and its permissions") from None
    try:
        status = os.fstat(fd)
        if not stat.S_ISREG(status.st_mode):
            raise _refusal(path, "it is not a regular file; name a PNG or JPEG file")
        if status.st_size > FILE_LIMIT:
            raise _refusal(path, f"it is larger than {FILE_LIMIT >> 20} MiB; scale it down")
        with open(fd, "rb", closefd=False) as file, warnings.catch_warnings(action="ignore"):
            return _decode(file, path)
    finally:
        os.close(fd)


def _decode(file: BinaryIO, path: str) -> "Image":
    try:
        from PIL import Image, ImageOps, UnidentifiedImageError
    except ImportError:
        raise _refusal(path, "Pillow is not installed; install it") from None
    too_large = _refusal(path, f"it has over {PIXEL_LIMIT // 10**6} megapixels; scale it down")
    try:
        image: Image.Image = Image.open(file, formats=_FORMATS)
        if image.width * image.height > PIXEL_LIMIT:
            raise too_large
        image.draft(None, _HELD_SIZE)  # a JPEG then decodes at a fraction of its size
        image.load()
        if image.getexif().get(_EXIF_ORIENTATION, _UPRIGHT) != _UPRIGHT:  # or it makes a copy
            image = ImageOps.exif_transpose(image) or image
        if image.mode.startswith("I"):  # 16-bit grey, which convert() would clip, not scale
            image = image.convert("I").point(lambda value: value * (1 / 257)).convert("L")
        image = image.convert("RGBA")
        image.thumbnail(_HELD_SIZE)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise _refusal(path, "it is not a PNG, JPEG, GIF or BMP picture; convert it") from None
    except Exception as error:  # Pillow's decoders raise many kinds
        raise _refusal(path, f"it is damaged ({one_line(str(error))}); save it again") from None
    return image


def _refusal(path: str, reason: str) -> InputError:
    return InputError(f"cannot use the image {one_line(path)}: {reason}")
