import contextlib
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wddmkms.report._panic_url import decode_url, encode_log, from_digits, to_digits, url_prefix
from wddmkms.report._report import InputError

KERNELS = "22850245147461960127479103797202645679929458617911856021402989363788"
BASE = "https://example.org/panic"


def test_the_kernels_own_digits():
    url = f"{BASE}?a=x86_64&v=6.12.0+&z={KERNELS}"
    assert decode_url(url) == ("Test compressed zlib", "x86_64", "6.12.0+", "")


def test_the_window_is_the_kernels():
    assert from_digits(encode_log("text"))[0] >> 4 == 12 - 8


@settings(deadline=None)
@given(st.binary(min_size=1))
def test_digits_round_trip(data):
    assert from_digits(to_digits(data)) == data


@pytest.mark.parametrize("base", [BASE, f"{BASE}?id=4", f"{BASE}#", f"{BASE}?"])
def test_a_url_round_trips_after_a_mail_program_broke_it(base):
    url = url_prefix(base, "arm64", "6.1+rpt&x") + encode_log("Диск\n磁盘\n")
    assert decode_url(f" <{url[:70]}\r\n{url[70:]}>") == ("Диск\n磁盘\n", "arm64", "6.1+rpt&x", "")


LOG = "".join(f"line {n * n}\n" for n in range(300))


@pytest.mark.parametrize("lost", range(1, 40))
def test_a_cut_link_gives_the_start_of_the_log_and_a_warning(lost):
    decoded = decode_url(f"?z={encode_log(LOG)[:-lost]}")
    assert len(decoded.log) > len(LOG) - 200 and decoded.log[:-30] in LOG and decoded.warning


@pytest.mark.parametrize("lines", range(1, 40))
def test_the_digits_of_linux_6_12(lines):
    """With every length of the last group, which that encoder can make too short."""
    log = "".join(LOG.splitlines(keepends=True)[:lines])
    bits = "".join(f"{byte:08b}" for byte in zlib.compress(log.encode()))
    groups = [(int(g := bits[at : at + 13], 2), len(g)) for at in range(0, len(bits), 13)]
    widths = [max(1, (size + 1) // 3) for _, size in groups]
    digits = "".join(f"{n % 10**w:0{w}}" for (n, _), w in zip(groups, widths, strict=True))
    decoded = decode_url(f"?zl={digits}")
    assert decoded.log == log
    assert ("checksum" in decoded.warning) == (groups[-1][0] >= 10 ** widths[-1])


def test_no_escape_sequence_comes_out():
    assert decode_url(f"?a=%1b[2Jx&z={encode_log(chr(27) + '[2Jtext')}") == ("text", "x", "", "")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (BASE, "no z="),
        ("?z=12a", "not a row of digits"),
        ("?z=١٢٣", "not a row of digits"),
        ("?z=1234", "cut short"),
        ("?zl=9999", "cut short"),
        ("?z=00001", "damaged"),
        ("?z=" + "1" * 70_000, "longer than"),
        ("?z=" + to_digits(zlib.compress(bytes(4_000_000))), "unpacks to over"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_urls(url, cause):
    with pytest.raises(InputError, match=cause):
        decode_url(url)


@settings(deadline=None)
@given(st.text() | st.text("0123456789").map(lambda digits: f"?z={KERNELS[:17]}{digits}"))
def test_any_text_is_decoded_or_refused(url):
    with contextlib.suppress(InputError):
        assert "\x1b" not in decode_url(url).log
