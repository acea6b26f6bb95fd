"""An adapter belongs to the process that opened it. The guest tests look at the screen."""

import os

import pytest

from tests.contract.rig import BLOCK, adapter_on, build, head, status_of


@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_in_a_forked_child_every_use_raises_and_close_touches_nothing():
    device = build(head("DP-1"))
    with adapter_on(device) as adapter:
        adapter.system_display_enable()
        device.calls.clear()
        read, write = os.pipe()
        if (pid := os.fork()) == 0:
            try:
                calls = [
                    adapter.targets,
                    adapter.system_display_enable,
                    adapter.stop_device,
                    adapter.flush,
                    lambda: adapter.framebuffer,
                    lambda: adapter.system_display_write(BLOCK),
                ]
                statuses = {status_of(call) for call in calls}
                adapter.reset_device()
                adapter.close()
                os.write(write, repr((statuses, device.calls)).encode())
            finally:
                os._exit(0)
        os.close(write)
        os.waitpid(pid, 0)
        with open(read) as told:
            assert told.read() == "({'INVALID_DEVICE_STATE'}, [])"
        adapter.system_display_write(BLOCK)
        assert device.shown("DP-1") == {0x80}
