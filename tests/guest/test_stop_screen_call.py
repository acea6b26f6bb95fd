"""`wddmkms.stop_screen`, as a program calls it."""

import pytest

from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.painted import await_turns
from tests.guest.qemu import until

long = pytest.mark.long
KIOSK = """
import logging, os, signal, sys, threading, traceback, wddmkms

def mine():
    handlers = [signal.getsignal(number) for number in range(1, 32)]
    return handlers, os.listdir("/proc/self/fd"), logging.root.handlers[:], threading.active_count()

def report(failure):
    lines = traceback.format_exception(failure.exc_value)
    wddmkms.stop_screen("The till has crashed", log=lines)

logging.basicConfig(level=logging.INFO)
threading.excepthook = report
with wddmkms.open_adapter() as adapter:
    adapter.system_display_enable()
    adapter.system_display_fill(0xC04080, 0, 0, 1280, 800)
    before = mine()
    thread = threading.Thread(target=lambda: {}["airport"])
    thread.start()
    thread.join()
    print("the same" if mine() == before else "changed", flush=True)
    signal.pause()
"""


def call(guest, code):
    guest.write("/tmp/call.py", f"import os, signal, wddmkms\n{code}")
    return guest.spawn("python /tmp/call.py")


@on("bochs")
def test_from_a_threads_excepthook_in_a_program_that_has_the_display(guest):
    job = call(guest, KIOSK)
    assert see.await_qr(guest, "KeyError: 'airport'").startswith("The till has crashed")
    guest.press("x")
    done = job.expect("the same").poll()
    assert "INFO:wddmkms:the stop screen ends: a key was pressed" in done.err
    assert see.is_all(guest.screendump(), see.SCENE) and see.master(guest) == "python"


@long
@pytest.mark.parametrize("name", ["INT", "KILL"])
@on("bochs")
def test_the_screen_ends_with_its_caller(guest, name):
    see.mark_console(guest)
    before = see.terminal(guest)
    job = call(
        guest,
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "signal.signal(signal.SIGCHLD, signal.SIG_IGN)\n"
        "signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])\n"
        "os.closerange(0, 3)\n"
        "wddmkms.stop_screen('Disk failed', log=['one', 'two'])",
    )
    see.await_qr(guest, "one\ntwo")
    job.signal(name)
    job.wait()
    until(lambda: see.terminal(guest) == before, 0 if name == "INT" else 30)
    see.await_console(guest)


@long
@on("bochs")
def test_the_config_a_file_a_timeout_and_a_second_screen(guest):
    guest.write("/etc/wddmkms/wddmkms.toml", 'rotate = "right"')
    guest.write("/tmp/log", "from the file\n")
    try:
        job = call(guest, "wddmkms.stop_screen('Disk failed', log='/tmp/log')")
        see.await_qr(guest, "from the file")
        await_turns(guest, 3)
        refused = call(guest, "wddmkms.stop_screen('Again')").wait()
        assert "ContractError: a stop screen is already up" in refused.err
        guest.sh("wddmkms stop")
        assert job.wait() == (0, "", "")
        assert call(guest, "wddmkms.stop_screen('Briefly', timeout=1)").wait() == (0, "", "")
    finally:
        guest.sh("rm -r /etc/wddmkms")
