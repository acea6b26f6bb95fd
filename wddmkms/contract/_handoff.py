"""Leaving a frame buffer for the next owner (clauses R), and finding one that was left (A1)."""

import time
from dataclasses import replace

from wddmkms.contract import _choose as choose
from wddmkms.contract import _record as records
from wddmkms.contract._choose import Route
from wddmkms.contract._enabled import color_format
from wddmkms.contract._ownership import Ownership, Phase
from wddmkms.contract._picture import Picture
from wddmkms.contract._record import Record
from wddmkms.contract._single_display import light_alone
from wddmkms.contract._status import warn
from wddmkms.contract._types import DisplayInformation, Origin
from wddmkms.display._device import Layout
from wddmkms.display._state import Connector, State
from wddmkms.seat import _runtime as runtime
from wddmkms.seat._cards import Card
from wddmkms.seat._sysfs import boot_id


class _Headless(Exception):
    """Clause R14. An exception, so that the display is given back untouched."""


def _information(
    ownership: Ownership, target: Connector, layout: Layout, origin: Origin
) -> DisplayInformation:
    card = ownership.card
    return DisplayInformation(
        layout.width,
        layout.height,
        layout.pitch,
        color_format(layout.format if layout.linear else ""),
        layout.physical_address,
        target.id,
        card.acpi_id(target.name) if card else 0,
        origin,
    )


def own_information(ownership: Ownership, origin: Origin) -> DisplayInformation:
    if not ownership.outputs:
        return DisplayInformation()
    route, picture = ownership.outputs[0][:2]
    target = ownership.state.connector(route.connector_ids[0])
    return _information(ownership, target, picture.buffer.layout, origin)


def own_record(ownership: Ownership) -> Record:
    route, picture = ownership.outputs[0][:2]
    state, layout, card = ownership.state, picture.buffer.layout, ownership.card
    return Record(
        boot_id(),
        time.time(),
        card.location if card else "",
        ownership.driver,
        *records.stable_name(state, state.connector(route.connector_ids[0])),
        layout.width,
        layout.height,
        route.mode.refresh,
        layout.pitch,
        color_format(layout.format).name,
        picture.buffer.fb_id,
    )


def release(
    ownership: Ownership, target: int | str | None, *, keep_image: bool = False
) -> DisplayInformation:
    """Clauses R, up to the moment of letting go: the caller follows with `publish`."""
    device, access = ownership.device, ownership.access
    not_kept = ""

    def check(state: State) -> None:
        choose.find_target(state, target)
        has_monitor = any(choose.is_connected(state, t) for t in choose.targets(state))
        if not has_monitor and access.is_post() and access.other_adapter_is_lit():
            raise _Headless
        choose.ranked(state, target, False)

    def paint(picture: Picture, route: Route) -> None:
        nonlocal not_kept
        if keep_image:
            not_kept = device.copy_from(state.primary(route.crtc_id), picture)
        if not_kept or not keep_image:
            picture.clear()

    try:
        with ownership.changing(check=check) as state:
            check(state)
            routes = choose.release_routes(state, target, access.lid_closed())
            _, fates = light_alone(ownership, routes, paint, strict=True)
    except _Headless:
        return DisplayInformation()
    if not_kept:
        warn(f"the picture was not kept, so the screen is black: {not_kept}")
    return replace(own_information(ownership, Origin.HANDOFF), other_displays=fates)


def publish(ownership: Ownership) -> None:
    """Leave the record, and let the next program become master."""
    if ownership.card is not None:  # first, since the next program may read it as it takes master
        records.store(records.path_for(ownership.card), own_record(ownership))
    ownership.hand_on()
    if ownership.went_dark():
        warn("the picture is lost: this driver switches its displays off between two owners")


def withdraw_record(card: Card | None) -> None:
    if card is not None:
        runtime.remove(records.path_for(card))


def inherited(ownership: Ownership, state: State, phase: Phase) -> DisplayInformation:
    """Clause A1. `phase` is the one from before the call that asks."""
    device, card = ownership.device, ownership.card
    shown = [t for t in choose.targets(state) if t.crtc_id and state.primary(t.crtc_id).fb_id]
    shown.sort(
        key=lambda t: (not state.is_lit(t), not choose.is_connected(state, t), not t.internal)
    )
    # Also with nothing shown, so that a stale record is reported.
    recorded = _recorded_target(ownership, state)
    if not shown:
        return DisplayInformation()
    target = recorded or shown[0]
    plane = state.primary(target.crtc_id)
    layout = device.describe(plane.fb_id)
    layout = layout._replace(width=plane.source_pixels[2], height=plane.source_pixels[3])
    if recorded or (phase is Phase.HANDED_ON and device.shows_ours()):
        return _information(ownership, target, layout, Origin.HANDOFF)
    firmware = card is not None and card.is_firmware
    return _information(
        ownership, target, layout, Origin.FIRMWARE if firmware else Origin.PREVIOUS_OWNER
    )


def _recorded_target(ownership: Ownership, state: State) -> Connector | None:
    if (card := ownership.card) is None:
        return None
    path = records.path_for(card)
    if (record := records.load(path)) is None or record.adapter != card.location:
        return None
    target = record.target(state)
    mode = state.mode_of(target) if target else None
    if (
        target is None
        or mode is None
        or record.boot_id != boot_id()
        or (mode.width, mode.height, mode.refresh) != (record.width, record.height, record.refresh)
        or state.primary(target.crtc_id).fb_id != record.fb_id
    ):
        records.ignore(path, "the screen has changed since it was written")
        return None
    return target
