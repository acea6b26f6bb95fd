"""The cover under a bare KMS program, with no systemd."""

import random

import numpy as np
import pytest
from PIL import Image

from tests.guest import kiosk
from tests.guest import observe as see
from tests.guest.kiosk import APP, BLACK, CONSOLE, COVER, STOP, await_showing, film
from tests.guest.machines import on
from tests.guest.qemu import until

NATIVE = (1280, 800)
# Each run has to say "ready", which a program that was refused master does not. The pause starts
# no process, since the cover would not take master at all while one is alive.
RUNS = """
mkfifo /run/said /run/silent; trap 'rm /run/said /run/silent' EXIT
for pause in {pauses}; do
    scene /dev/dri/card0 {words} >/run/said 2>&1 &
    read -r said </run/said; [ "$said" = ready ] || {{ echo "$said"; exit 1; }}
    sleep {life}; kill -KILL $!; wait $! || true
    read -r -t $pause <>/run/silent || true
done
"""


def runs(pauses, words="", life=0.5):
    return RUNS.format(pauses=" ".join(map(str, pauses)), words=words, life=life)


@pytest.fixture
def watch(guest):
    started = []

    def start(config=""):
        guest.write("/run/cover.toml", f"cover = true\non_emergency = false\n{config}")
        guest.sh("rm -f /run/wddmkms/watch.note")
        job = guest.spawn("wddmkms -v watch --config /run/cover.toml")
        started.append(job)
        until(lambda: guest.run("test -e /run/wddmkms/watch.note").status == 0, 90)
        await_showing(guest, COVER)
        return job

    guest.write("/dev/tty2", "")  # Alt+Fn reaches only a VT that exists
    with kiosk.coloured_console(guest):
        yield start
        for job in started:
            if job.poll().status is None:
                job.end()
            print(job.poll().err)


@on("bochs")
def test_between_runs_there_is_the_cover_at_the_programs_mode_and_without_it_the_console(
    guest, watch
):
    assert APP in film(guest, runs([0]) + kiosk.REDRAW, then=CONSOLE).kinds
    service = watch()
    for words in ("", "mode=800x600"):
        shot = film(guest, runs([0, 0.1, 0], words, life=1) + kiosk.REDRAW, then=COVER)
        assert set(shot.kinds) - {BLACK} == {APP, COVER}
        first_run = next(at for at, frame in enumerate(shot) if frame.kind == APP)
        assert kiosk.Film(shot[first_run:]).sizes == {shot[first_run].size}, shot
        assert see.master(guest) is None

    guest.press("alt", "f2")
    await_showing(guest, CONSOLE)
    guest.press("alt", "f1")
    await_showing(guest, COVER)
    assert CONSOLE not in film(guest, "chvt 3; sleep 0.5; chvt 1").kinds

    service.signal("KILL")
    await_showing(guest, CONSOLE)


@on("bochs")
def test_a_switch_just_after_a_programs_first_picture_still_leads_to_the_login(guest, watch):
    login = "/run/systemd/units/invocation:autovt@tty2.service"
    guest.sh("mkdir -p /run/systemd/units")
    service = watch()
    guest.sh("sleep 3")  # until it has stopped looking at the card
    service.signal("STOP")  # so that it sees the picture only after the switch
    try:
        program = see.scene(guest)
        guest.sh("chvt 2")
        service.signal("CONT")
        guest.sh("sleep 1")
        program.end()
        await_showing(guest, COVER)
        guest.sh(f"ln -s {'7' * 32} {login}")
        await_showing(guest, CONSOLE, 10)
    finally:
        service.signal("CONT")
        guest.sh(f"rm -f {login}; rmdir /run/systemd/units; chvt 1")
    await_showing(guest, COVER)


@pytest.mark.long
@on("bochs")
@pytest.mark.parametrize("words", ["", "mode=1024x768"])
def test_200_restarts_at_random_moments_are_never_refused_master(guest, watch, words):
    watch()
    chance = random.Random(words)
    # Most of them fall around the moment at which the cover acts.
    pauses = [round(chance.choice([0, 0.05, 0.5, 0.7]) * chance.random(), 3) for _ in range(200)]
    shot = film(guest, runs(pauses, words, life=0.15), then=COVER, seconds=400)
    assert CONSOLE not in shot.kinds and shot.kinds.count(COVER) > 5


@pytest.mark.long
@on("bochs")
def test_a_stop_screen_comes_over_the_cover_and_stop_gives_the_console(guest, watch):
    service = watch()
    shot = film(guest, "wddmkms panic --timeout 2 Trouble", then=COVER)
    assert [kind for kind in shot.kinds if kind != BLACK] == [COVER, STOP, COVER]
    assert "ended the cover" in guest.sh("wddmkms stop")
    await_showing(guest, CONSOLE)
    assert APP in film(guest, runs([0]) + kiosk.REDRAW, then=CONSOLE).kinds
    assert service.poll().status is None


@pytest.mark.long
@on("bochs")
def test_the_logo_turns_and_alt_fn_can_be_switched_off(guest, watch, tmp_path):
    logo = Image.new("RGB", (200, 50), "white")
    logo.paste("red", (0, 0, 100, 50))
    logo.save(tmp_path / "logo.png")
    guest.py(f"open('/run/logo.png', 'wb').write({(tmp_path / 'logo.png').read_bytes()!r})")
    service = watch('logo = "logo.png"\nrotate = "left"\nvt_switching = false')

    def red_rows():
        rows = np.nonzero((guest.screendump() == (255, 0, 0)).all(axis=2))[0]
        return len(rows) and (rows.min(), rows.max())

    assert until(red_rows)[0] >= NATIVE[1] // 2  # turned left, its left half is the lower one
    guest.press("alt", "f2")
    assert film(guest, "sleep 2").kinds == [COVER]
    assert see.terminal(guest)[0] == "tty1"
    service.end()
    await_showing(guest, CONSOLE)


@pytest.mark.long
@on("hotplug")
def test_a_hotplug_shows_no_console(guest, watch):
    watch()
    kinds = set()
    for head, size in ((1, (800, 600)), (1, None), (0, (1024, 768)), (0, NATIVE)):
        guest.plug(head, size)
        kinds |= set(film(guest, "sleep 2").kinds)
        if size:
            await_showing(guest, COVER, head=head)
    assert kinds <= {COVER, BLACK}


@pytest.mark.long
@on("efifb")
def test_on_the_firmwares_frame_buffer_it_follows_to_the_native_driver(guest, watch):
    service = watch()
    guest.spoiled = True
    guest.sh("modprobe bochs")
    await_showing(guest, COVER)
    guest.sh("sleep 4")
    assert CONSOLE not in film(guest, runs([1]), then=COVER).kinds
    service.end()
    await_showing(guest, CONSOLE)
