"""The programs in examples/, on a real driver. test_manual.py hands the splash to weston too."""

import numpy as np
import pytest

from tests.guest import observe as see
from tests.guest import samples
from tests.guest.disks import PREFIX
from tests.guest.machines import on
from tests.guest.qemu import until


def start(guest, name, arguments=""):
    samples.copy(guest, f"examples/{name}")
    return guest.spawn(f"python {samples.FOLDER}/examples/{name} {arguments}")


@on("bochs")
def test_the_splash_stays_until_its_successor_draws(guest):
    see.mark_console(guest)
    with see.modesets(guest) as modesets:
        start(guest, "splash.py", "sh -c 'sleep 0.5; exec scene /dev/dri/card0'")
        pictures, _ = see.film(guest, lambda picture: see.is_all(picture, see.SCENE))
    is_splash = [see.share(picture, samples.SPLASH) > 0.9 for picture in pictures]
    assert all(is_splash[is_splash.index(True) : -1]) and modesets == []
    assert see.is_all(pictures[-2][400:416, 320:960], (0xFF, 0xC0, 0x40))
    until(lambda: see.holder(guest) is None)


@pytest.mark.long
@on("bochs")
def test_the_app_shows_its_exception_and_then_fails(guest):
    job = start(guest, "fatal_exception.py")
    text = see.await_qr(guest, "KeyError: 'airport'")
    assert text.startswith("The till has crashed") and "sell_ticket" in text
    guest.press("x")
    done = job.wait()
    assert done.status == 1 and "KeyError: 'airport'" in done.err
    assert not see.is_stop_screen(guest.screendump())


@on("bochs")
def test_the_bars_are_drawn_on_the_cards_own_descriptor(guest):
    see.mark_console(guest)
    stand_in = guest.read(f"{PREFIX}/inside/pykms_stand_in.py")
    guest.write(f"{samples.FOLDER}/examples/kms.py", stand_in)
    job = start(guest, "pykms_card.py")
    bars = [(r, g, b) for g in (255, 0) for r in (255, 0) for b in (255, 0)]
    until(lambda: see.is_all(guest.screendump(), np.repeat(bars, 160, axis=0)))
    _, *clients = see.debugfs(guest, "clients").splitlines()
    assert len(clients) == 1
    assert job.wait()[::2] == (0, "")
    see.await_live_console(guest)
