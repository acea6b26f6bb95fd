"""The states that the scenarios start from."""

import struct

from wddmkms import _log as log
from wddmkms.check import _pixels as pixels
from wddmkms.check._verdicts import NotTestable
from wddmkms.contract import _choose as choose
from wddmkms.contract import _plan as plan
from wddmkms.contract._choose import Route
from wddmkms.contract._picture import Picture
from wddmkms.contract._timed_device import TimedDevice
from wddmkms.display._state import CURSOR, LEGACY_RAMP, OVERLAY, Connector, Crtc, Mode

_GREY, _SPRITE = 0x606060, 64


def unusual_modes(target: Connector) -> list[Mode]:
    """Smallest first. None is preferred, so that keeping one cannot be mistaken for a reset."""
    fit = [m for m in target.modes if not m.interlaced and min(m.width, m.height) >= 480]
    native = {(m.width, m.height) for m in target.modes if m.preferred}
    # Of each size the rate nearest to 60 Hz, which every monitor takes.
    by_size = {(m.width, m.height): m for m in sorted(fit, key=lambda m: -abs(m.refresh - 60))}
    return [by_size[size] for size in sorted(by_size.keys() - native)]


def _if_the_driver_can() -> log.survive:
    return log.survive("the driver takes no such test picture", OSError, priority=log.INFO)


def _grey(device: TimedDevice, route: Route) -> Picture:
    if not route.formats:
        raise NotTestable("the display takes no pixel format that wddmkms can write")
    picture = device.new_picture(route, route.formats[0])
    picture.surface.fill(_GREY, 0, 0, picture.surface.width, picture.surface.height)
    return picture


def light_alone(device: TimedDevice, route: Route, blocks: pixels.Blocks | None = None) -> None:
    """With that test picture, or grey."""
    picture = _grey(device, route)
    if blocks is not None:
        layout, memory = picture.buffer.layout, picture.buffer.memory
        rows = pixels.render(blocks, layout, route.rotation)
        size = len(rows) // layout.height
        for y in range(layout.height):
            memory[y * layout.pitch : y * layout.pitch + size] = rows[y * size : (y + 1) * size]
    device.apply(plan.keep_only(plan.show(device.state, route, picture.buffer.fb_id), [route]))
    device.flush_whole(picture)  # which also tells whether the driver needs flushes


def _tinted(crtc: Crtc) -> Crtc:
    up = [i * 0xFFFF // max(crtc.gamma_size - 1, 1) for i in range(crtc.gamma_size)]
    half = [value // 2 for value in up]
    tints = {
        "GAMMA_LUT": b"".join(struct.pack("4H", v, v // 2, v // 2, 0) for v in up),
        LEGACY_RAMP: struct.pack(f"{3 * len(up)}H", *up, *half, *half),
        "CTM": struct.pack("9Q", 1 << 32, 0, 0, 0, 1 << 31, 0, 0, 0, 1 << 31),
    }
    if "GAMMA_LUT" in dict(crtc.look):
        del tints[LEGACY_RAMP]
    return crtc._replace(look=tuple((name, tints.get(name, old)) for name, old in crtc.look))


def make_dirty(device: TimedDevice, route: Route) -> None:
    """Add what tint, cursor and overlay the display can have."""
    with _if_the_driver_can():
        device.apply(device.state.put(_tinted(device.state.crtc(route.crtc_id))))
    source, place = (0, 0, _SPRITE << 16, _SPRITE << 16), (32, 32, _SPRITE, _SPRITE)
    for kind in (CURSOR, OVERLAY):
        planes = [p for p in device.state.planes if p.kind == kind and p.formats and not p.fb_id]
        for plane in [p for p in planes if route.crtc_id in p.possible_crtcs][:1]:
            formats = ("ARGB8888",) if "ARGB8888" in plane.formats else plane.formats
            small = route._replace(mode=Mode.plain(_SPRITE, _SPRITE), formats=formats)
            with _if_the_driver_can():
                fb_id = _grey(device, small).buffer.fb_id
                shown = plane._replace(
                    crtc_id=route.crtc_id, fb_id=fb_id, source=source, place=place
                )
                device.apply(device.state.put(shown))


def light_as_well(device: TimedDevice, target: Connector) -> None:
    state, mode = device.state, (unusual_modes(target) or target.modes)[0]
    for crtc_id in [c for c in choose.crtcs_for(state, target) if not state.crtc(c).mode][:1]:
        route = choose.route(state, target, crtc_id, mode)
        with _if_the_driver_can():
            device.apply(plan.show(state, route, _grey(device, route).buffer.fb_id))
