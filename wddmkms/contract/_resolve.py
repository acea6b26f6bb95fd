"""Turns a requested VidPN into routes, or says why it can't be had. Pure."""

from collections.abc import Sequence

from wddmkms.contract import _choose as choose
from wddmkms.contract._choose import Route
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.contract._types import VideoMode, VidPn, VidPnPath
from wddmkms.display._state import Connector, Mode, State


def video_mode(mode: Mode) -> VideoMode:
    return VideoMode(mode.width, mode.height, mode.refresh)


def as_vidpn(routes: Sequence[Route]) -> VidPn:
    return VidPn(
        tuple(
            VidPnPath(target_id, video_mode(route.mode), route.rotation)
            for route in routes
            for target_id in route.connector_ids
        )
    )


def _find_mode(target: Connector, wanted: VideoMode, in_use: list[Mode]) -> Mode:
    """A mode in use counts even if the monitor has been unplugged."""
    listed = sorted(target.modes, key=lambda mode: (mode.interlaced, not mode.preferred))
    fitting = [m for m in in_use + listed if (m.width, m.height) == (wanted.width, wanted.height)]
    if (hertz := wanted.refresh) is not None:
        fitting = [mode for mode in fitting if mode.runs_at(hertz)]
        fitting.sort(key=lambda mode: abs(mode.refresh - hertz))
    if fitting:
        return fitting[0]
    alike = [
        str(video_mode(m)) for m in listed if (m.width, m.height) == (wanted.width, wanted.height)
    ]
    offer = ", ".join(dict.fromkeys(alike or (f"{m.width}x{m.height}" for m in listed)))
    raise ContractError(
        NtStatus.GRAPHICS_MODE_NOT_IN_MODESET,
        f"{target.name} has no mode {wanted}; it offers: {offer or 'none (is it plugged in?)'}",
    )


def _assign(state: State, wishes: list[Route], taken: tuple[Route, ...] = ()) -> list[Route] | None:
    """A CRTC for each wish, by backtracking. Clones that share one today may go on sharing."""
    if not wishes:
        return list(taken)
    wish, *rest = wishes
    target = state.connector(wish.connector_ids[0])
    for crtc_id in choose.crtcs_for(state, target):
        route = choose.route(state, target, crtc_id, wish.mode)._replace(rotation=wish.rotation)
        user = next((r for r in taken if r.crtc_id == crtc_id), None)
        if user is None:
            found = _assign(state, rest, (*taken, route))
        elif (user.mode, user.rotation) == (wish.mode, wish.rotation) and all(
            state.connector(i).crtc_id == crtc_id for i in (*user.connector_ids, target.id)
        ):
            both = user._replace(connector_ids=(*user.connector_ids, target.id))
            found = _assign(state, rest, tuple(both if r is user else r for r in taken))
        else:
            continue
        if found is not None:
            return found
    return None


def resolve(state: State, vidpn: VidPn, kept: Sequence[Route]) -> list[Route]:
    """In the order of the paths. `kept` is our own configuration, which may not be lit."""
    wishes: dict[int, Route] = {}
    for path in vidpn.paths:
        target = choose.find_target(state, path.target_id)
        if target is None or target.id in wishes:
            raise ContractError(
                NtStatus.GRAPHICS_INVALID_VIDPN_TOPOLOGY,
                f"each path needs a target of its own, and {path.target_id} is not one",
            )
        if path.rotation not in (None, 0, 90, 180, 270):
            raise ContractError(
                NtStatus.INVALID_PARAMETER, f"rotation {path.rotation} is not 0, 90, 180 or 270"
            )
        in_use = [
            r.mode for r in (*choose.active_routes(state), *kept) if target.id in r.connector_ids
        ]
        mode = _find_mode(target, path.mode, in_use[::-1])
        rotation = target.rotation if path.rotation is None else path.rotation
        wishes[target.id] = Route(0, (target.id,), mode, rotation, ())
    # Displays that have a CRTC choose first, so that they keep it and their sync.
    in_order = sorted(
        wishes.values(), key=lambda r: not state.connector(r.connector_ids[0]).crtc_id
    )
    routes = _assign(state, in_order)
    if routes is None:
        names = ", ".join(state.connector(i).name for i in wishes)
        raise ContractError(
            NtStatus.GRAPHICS_INVALID_VIDPN_TOPOLOGY,
            f"the adapter has too few CRTCs to drive {names} at once; leave one out",
        )
    return sorted(routes, key=lambda route: list(wishes).index(route.connector_ids[0]))
