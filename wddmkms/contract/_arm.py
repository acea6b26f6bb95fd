"""Clause E8: everything that enable and write need, made ready while the machine is well."""

from importlib import import_module

from wddmkms.contract import _choose as choose
from wddmkms.contract._choose import Route
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError
from wddmkms.display._state import State


def likely_route(ownership: Ownership, state: State, target: int | str | None) -> Route | None:
    """What enable would try first just now; None with no monitor."""
    try:
        routes = choose.enable_routes(state, target, ownership.access.lid_closed(), desperate=True)
        return next((route for route in routes if route.formats), None)
    except ContractError:
        return None


def load_rare_paths() -> None:
    import_module("wddmkms.contract._loan_note")


def arm(ownership: Ownership) -> None:
    device = ownership.device
    load_rare_paths()
    with ownership.looking() as state:
        if (route := likely_route(ownership, state, None)) is not None:
            picture = device.new_picture(route, route.formats[0])
            picture.clear()
            if device.spare is not None:
                device.discard(device.spare)
            device.spare = picture
        ownership.access.lock_memory()
