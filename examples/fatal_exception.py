"""An app that shows its own fatal exception on the stop screen.

As root:

    python3 fatal_exception.py

It fails on purpose. A key ends the screen, and the app then exits with status 1.
"""

import sys
import traceback
from types import TracebackType

import wddmkms

FARES = {"city": 2, "region": 5}


def show_and_print(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    sys.__excepthook__(kind, error, trace)  # first, so that the log has it whatever comes next
    if not isinstance(error, Exception):  # Ctrl+C is no crash
        return
    try:
        lines = traceback.format_exception(error)
        wddmkms.stop_screen("The till has crashed", log=lines, timeout=60)
    except wddmkms.ContractError as refusal:
        print(f"no stop screen: {refusal}", file=sys.stderr)


def sell_ticket(zone: str) -> None:
    print(f"That is {FARES[zone]} euros, please.")


if __name__ == "__main__":
    sys.excepthook = show_and_print
    sell_ticket("airport")
