"""The record, the loan note and the holder's messages: they round-trip, and garbage is refused."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.contract.rig import build, head
from wddmkms import ContractError, ContractWarning, NtStatus
from wddmkms.contract import _loan_note as loans
from wddmkms.contract import _record as records
from wddmkms.daemon import _messages as messages
from wddmkms.display._state import Backlight
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card
from wddmkms.seat._master import Process

# As release 0.1.0 writes it. Every later release has to open it.
VERSION_1 = b"""{"version": 1, "boot_id": "5d1c", "time": 1797731000.5,
 "adapter": "pci0000:00/0000:00:02.0", "driver": "i915", "target_type": "HDMI-A",
 "target_index": 1, "width": 1920, "height": 1080, "refresh": 59.94, "pitch": 7680,
 "color_format": "X8R8G8B8", "fb_id": 97}"""

values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=8), inner, max_size=3)
    ),
    max_leaves=5,
)
any_record = st.builds(
    records.Record, time=st.floats(allow_nan=False), refresh=st.floats(allow_nan=False)
)


def test_a_version_1_record_finds_its_target_after_renumbering():
    record = records.parse(VERSION_1)
    assert json.loads(records.encode(record)) == json.loads(VERSION_1)
    state = build(head("HDMI-A-3"), head("DP-1"), head("HDMI-A-4")).state
    assert record.target(state).name == "HDMI-A-4"


@given(any_record, st.data())
def test_a_record_round_trips_and_no_part_of_it_passes_for_the_whole(record, data):
    stored = records.encode(record)
    assert records.parse(stored) == record
    with pytest.raises(ValueError, match="cut short"):
        records.parse(stored[: data.draw(st.integers(0, len(stored) - 2))])


@given(st.sampled_from(["version", *records.Record._fields]), values)
def test_a_record_with_any_value_in_any_field_is_typed_or_refused(key, value):
    try:
        record = records.parse(json.dumps({**json.loads(VERSION_1), key: value}).encode())
    except ValueError as error:
        assert key in str(error)
    else:
        assert list(map(type, record)) == list(records.Record.__annotations__.values())


@pytest.mark.parametrize("content", [b"", b"\xff\xfe", b"[" * 100000, b'{"version": 2}', None])
def test_a_bad_record_is_ignored_with_a_warning(tmp_path, content):
    path = tmp_path / "record"
    path.mkdir() if content is None else path.write_bytes(content)
    with pytest.warns(ContractWarning, match="ignoring"):
        assert records.load(str(path)) is None


def test_the_loan_note_round_trips(tmp_path, monkeypatch):
    monkeypatch.setattr(runtime, "FOLDER", str(tmp_path))
    state = build(head("eDP-1", backlight=Backlight("x", 1, 2, True)), dirty=True).state
    lender = Process(7, 3, "kiosk", 1234, False)
    loans.write_note(Card("/dev/dri/card1", ""), lender, state)
    assert list(loans.read_notes().values()) == [("/dev/dri/card1", lender, state)]
    (tmp_path / "loan.card1.json").write_text('{"version": 1, "note": {"Note": [1]}}')
    assert loans.read_notes() == {}


def test_a_loan_note_of_release_0_1_0_opens(tmp_path, monkeypatch):
    monkeypatch.setattr(runtime, "FOLDER", str(tmp_path))
    (tmp_path / "loan.json").write_text(
        """{"version": 1, "note": {"Note": ["/dev/dri/card1",
        {"Process": [7, 3, "kiosk", 1234, false]},
        {"State": [[{"Connector": [1, "DP-1", 1, [], [20], 20, false, 0, true,
                                   [["HDR_OUTPUT_METADATA", {"bytes": "00ff"}]], null]}],
                   [{"Crtc": [20, null, false, [], 256]}],
                   [{"Plane": [30, 1, [20], ["XRGB8888"], 20, 9, [0, 0, 1, 1], [0, 0, 1, 1], []]}]
        ]}]}}"""
    )
    (note,) = loans.read_notes().values()
    assert note.state.connector(1).look == (("HDR_OUTPUT_METADATA", b"\0\xff"),)
    assert (note.lender.pid, note.state.frame_buffers()) == (7, {9})


@given(st.data(), st.sampled_from(list(messages.FIELDS)))
def test_a_proper_request_round_trips(data, op):
    fields = {
        name: data.draw(st.one_of(*map(st.from_type, kinds)).filter(lambda value: value == value))
        for name, kinds in messages.FIELDS[op].items()
    }
    assert messages.parse_request(messages.encode({"op": op, **fields})).items() >= fields.items()


keys = st.sampled_from(["op", "error", "status", *{k for f in messages.FIELDS.values() for k in f}])
nearly = st.dictionaries(keys, values | st.sampled_from(list(messages.FIELDS))).map(messages.encode)


@given(st.binary() | nearly)
def test_any_other_message_is_typed_or_refused(data):
    try:
        request = messages.parse_request(data)
    except ContractError as error:
        assert error.status == NtStatus.INVALID_PARAMETER
    else:
        assert all(type(request[k]) in kinds for k, kinds in messages.FIELDS[request["op"]].items())
    try:
        assert "error" not in messages.parse_reply(data)
    except ContractError as error:
        assert isinstance(error.status, NtStatus)
