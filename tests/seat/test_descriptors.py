import os
import re
import select
import subprocess
from pathlib import Path

import pytest

import wddmkms
from wddmkms.seat._descriptors import memory_file, open_process

# What conda-forge's Python 3.15 lacks, of the calls that Debian's 3.11 has.
NOT_IN_EVERY_PYTHON = r"\b(memfd_create|pidfd_open|pidfd_send_signal|copy_file_range|P_PIDFD)\b"


def test_the_source_uses_no_call_that_a_portable_python_lacks():
    sources = Path(wddmkms.__file__).parent.rglob("*.py")
    assert [path for path in sources if re.search(NOT_IN_EVERY_PYTHON, path.read_text())] == []


def test_a_process_is_readable_once_it_has_ended_and_gone_once_it_is_reaped():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as child:
        fd = open_process(child.pid)
        assert not os.get_inheritable(fd) and select.select([fd], [], [], 0)[0] == []
        child.stdin.close()
        assert select.select([fd], [], [], 30)[0] == [fd]
    os.close(fd)
    with pytest.raises(ProcessLookupError):
        open_process(child.pid)


def test_a_file_in_memory_has_no_path_and_no_child_inherits_it():
    with open(memory_file("log"), "w+b", buffering=0) as file:
        file.write(b"text")
        assert os.pread(file.fileno(), 9, 0) == b"text" and not os.get_inheritable(file.fileno())
        assert os.readlink(f"/proc/self/fd/{file.fileno()}") == "/memfd:log (deleted)"
