"""The entry point. A stop screen waits for whatever is imported here, so that is very little."""

import gc
import os
import sys
import warnings

from wddmkms.cli.panic._arguments import plain_arguments
from wddmkms.cli.panic._through_watch import through_watch


def fill_closed_descriptors() -> None:
    """Or the card would become standard output."""
    while (fd := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(fd, True)
    os.close(fd)


def _show_warning(message: object, *_: object, **__: object) -> None:
    from wddmkms.daemon._output import say

    say(f"warning: {message}")


def _run() -> int:
    if (given := plain_arguments(sys.argv[1:])) is None:
        from wddmkms.cli._commands import run

        return run()
    if (left_to_do := through_watch(given)) is not None:
        # Imports make many objects and no garbage, so to look through them is lost time.
        gc.disable()
        from wddmkms.cli import _exit_status  # noqa: F401 - the disk may be gone by the end
        from wddmkms.cli.panic._run import run_panic

        gc.freeze()
        gc.enable()
        run_panic(left_to_do)
    return 0


def main() -> None:
    fill_closed_descriptors()
    warnings.showwarning = _show_warning
    try:
        status = _run()
    except (Exception, KeyboardInterrupt) as error:
        from wddmkms.cli._exit_status import of_failure

        status = of_failure(error)
    from wddmkms.cli._exit_status import after_output

    sys.exit(after_output(status))
