import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wddmkms.report._report import MESSAGE_LIMIT, InputError, Report, merge, new_report
from wddmkms.report._text import clean, decode

MARKED = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
hostile = st.lists(
    st.sampled_from([*"\x1b[]\x9b\x07\b\t\r\n\0;0m\\ \u202e\udcc3\udc9b\udcc2\ud800"])
    | st.characters()
).map("".join)


@pytest.mark.parametrize(
    ("raw", "shown"),
    [
        ("\x1b[1;31mFAILED\x1b[0m", "FAILED"),
        ("\x1b]8;;file:///x\x1b\\link\x1b]8;;\x1b\\", "link"),
        ("\x1b]0;unfinished title\nnext", "\nnext"),
        ("\x1b(Bplain\x1b", "plain"),
        ("a\tb", "a       b"),
        ("\0\0one\0\0two\0", "one two"),
        ("10%\r50%\r100%\r\ndone\r\n", "100%\ndone\n"),
        ("old\rMac\r\r10%\r99%\r", "old\nMac\n99%"),
        ("|\b/\b-\bok", "ok"),
        ("caf\udcc3\udca9 caf\udce9", "café café"),
        ("\u202egnp.exe\u2066", "gnp.exe"),
        ("\ufeffПривет 磁盘", "Привет 磁盘"),
    ],
)
def test_clean(raw, shown):
    assert clean(raw) == shown


@settings(deadline=None)
@given(hostile)
def test_clean_leaves_nothing_that_a_terminal_would_act_on(text):
    cleaned = clean(text)
    assert not [c for c in cleaned if c != "\n" and unicodedata.category(c) in ("Cc", "Cs")]
    assert "\u202e" not in cleaned
    assert clean(cleaned) == cleaned


@settings(deadline=None)
@given(st.text(st.characters(min_codepoint=1, codec="utf-8")), st.sampled_from(MARKED))
def test_a_byte_order_mark_decides_the_encoding(text, encoding):
    assert decode(("\ufeff" + text).encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["Disk failed: café", "Диск неисправен"])
def test_utf16_without_a_mark(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_nul_terminated_lines_are_not_taken_for_utf16():
    assert decode(b"hello\0world\0") == "hello\0world\0"


def test_stray_bytes_are_windows_1252_beside_good_utf8():
    stray = bytes(range(0x80, 0x100))
    assert [decode(bytes([byte])) for byte in stray] == list(stray.decode("cp1252", "replace"))
    assert decode("磁 ".encode() + b"caf\xe9") == "磁 café"


@settings(deadline=None)
@given(st.binary())
def test_any_bytes_decode_to_text_that_can_be_encoded(data):
    text = decode(data)
    assert text.encode().decode() == text


def test_new_report_fills_in_what_was_not_given():
    report = new_report("\x1b[31mDisk failed \r\n", kernel="old")
    assert (report.message, report.kernel) == ("Disk failed", "old")
    assert report.host and report.machine and report.time


def test_an_oversized_message_is_refused():
    with pytest.raises(InputError, match="--log"):
        new_report("x" * (MESSAGE_LIMIT + 1))


def test_merge_leads_with_every_name_and_shares_out_the_log():
    reports = [
        Report(f"u{n}.service failed: result signal", tuple(f"u{n} {i}" for i in range(400)))
        for n in range(20)
    ]
    merged = merge([*reports, Report("Fan stopped")])
    names = ", ".join(f"u{n}.service" for n in range(20))
    assert merged.message.split("\n")[:2] == [
        f"21 failures: {names}, Fan stopped",
        reports[0].message,
    ]
    assert {f"u{n} 399" for n in range(20)} <= set(merged.log)


def test_merge_of_a_repeated_failure_is_its_latest_report():
    old, new = Report("a.service failed", time="1"), Report("a.service failed", time="2")
    assert merge([old, new]) == new
