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
    assert decode_url(url) == ("Test compressed zlib", "x86_64", "6.12.0+")


def test_the_window_is_the_kernels():
    assert from_digits(encode_log("text"))[0] >> 4 == 12 - 8


@settings(deadline=None)
@given(st.binary(min_size=1))
def test_digits_round_trip(data):
    assert from_digits(to_digits(data)) == data


@pytest.mark.parametrize("base", [BASE, f"{BASE}?id=4", f"{BASE}#", f"{BASE}?"])
def test_a_url_round_trips_after_a_mail_program_broke_it(base):
    url = url_prefix(base, "arm64", "6.1+rpt&x") + encode_log("Диск\n磁盘\n")
    assert decode_url(f" <{url[:70]}\r\n{url[70:]}>") == ("Диск\n磁盘\n", "arm64", "6.1+rpt&x")


def test_no_escape_sequence_comes_out():
    assert decode_url(f"?a=%1b[2Jx&z={encode_log(chr(27) + '[2Jtext')}") == ("text", "x", "")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (BASE, "no z="),
        ("?z=12a", "not a row of digits"),
        ("?z=١٢٣", "not a row of digits"),
        ("?z=1234", "missing or wrong"),
        ("?z=999", "missing or wrong"),
        ("?z=001001001", "missing or wrong"),
        ("?z=00001", "damaged"),
        (f"?z={KERNELS[:34]}", "cut short"),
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
