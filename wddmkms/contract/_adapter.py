"""`Adapter`: the WDDM calls. Each clause is in docs/contract.md.

Modules that a stop screen does not need are imported by the calls that use them.
"""

from collections.abc import Callable
from typing import Self

from wddmkms import _log as log
from wddmkms.contract import _choose as choose
from wddmkms.contract._drawing import Drawing
from wddmkms.contract._ownership import Ownership, Phase
from wddmkms.contract._resolve import video_mode
from wddmkms.contract._single_display import arm, enable
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.contract._types import (
    AdapterInfo,
    CommitFlags,
    DisplayInformation,
    PowerState,
    SystemDisplay,
    Target,
    VidPn,
)


class Adapter(Drawing):
    """One display adapter, from `open_adapter` or `simulated_adapter`. For one thread at a time.

    A target is given by its id or its name. A call that fails raises `ContractError` and leaves
    the screen as it was.
    """

    def __init__(
        self, ownership: Ownership, keeper: Callable[[Ownership], None] | None = None
    ) -> None:
        super().__init__(ownership)
        self._keeper = keeper

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Put the screen back as it was found, unless it was released to the next owner.

        In a forked child it only closes the child's own descriptors.
        """
        self._ownership.close()

    def targets(self) -> list[Target]:
        """The targets as the driver last saw them. Disturbs nothing."""
        with self._ownership.looking() as state:
            return [
                Target(
                    t.id,
                    t.name,
                    choose.is_connected(state, t),
                    state.is_lit(t),
                    t.internal,
                    t.rotation,
                    video_mode(mode) if (mode := state.mode_of(t)) else None,
                    tuple(dict.fromkeys(map(video_mode, t.modes))),
                )
                for t in choose.targets(state)
            ]

    def query_adapter_info(self) -> AdapterInfo:
        access, device = self._ownership.access, self._ownership.device.raw
        with self._ownership.looking() as state:
            formats = {name for crtc in state.crtcs for name in state.primary(crtc.id).formats}
        return AdapterInfo(
            access.card.path if access.card else "",
            device.driver,
            device.backend,
            access.is_post(),
            not formats.isdisjoint(choose.HANDOFF_FORMATS),
        )

    def arm(self) -> None:
        """Allocate and touch a buffer and lock memory, so that enable and write need no disk."""
        arm(self._ownership)

    def system_display_enable(
        self, target_id: int | str | None = None, flags: int = 0
    ) -> SystemDisplay:
        """Take one display, black and at its current mode, and switch the others off."""
        return SystemDisplay(*enable(self._ownership, target_id))

    def stop_device_and_release_post_display_ownership(
        self, target_id: int | str | None = None, *, keep_image: bool = False
    ) -> DisplayInformation:
        """Leave one display lit for the next owner. The picture outlives this process."""
        from wddmkms.contract._handoff import publish, release

        information = release(self._ownership, target_id, keep_image=keep_image)
        if information.width:
            publish(self._ownership)
            if self._keeper is not None:
                self._keeper(self._ownership)
        return information

    def acquire_post_display_ownership(self) -> DisplayInformation:
        """The frame buffer on the screen and who left it; width 0 if none. Disturbs nothing."""
        from wddmkms.contract._handoff import inherited

        with self._ownership.looking() as state:
            return inherited(self._ownership, state, self._ownership.phase)

    def start_device(self) -> DisplayInformation:
        """Keep the inherited modes, and show black until `set_source_visibility(True)`."""
        from wddmkms.contract._topology import start

        return start(self._ownership)

    def set_source_visibility(self, visible: bool, target_id: int | str | None = None) -> None:
        """Show the surface, or black in its place, on one target or all. Sync keeps running."""
        from wddmkms.contract._topology import set_visibility

        set_visibility(self._ownership, bool(visible), target_id)

    def select_target(self, target_id: int | str) -> None:
        """With several displays in use, choose the one whose surface is written."""
        from wddmkms.contract._topology import outputs_for

        ownership = self._ownership
        with ownership.looking() as state:
            first = outputs_for(ownership, state, target_id)[0]
        others = [output for output in ownership.outputs if output is not first]
        ownership.set_outputs((first, *others), powered=ownership.powered)

    def set_power_state(self, state: PowerState | int) -> None:
        """D0 acts as `start_device` and keeps the surfaces; the others switch the monitors off."""
        if state not in tuple(PowerState):
            raise ContractError(
                NtStatus.INVALID_PARAMETER, f"{state!r} is no power state; use PowerState.D0 to D3"
            )
        if state == PowerState.D0:
            self.start_device()
        else:
            self.commit_vidpn(
                VidPn(), CommitFlags.PATH_POWER_TRANSITION | CommitFlags.PATH_POWERED_OFF
            )

    def current_vidpn(self) -> VidPn:
        """The active topology, or while the monitors are off, the one that they will wake to."""
        from wddmkms.contract._topology import current_vidpn

        return current_vidpn(self._ownership)

    def commit_vidpn(self, vidpn: VidPn, flags: int = 0) -> None:
        """Apply a topology and its modes, all or nothing. Writes go to the first path."""
        from wddmkms.contract._topology import commit

        commit(self._ownership, vidpn, flags)

    def stop_device(self) -> None:
        """Free everything and return the display to the console, or to whom it was taken from."""
        if self._ownership.phase is not Phase.CLOSED:
            self._ownership.require_open()
            self._ownership.stop()

    def reset_device(self) -> None:
        """Bring up the text console by way of the VT alone. Never raises."""
        with log.survive("reset_device failed", Exception, priority=log.ERROR):
            if not self._ownership.closed:
                self._ownership.stop(reset=True)
