"""A plain copy's progress. The guest tests have makedumpfile's."""

import subprocess

from wddmkms.stopscreen._dump_progress import DumpProgress


def test_a_copy_has_come_as_far_as_its_position(tmp_path):
    path = tmp_path / "vmcore"
    path.write_bytes(bytes(1000))
    progress = DumpProgress(str(path))
    assert progress() is None
    with (
        open(path, "rb", buffering=0) as file,
        subprocess.Popen(["sleep", "60"], stdin=file) as copy,
    ):
        readings = [file.seek(position) and progress() for position in (250, 1000)]
        copy.kill()
    assert readings == [25, 100] and progress() is None
