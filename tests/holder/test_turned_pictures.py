"""A splash keeps its look when its plane was turned, or when it moves to a turned panel."""

import numpy as np
import pytest

from tests.contract.rig import adapter_on, build, head
from wddmkms.holder._snapshot import show_snapshot, take_snapshot

SIZE = (8, 6)
PICTURE = np.arange(48, dtype=np.uint32).reshape(6, 8)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_keep_image_turns_it_as_its_plane_did(turns):
    device = build(head("DP-1", SIZE, sizes=[SIZE]))
    stored = np.ascontiguousarray(np.rot90(PICTURE, -turns))
    height, width = stored.shape
    buffer = device.allocate(width, height, "XRGB8888")
    with buffer.unrotated() as surface:
        surface.write(stored, 0, 0, None, None, None)
    source, look = (0, 0, width << 16, height << 16), (("rotation", 1 << turns),)
    plane = device.state.primary(20)._replace(fb_id=buffer.fb_id, source=source, look=look)
    device.state = device.state.put(plane)
    with adapter_on(device) as adapter:
        adapter.stop_device_and_release_post_display_ownership(keep_image=True)
        assert np.array_equal(adapter.framebuffer & 0xFFFFFF, PICTURE)


@pytest.mark.parametrize(("old", "new"), [(0, 90), (90, 0), (90, 270), (270, 180)])
def test_a_snapshot_stays_upright_on_another_panel(old, new):
    first, second = (
        adapter_on(build(head("DSI-1", size, sizes=[size], rotation=rotation)))
        for rotation, size in [(r, SIZE[:: -1 if r % 180 else 1]) for r in (old, new)]
    )
    with first, second:
        first.system_display_enable()
        first.system_display_write(PICTURE)
        second.system_display_enable()
        show_snapshot(second._ownership, take_snapshot(first._ownership, first._ownership.state))
        assert np.array_equal(second.framebuffer & 0xFFFFFF, np.rot90(PICTURE, new // 90))
