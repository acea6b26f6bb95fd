"""What release 0.1.0 stored or sent opens whole. `stored/` is its own output: never edit it."""

import json
import shutil
from pathlib import Path

import pytest

from wddmkms import ContractError, NtStatus
from wddmkms.contract import _loan_note as notes
from wddmkms.contract import _record as records
from wddmkms.daemon import _messages as messages
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card

STORED = Path(__file__).parent / "stored"


def test_the_note_opens_and_is_written_again_with_the_same_names(tmp_path, monkeypatch):
    monkeypatch.setattr(runtime, "FOLDER", str(tmp_path))
    shutil.copy(STORED / "loan.json", tmp_path)
    (note,) = notes.read_notes().values()
    assert (note.card, str(note.lender)) == ("/dev/dri/card1", "kiosk (pid 7)")
    panel = note.state.connector(1)
    assert (panel.name, panel.backlight.brightness, panel.modes[0].width) == ("eDP-1", 40, 1024)
    assert dict(note.state.crtcs[0].look)["GAMMA_LUT"] == b"tint"
    assert note.state.frame_buffers() == {1000, 1001, 1002}

    notes.write_note(Card(note.card, ""), note.lender, note.state)
    assert (tmp_path / "loan.card1.json").read_bytes() == (STORED / "loan.json").read_bytes()


def test_the_record_opens_and_is_written_again_byte_for_byte():
    record = records.load(str(STORED / "handoff.json"))
    assert (record.target_type, record.refresh, record.fb_id) == ("HDMI-A", 59.94, 97)
    assert records.encode(record) == (STORED / "handoff.json").read_bytes()


@pytest.mark.parametrize("line", (STORED / "requests.jsonl").read_bytes().splitlines())
def test_each_request_is_understood_and_sent_the_same(line):
    request = messages.parse_request(line)
    assert request.items() >= json.loads(line).items()
    assert messages.encode(json.loads(line)) == line


def test_the_replies_are_understood():
    done, refused = (STORED / "replies.jsonl").read_bytes().splitlines()
    assert messages.parse_reply(done)["power"] == "off"
    with pytest.raises(ContractError, match="scene") as raised:
        messages.parse_reply(refused)
    assert raised.value.status == NtStatus.DEVICE_BUSY
