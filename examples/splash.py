"""A splash that hands the screen to a compositor, with no console in between.

As root, on the text console where the compositor is to run:

    python3 splash.py weston --use-pixman

If the compositor ends before it has drawn, `wddmkms stop` brings the console back.
"""

import os
import shutil
import sys
import time

import wddmkms

BACKGROUND, TRACK, BAR = 0x203040, 0x405060, 0xFFC040
STEPS = 20


def show_progress(adapter: wddmkms.Adapter) -> None:
    display = adapter.system_display_enable()
    x, y, width, height = display.width // 4, display.height // 2, display.width // 2, 16
    with adapter.batch():
        adapter.system_display_fill(BACKGROUND, 0, 0, display.width, display.height)
        adapter.system_display_fill(TRACK, x, y, width, height)
    for step in range(1, STEPS + 1):
        time.sleep(0.05)  # a real splash waits for its services here
        adapter.system_display_fill(BAR, x, y, width * step // STEPS, height)


def main(compositor: list[str]) -> None:
    if not compositor or shutil.which(compositor[0]) is None:
        sys.exit("usage: splash.py COMPOSITOR [ARGUMENT...], where COMPOSITOR is a program")
    try:
        with wddmkms.open_adapter() as adapter:
            show_progress(adapter)
            # From here on the picture outlives this process, until another program draws.
            adapter.stop_device_and_release_post_display_ownership(keep_image=True)
    except wddmkms.ContractError as error:  # the compositor is started all the same
        print(f"no splash: {error}", file=sys.stderr)
    os.execvp(compositor[0], compositor)


if __name__ == "__main__":
    main(sys.argv[1:])
