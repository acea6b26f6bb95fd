"""Every device operation of every contract call fails in turn, in every way."""

import errno
import time
from pathlib import Path

import pytest

from tests.contract.rig import BLOCK, GREY, adapter_on, build, head, status_of, vidpn
from wddmkms import PowerState, VidPn

HANG = None
FAULTS = (errno.EINVAL, errno.EBUSY, errno.EACCES, errno.ENOMEM, errno.ENODEV, errno.EINTR, HANG)
BLACK, WRITTEN, OLD = set(), {0x80}, {GREY}
SMALL = {"sizes": ((640, 480), (64, 48), (32, 24))}


def enabled(adapter):
    adapter.system_display_enable(1)


def started(adapter):
    adapter.start_device()
    adapter.system_display_write(BLOCK)


def asleep(adapter):
    adapter.commit_vidpn(VidPn(), 3)
    adapter.system_display_write(BLOCK)


def alone(*pictures):
    """One display shows one of these, and the other is dark or, having refused that, black."""
    return [(a, b) for p in pictures for q in (None, BLACK) for a, b in ((p, q), (q, p))]


def release(adapter, **keywords):
    adapter.stop_device_and_release_post_display_ownership(1, **keywords)


# What comes before, the call, and what the two displays may show if it succeeds.
CALLS = {
    "targets": (None, lambda a: a.targets(), [(OLD, OLD)]),
    "query": (None, lambda a: a.query_adapter_info(), [(OLD, OLD)]),
    "current_vidpn": (None, lambda a: a.current_vidpn(), [(OLD, OLD)]),
    "acquire": (None, lambda a: a.acquire_post_display_ownership(), [(OLD, OLD)]),
    "arm": (None, lambda a: a.arm(), [(OLD, OLD)]),
    "enable": (None, enabled, alone(BLACK)),
    "enable again": (started, enabled, alone(BLACK)),
    "write": (enabled, lambda a: a.system_display_write(BLOCK), [(WRITTEN, None)]),
    "release": (None, release, alone(BLACK)),
    "release with the image": (None, lambda a: release(a, keep_image=True), alone(BLACK, OLD)),
    "start": (None, lambda a: a.start_device(), [(BLACK, BLACK)]),
    "visible": (started, lambda a: a.set_source_visibility(True), [(WRITTEN, BLACK)]),
    "invisible": (enabled, lambda a: a.set_source_visibility(False), [(BLACK, None)]),
    "commit": (enabled, lambda a: a.commit_vidpn(vidpn((2, 32, 24))), [(None, BLACK)]),
    "off": (None, lambda a: a.commit_vidpn(VidPn(), 3), [(None, None)]),
    "while off": (asleep, lambda a: a.commit_vidpn(vidpn((1, 32, 24)), 2), [(None, None)]),
    "on": (asleep, lambda a: a.commit_vidpn(VidPn(), 1), [(WRITTEN, BLACK)]),
    "D3": (enabled, lambda a: a.set_power_state(PowerState.D3), [(None, None)]),
    "D0": (asleep, lambda a: a.set_power_state(PowerState.D0), [(BLACK, BLACK)]),
    "stop": (enabled, lambda a: a.stop_device(), [(OLD, OLD)]),
    "reset": (enabled, lambda a: a.reset_device(), [(OLD, OLD)]),
    "close": (enabled, lambda a: a.close(), [(OLD, OLD)]),
}


def prepared(name):
    device = build(head("DP-1", (64, 48), **SMALL), head("DP-2", (64, 48), **SMALL))
    original = device.state, set(device.buffers)
    adapter = adapter_on(device)
    if CALLS[name][0]:
        CALLS[name][0](adapter)
    device.calls.clear()
    return device, adapter, original


def operations(name):
    device, adapter, _ = prepared(name)
    with adapter:
        CALLS[name][1](adapter)
        return len(device.calls)


def hang_only_there(device, adapter):
    """A short deadline for the call that hangs, so that a slow machine times out no other."""
    deadline = adapter._ownership.device.deadline
    run = deadline.run

    def run_with_fitting_deadline(job, if_late=None):
        hangs = len(device.calls) in device.faults and "Access" not in repr(job)
        deadline.seconds = 0.05 if hangs else 200
        return run(job, if_late)

    deadline.run = run_with_fitting_deadline


def settled(condition):
    end = time.monotonic() + 10
    while not condition() and time.monotonic() < end:
        time.sleep(0.001)
    return condition()


@pytest.mark.clause("E1", "C8", "S4")
@pytest.mark.filterwarnings("ignore:the picture was not kept")
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: errno.errorcode.get(fault, "hang"))
@pytest.mark.parametrize("name", CALLS)
def test_a_fault_ends_in_a_correct_screen_or_the_old_one(name, fault):
    for number in range(operations(name)):
        device, adapter, original = prepared(name)
        before = device.state
        device.faults = {number: fault}
        if fault is HANG:
            hang_only_there(device, adapter)
        status = status_of(CALLS[name][1], adapter)
        where = f"{status} from {device.calls[number]}, call {number}"

        def is_right(device=device, status=status, before=before):
            if status != "SUCCESS":
                return device.state == before
            return (device.shown("DP-1"), device.shown("DP-2")) in CALLS[name][2]

        assert is_right(), where
        assert fault != errno.EINTR or status == "SUCCESS", where
        if fault is HANG:  # and should it return after all, it spoils nothing
            assert status in ("SUCCESS", "IO_TIMEOUT"), where
            device.wake.set()
            stuck = adapter._ownership.device.deadline._stuck
            assert settled(lambda stuck=stuck: not any(worker.running for worker in stuck)), where
            assert is_right(), where
        adapter.stop_device()
        adapter.close()
        assert (device.state, set(device.buffers)) == original, where


def test_the_docs_give_the_count():
    count = len(FAULTS) * sum(map(operations, CALLS))
    assert f"{count} runs" in (Path(__file__).parents[2] / "docs/testing.md").read_text()


@pytest.mark.clause("E1")
@pytest.mark.parametrize("name", CALLS)
def test_a_device_that_never_answers_again_costs_at_most_two_deadlines(name):
    """The waits are added up, not timed."""
    device, adapter, _ = prepared(name)
    device.faults = dict.fromkeys(range(1000), HANG)
    deadline = adapter._ownership.device.deadline
    deadline.seconds, run, waited = 0.1, deadline.run, []

    def run_and_count(job, if_late=None):
        try:
            return run(job, if_late)
        except TimeoutError as error:
            waited.append(float(error.strerror.split()[-2]))
            raise

    deadline.run = run_and_count
    assert status_of(CALLS[name][1], adapter) in ("SUCCESS", "IO_TIMEOUT")
    assert 0 < sum(waited) <= 2 * 0.1
    device.wake.set()


def test_an_adapter_leaves_no_thread():
    def threads():
        return len(list(Path("/proc/self/task").iterdir()))

    before = threads()
    for _ in range(20):
        with adapter_on(build(head("DP-1", (64, 48)))) as adapter:
            enabled(adapter)
    assert settled(lambda: threads() <= before)
