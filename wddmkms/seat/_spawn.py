"""Starts one of our modules as a process that outlives this one."""

import fcntl
import os
import sys
from collections.abc import Mapping, Sequence

# posix_spawn and no fork of ours: a fork would inherit the mapped buffers, and with them keep the
# card open and its master taken.
_SHELL = "/bin/sh"


def spawn_module(
    module: str, arguments: Sequence[object], fds: Mapping[int, int], *, script: str = '"$@"'
) -> None:
    """`fds` maps the child's numbers, from 3 to 9, to our descriptors. `script` runs "$@"."""
    command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
    # Out of the way first, or one dup2 could overwrite the source of the next.
    copies = {number: fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, 10) for number, fd in fds.items()}
    # In the background, so that init reaps it: a zombie of ours would hold up a shutdown. Without
    # our output, or the reader of that pipe would wait for it.
    line = f"exec >/dev/null 2>&1; {{ {script}; }} &"
    search = os.pathsep.join(map(os.path.abspath, sys.path))  # a library's caller may have its own
    words = [_SHELL, "-c", line, "wddmkms-guardian", *command]
    environment = {**os.environ, "PYTHONPATH": search}
    actions = [(os.POSIX_SPAWN_DUP2, fd, number) for number, fd in copies.items()]
    try:
        try:
            pid = os.posix_spawn(_SHELL, words, environment, file_actions=actions, setsid=True)
        except NotImplementedError:
            # A Python built on an old system. A group of its own also keeps Ctrl+C from the child.
            pid = os.posix_spawn(_SHELL, words, environment, file_actions=actions, setpgroup=0)
        os.waitpid(pid, 0)
    except ChildProcessError:
        pass  # a program that ignores SIGCHLD has no children to wait for
    finally:
        for fd in copies.values():
            os.close(fd)
