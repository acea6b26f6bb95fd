"""Where other programs are."""

import os
import shutil

_SBIN = ("/usr/sbin", "/sbin")  # not on every PATH


def find_program(name: str) -> str | None:
    return shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), *_SBIN]))
