"""Comparing a screendump with what the painter draws for that size."""

from functools import cache

import numpy as np

from tests.guest import observe as see
from tests.guest.qemu import until
from tests.paint.canvas import paint
from wddmkms.paint._layout import Layout
from wddmkms.paint._style import Style
from wddmkms.report._report import Report


@cache
def _painted(size, hint=""):
    return np.asarray(paint(Report("", host="kiosk"), size, hint=hint).image())


def turns_of(image):
    """The quarter turns counter-clockwise of a stop screen that is laid out for all of `image`."""
    for turns in range(4):
        upright = np.rot90(image, -turns)
        size = see.size(upright)
        layout = Layout(Style(), *size)
        headline, corner = np.s_[: layout.logo.y + layout.title.height], np.s_[-2:, -2:]
        if all(np.array_equal(upright[at], _painted(size)[at]) for at in (headline, corner)):
            return turns
    return None


def await_turns(guest, turns, **display):
    until(lambda: turns_of(guest.screendump(**display)) == turns)


def await_hint(guest, hint):
    def is_there():
        image = guest.screendump()
        layout = Layout(Style(), *see.size(image))
        # With no hint the facts move up, and of those only the first, the host, is known here.
        right = None if hint else layout.left + len("kiosk") * layout.small.width
        row = np.s_[layout.footer.y : layout.footer.y + layout.footer.height // 2, :right]
        return np.array_equal(image[row], _painted(see.size(image), hint)[row])

    until(is_there)
