"""The URL in drm_panic's QR codes: BASE?a=MACHINE&v=RELEASE&z=DIGITS.

Linux 6.12 to 6.14 write zl= and pack the digits in another way.
"""

import zlib
from typing import NamedTuple
from urllib.parse import parse_qs, quote

from wddmkms.report._report import InputError
from wddmkms.report._text import clean, decode, one_line

URL_LIMIT = 64 * 1024
LOG_LIMIT = 1024 * 1024
_DIGITS = (0, 3, 5, 8, 10, 13, 15, 17)  # for a group of 0 to 7 bytes
_ZL_BITS = {1: (1, 2, 3, 4), 2: (5, 6, 7), 3: (8, 9, 10), 4: (11, 12, 13)}  # by the last digits
_RESCAN = "scan the code again and pass the whole URL, in quotes"


class Decoded(NamedTuple):
    log: str
    machine: str
    release: str
    warning: str = ""  # why the log may be incomplete or wrong


def to_digits(data: bytes) -> str:
    groups = (data[start : start + 7] for start in range(0, len(data), 7))
    return "".join(f"{int.from_bytes(group, 'little'):0{_DIGITS[len(group)]}}" for group in groups)


def from_digits(digits: str) -> bytes:
    """The bytes of z=, up to the first group that cannot be one."""
    data = bytearray()
    for start in range(0, len(digits), 17):
        group = digits[start : start + 17]
        if len(group) not in _DIGITS or int(group) >> 8 * _DIGITS.index(len(group)):
            break
        data += int(group).to_bytes(_DIGITS.index(len(group)), "little")
    return bytes(data)


def _from_zl_digits(digits: str) -> bytes:
    """Four digits are 13 bits, high bit first. The last group has the bits that fill a byte."""
    bits: list[str] = []
    for start in range(0, len(digits), 4):
        group, size = digits[start : start + 4], 13
        if start + 4 >= len(digits):
            size = next((n for n in _ZL_BITS[len(group)] if (13 * len(bits) + n) % 8 == 0), 0)
        if not size or int(group) >> size:
            break
        bits.append(f"{int(group):0{size}b}")
    row = "".join(bits)
    return bytes(int(row[at : at + 8], 2) for at in range(0, len(row) - 7, 8))


def _inflate(packed: bytes, key: str) -> tuple[bytes, str]:
    """As much as can be unpacked, and what is wrong with it."""
    # Without zlib's header and checksum, since zlib gives up its last output for a wrong sum.
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    data = bytearray()
    if len(packed) >= 2 and (packed[0] & 15 != zlib.DEFLATED or int.from_bytes(packed[:2]) % 31):
        return b"", "is damaged"
    for at in range(2, len(packed)):  # byte by byte, to keep all that comes before an error
        try:
            data += inflater.decompress(packed[at : at + 1])
        except zlib.error:
            return bytes(data), "is damaged"
        if len(data) > LOG_LIMIT:
            raise InputError(
                f"the log in the URL unpacks to over {LOG_LIMIT >> 20} MiB; no real one does"
            )
        if inflater.eof:
            if packed[at + 1 : at + 5] == zlib.adler32(data).to_bytes(4):
                return bytes(data), ""
            # Those kernels give their last bits too few digits.
            excuse = ", as one sound log in twenty from Linux 6.12 to 6.14 has" * (key == "zl")
            return bytes(data), f"has a wrong checksum{excuse}"
    return bytes(data), "is cut short"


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
    key = "z" if "z" in fields else "zl"
    if key not in fields:
        raise InputError(f"the URL has no z= part with a log in it; {_RESCAN}")
    digits = fields[key].rstrip(".…")  # as a program that shortens links leaves it
    if not (digits.isascii() and digits.isdigit()):
        raise InputError(f"the {key}= part of the URL is not a row of digits; {_RESCAN}")
    data, fault = _inflate(from_digits(digits) if key == "z" else _from_zl_digits(digits), key)
    warning = fault and f"the log in the URL {fault}" + f"; {_RESCAN}" * ("Linux" not in fault)
    if fault and not data:
        raise InputError(warning)
    machine, release = one_line(fields.get("a", "")), one_line(fields.get("v", ""))
    return Decoded(clean(decode(data, "utf-8")), machine, release, warning)
