"""Draws colour bars on the descriptor of a pykms `Card`.

It needs pykms (https://github.com/tomba/pykms). As root, on a text console:

    python3 pykms_card.py

wddmkms works on the card's own descriptor, so the two libraries do not compete for the display.
"""

import sys
import time

import kms

import wddmkms

COLOURS = (0xFFFFFF, 0xFFFF00, 0x00FFFF, 0x00FF00, 0xFF00FF, 0xFF0000, 0x0000FF, 0x000000)
SECONDS = 3


def draw_bars(adapter: wddmkms.Adapter, display: wddmkms.SystemDisplay) -> None:
    row = b"".join(
        COLOURS[x * len(COLOURS) // display.width].to_bytes(4, "little")
        for x in range(display.width)
    )
    adapter.system_display_write(row * display.height, width=display.width)


def main() -> None:
    card = kms.Card()
    connected = [connector for connector in card.connectors if connector.connected]
    if not connected:
        sys.exit("no monitor is connected")
    with wddmkms.open_adapter(card) as adapter:
        # Both libraries go by the kernel's ids, so a pykms connector names a wddmkms target.
        draw_bars(adapter, adapter.system_display_enable(connected[0].id))
        time.sleep(SECONDS)
    # The screen is as it was. The card is still open, and pykms can go on using it.


if __name__ == "__main__":
    main()
