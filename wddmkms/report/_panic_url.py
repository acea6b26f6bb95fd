"""The URL in drm_panic's QR codes: BASE?a=MACHINE&v=RELEASE&z=DIGITS."""

import zlib
from typing import NamedTuple
from urllib.parse import parse_qs, quote

from wddmkms.report._report import InputError
from wddmkms.report._text import clean, decode, one_line

URL_LIMIT = 64 * 1024
LOG_LIMIT = 1024 * 1024
_DIGITS = (0, 3, 5, 8, 10, 13, 15, 17)  # for a group of 0 to 7 bytes
_RESCAN = "scan the code again and pass the whole URL, in quotes"


class Decoded(NamedTuple):
    log: str
    machine: str
    release: str


def to_digits(data: bytes) -> str:
    groups = (data[start : start + 7] for start in range(0, len(data), 7))
    return "".join(f"{int.from_bytes(group, 'little'):0{_DIGITS[len(group)]}}" for group in groups)


def from_digits(digits: str) -> bytes:
    if not (digits.isascii() and digits.isdigit()):
        raise InputError(f"the z= part of the URL is not a row of digits; {_RESCAN}")
    groups = (digits[start : start + 17] for start in range(0, len(digits), 17))
    try:
        return b"".join(int(g).to_bytes(_DIGITS.index(len(g)), "little") for g in groups)
    except (ValueError, OverflowError):
        raise InputError(f"digits are missing or wrong in the z= part; {_RESCAN}") from None


def encode_log(log: str) -> str:
    """The digits for `log`, compressed with the kernel's parameters."""
    compressor = zlib.compressobj(level=6, wbits=12, memLevel=4)
    return to_digits(compressor.compress(log.encode(errors="replace")) + compressor.flush())


def url_prefix(base: str, machine: str, release: str) -> str:
    """All of the URL that comes before the digits."""
    joint = "" if base.endswith(("?", "&")) else "&" if "?" in base else "?"
    return f"{base}{joint}a={quote(machine, safe='')}&v={quote(release, safe='')}&z="


def decode_url(url: str) -> Decoded:
    """The log in a scanned URL, cleaned so that it is safe to print."""
    if len(url) > URL_LIMIT:
        raise InputError(f"the URL is longer than {URL_LIMIT // 1024} KiB; no QR code holds that")
    # Mail and chat programs break long URLs. Some report pages take the query after a "#".
    query = "".join(clean(url).split()).strip("<>\"'").replace("?", "&").replace("#", "&")
    fields = {key: values[-1] for key, values in parse_qs(query.replace("+", "%2B")).items()}
    if "z" not in fields:
        raise InputError(f"the URL has no z= part with a log in it; {_RESCAN}")
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(from_digits(fields["z"]), LOG_LIMIT + 1)
    except zlib.error:
        raise InputError(f"the log in the URL is damaged; {_RESCAN}") from None
    if len(data) > LOG_LIMIT:
        raise InputError(
            f"the log in the URL unpacks to over {LOG_LIMIT >> 20} MiB; no real one does"
        )
    if not inflater.eof:
        raise InputError(f"the log in the URL is cut short; {_RESCAN}")
    machine, release = one_line(fields.get("a", "")), one_line(fields.get("v", ""))
    return Decoded(clean(decode(data, "utf-8")), machine, release)
