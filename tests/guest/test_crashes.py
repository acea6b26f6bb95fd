"""`explain` on what a real kernel prints for each crash that it can be made to have."""

import json

from tests.guest.machines import on
from tests.guest.qemu import until
from wddmkms import explain

SURVIVED = ("warning", "null-dereference", "bad-access", "protection-fault", "bug", "divide-error")
RCU_TIMEOUT = "/sys/module/rcupdate/parameters/rcu_cpu_stall_timeout"
# The watchdog for each stall, with a short limit and with its usual one.
STALLS = {
    "soft-lockup": ("/proc/sys/kernel/watchdog_thresh", 1, 10),
    "rcu-stall": (RCU_TIMEOUT, 3, 21),
    "hung-task": ("/proc/sys/kernel/hung_task_timeout_secs", 2, 120),
}


def crash_command(kind):
    return f"bash -c 'echo {kind.replace('-', '_')} >/sys/kernel/debug/crash'"


def expected(kind):
    return kind, f"crash_{kind.replace('-', '_')}", "crash", "bash"


@on("headless")
def test_each_kind_of_crash_is_named_with_its_function(guest):
    guest.spoiled = True
    # With one CPU, a grace period can start under a spinning task only if that is preempted.
    guest.sh("modprobe crash; echo full >/sys/kernel/debug/sched/preempt")
    found = {}
    for kind in (*STALLS, *SURVIVED):
        setting, short, usual = STALLS.get(kind, ("/dev/null", 0, 0))
        guest.run(f"dmesg -C; echo {short} >{setting}; {crash_command(kind)}")
        found[kind] = explain(guest.sh(f"echo {usual} >{setting}; dmesg"))[:4]
    assert found == {kind: expected(kind) for kind in found}
    told = json.loads(guest.sh("dmesg -T | wddmkms explain --json"))
    assert (told["kind"], told["release"]) == ("divide-error", guest.sh("uname -r"))

    guest.sh("dmesg -n 8")
    before = len(guest.console())
    guest.send(f"run({crash_command('stack-overflow')!r}, 60)")
    until(lambda: guest.process.poll() is not None, 60)
    assert explain(guest.console()[before:])[:4] == expected("stack-overflow")
