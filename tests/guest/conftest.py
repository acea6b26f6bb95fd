from functools import cache

import pytest

from tests.guest import disks
from tests.guest.machines import MACHINES
from tests.guest.qemu import Guest

TIDY = """
for name in ("a", "adapter"):
    if name in globals():
        globals().pop(name).close()
end_jobs()
active = read("/sys/class/tty/tty0/active")
left = os.listdir("/run/wddmkms") if os.path.isdir("/run/wddmkms") else []
left = set(left) - {"watch.sock"}
if any(n.endswith((".sock", ".json")) for n in left) or "tty1" not in active.split():
    run("wddmkms stop; rm -f /run/wddmkms/[!w]*.sock; timeout 5 chvt 1", 60)
"""


def machine_of(item):
    return getattr(item, "callspec", None) and item.callspec.params.get("guest")


def pytest_collection_modifyitems(items):
    """Tests of one kind of guest run together, since only one guest runs at a time."""
    order = [None, *MACHINES]
    items.sort(key=lambda item: order.index(machine_of(item)))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.failed and (guest := item.funcargs.get("guest")):
        guest.spoiled = True
        report.sections.append(("guest console", guest.console()[-3000:]))
    return report


@pytest.fixture(scope="session")
def boot(tmp_path_factory):
    running = []

    @cache
    def disks_for(architecture):
        work = tmp_path_factory.mktemp("disk")
        return disks.system(architecture), disks.project(work, architecture=architecture)

    def boot(machine):
        if running and (running[0].machine != machine or running[0].spoiled):
            running.pop().close()
        if not running:
            running.append(Guest(machine, *disks_for(machine.architecture)))
        return running[0]

    yield boot
    for guest in running:
        guest.close()


@pytest.fixture
def guest(request, boot):
    guest = boot(MACHINES[request.param])
    yield guest
    if not guest.spoiled:
        guest.spoiled = True
        guest.py(TIDY)
        guest.spoiled = False
