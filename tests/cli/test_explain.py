import gzip
import json
from pathlib import Path

import pytest

LOGS = Path(__file__).parents[1] / "report/kernel/logs"
BUG = {
    "kind": "bug",
    "function": "acme_check_ring",
    "module": "acme_cam",
    "task": "cam-capture",
    "release": "6.12.121+deb12-amd64",
    "message": "kernel BUG at acme_cam.c:63!",
}


def test_for_people(wddmkms_command):
    done = wddmkms_command("explain", LOGS / "bug-on.log", text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "What failed:  acme_check_ring (acme_cam)\n" in done.stdout
    assert "acme_advance_ring" in done.stdout and "RSP" not in done.stdout


@pytest.mark.parametrize(("encoding", "arguments"), [("utf-8-sig", []), ("utf-16", ["-"])])
def test_json_from_standard_input(wddmkms_command, encoding, arguments):
    log = (LOGS / "bug-on.log").read_text().encode(encoding)
    assert json.loads(wddmkms_command("explain", "--json", *arguments, input=log).stdout) == BUG


def test_no_crash_is_no_error(wddmkms_command):
    done = wddmkms_command("explain", "--json", input=b"all is well\xff")
    assert (done.returncode, json.loads(done.stdout)) == (0, dict.fromkeys(BUG))


def test_an_empty_log_is_pointed_out(wddmkms_command):
    assert b"the log is empty" in wddmkms_command("explain", input=b"").stderr


@pytest.mark.parametrize("as_file", [True, False])
def test_a_link_that_is_cut_short(wddmkms_command, as_file):
    path = LOGS / "z-cut-short.url"
    done = wddmkms_command("explain", "--json", path if as_file else path.read_text(), text=True)
    assert json.loads(done.stdout) == BUG
    assert "warning: the log in the URL is cut short" in done.stderr


@pytest.mark.parametrize(
    ("name", "warning"),
    [("zl", None), ("zl-tail-overflow", "wrong checksum"), ("z-cut-short", "cut short")],
)
def test_decode_gives_what_it_can(wddmkms_command, name, warning):
    done = wddmkms_command("decode", "--json", (LOGS / f"{name}.url").read_text(), text=True)
    result = json.loads(done.stdout)
    assert (done.returncode, list(result)) == (0, ["log", "machine", "release"])
    assert "Call Trace:" in result["log"]
    assert warning in done.stderr if warning else done.stderr == ""


@pytest.mark.parametrize(
    ("source", "cause"),
    [("absent", "No such file"), (".", "directory"), ("log.gz", "zcat"), ("https://a/b", "no z=")],
)
def test_bad_input_names_its_cause(wddmkms_command, tmp_path, source, cause):
    (tmp_path / "log.gz").write_bytes(gzip.compress(b"text"))
    done = wddmkms_command("explain", source, text=True)
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr
