"""A running `watch` draws for `panic`, which behaves as if it had drawn for itself."""

import pytest

from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until

CONFIG = "/etc/wddmkms/wddmkms.toml"


@pytest.fixture
def watch(guest):
    see.mark_console(guest)
    job = guest.spawn("wddmkms watch")
    until(lambda: guest.py("os.path.exists('/run/wddmkms/watch.sock')"), 60)
    yield job
    if job.poll().status is None:
        job.signal("CONT")
        job.end()
    guest.sh(f"rm -f {CONFIG} /run/wddmkms/watch.sock")


def drawn_by(guest):
    rows = [line.split() for line in see.debugfs(guest, "clients").splitlines()[1:]]
    return next((int(row[1]) for row in rows if row[3] == "y"), None)


def is_all_back(guest):
    return see.is_console(guest.screendump()) and see.terminal(guest) == ["tty1", 0, 3, 0]


@on("bochs")
def test_the_output_the_exit_status_and_the_signals_are_the_same(guest, watch):
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    assert drawn_by(guest) == watch.pid
    refused = guest.run("wddmkms panic again")
    assert refused.status == 4 and "already up" in refused.err
    job.signal("TSTP")
    through_watch = job.end()
    assert is_all_back(guest)

    job = see.panic(guest)
    job.signal("KILL")
    until(lambda: is_all_back(guest))
    assert guest.run("wddmkms panic --timeout 0.2") == (0, "", "") and is_all_back(guest)

    owner = see.scene(guest)
    busy = guest.run("wddmkms panic")
    assert busy.status == 4 and see.is_all(guest.screendump(), see.SCENE)
    watch.signal("STOP")
    assert guest.run("wddmkms panic") == busy
    owner.end()
    job = see.panic(guest)
    assert drawn_by(guest) == job.pid
    watch.signal("CONT")  # it finds two requests whose senders have given up
    assert job.end() == through_watch
    until(lambda: see.master(guest) is None)


@pytest.mark.long
@pytest.mark.parametrize("signal", ["TERM", "KILL"])
@on("bochs")
def test_the_screen_outlasts_the_service(guest, watch, signal):
    job = see.panic(guest)
    see.await_qr(guest, "Disk failed")
    watch.signal(signal)
    until(lambda: drawn_by(guest) == job.pid)
    see.await_qr(guest, "Disk failed")
    guest.press("x")
    done = job.wait()
    assert done.status == 0 and done.out.count("\n") == 1
    assert see.terminal(guest) == ["tty1", 0, 3, 0]
    see.await_live_console(guest)


@pytest.mark.long
@on("bochs")
def test_what_would_look_different_the_command_draws_itself(guest, watch):
    def draws_itself(arguments, environment=""):
        job = see.panic(guest, arguments, environment)
        by_itself = drawn_by(guest) == job.pid
        return job.end().status == 0 and by_itself

    assert not draws_itself("'Größe'", "env LANG=en_GB.UTF-8")
    assert draws_itself("'磁盘'") and draws_itself("x --no-qr")
    assert draws_itself("x", "env LANG=de_DE.UTF-8")
    guest.write(CONFIG, 'headline = "New"')
    assert draws_itself("x")
