"""The check's own use of the adapter: it sets states up, and reads back what is really there."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import cast

from wddmkms import _log as log
from wddmkms.check import _capture as capture
from wddmkms.check import _pixels as pixels
from wddmkms.check import _set_up as set_up
from wddmkms.check._intercepted import InterceptedDevice
from wddmkms.check._pixels import BLACK, MARKED, Blocks, Scanout
from wddmkms.check._verdicts import FAILED, FRAME_BUFFER, NOT_TESTABLE, PASSED, NotTestable, Result
from wddmkms.contract import _choose as choose
from wddmkms.contract import _plan as plan
from wddmkms.contract._adapter import Adapter
from wddmkms.contract._choose import Route
from wddmkms.contract._ownership import Ownership
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.display._device import Device
from wddmkms.display._state import Connector, Mode, State, needs_modeset, neutral, same_mode
from wddmkms.seat._access import CardAccess
from wddmkms.seat._master import is_master


def write(adapter: Adapter, blocks: Blocks = MARKED) -> None:
    for x, y in blocks:
        adapter.system_display_write(pixels.block(), x, y, width=pixels.SIDE)


def outcome(call: Callable[..., object], *arguments: object) -> ContractError:
    """The call's error; if it worked, one whose status is SUCCESS."""
    try:
        call(*arguments)
    except ContractError as error:
        return error
    return ContractError(NtStatus.SUCCESS, "")


class Rig:
    def __init__(
        self, ownership: Ownership, target: Connector, open_subject: Callable[[], Ownership]
    ) -> None:
        self.ownership, self.device = ownership, ownership.device
        self.target = target
        self.open_subject = open_subject
        self.findings: list[Result] = []
        self.driver = InterceptedDevice(self.device.raw)  # that of the latest subject
        self.capture: capture.Capture | None = None
        # By picture and pixel format.
        self._references: dict[tuple[Blocks, str], object] = {}
        state = self.device.state
        self._crtc_id = choose.crtcs_for(state, target)[0]
        self.usual_mode = self.test_mode = state.mode_of(target) or target.modes[0]

    def prepare(self) -> None:
        """Choose the mode to test at, and the best way to judge pixels there."""
        for mode in set_up.unusual_modes(self.target)[:2]:
            with log.survive("a listed mode is refused", OSError, NotTestable, priority=log.INFO):
                self.set_up(mode=mode)
                self.test_mode = mode
                break
        for offered in capture.captures(self.ownership, self._route(self.test_mode)):
            with log.survive(f"pixels are not judged by {offered.name}", OSError, NotTestable):
                self._learn(offered)
                break

    def _learn(self, offered: capture.Capture) -> None:
        """Before any tint or cursor is set, so that one that the hardware keeps will show."""
        pictures, taken = (BLACK, MARKED, pixels.in_corners(*self.upright_size()), BLACK), []
        for blocks in pictures:
            self.set_up(blocks=blocks)
            taken.append(self.device.run(offered.take))
        if taken[0] != taken[-1] or any(a == b for a, b in pairwise(taken)):
            raise NotTestable("it does not follow the picture")
        name = self.scanout().layout.format
        self._references = {(p, name): frame for p, frame in zip(pictures, taken, strict=True)}
        self.capture = offered

    def _route(self, mode: Mode) -> Route:
        return choose.route(self.device.state, self.target, self._crtc_id, mode)

    def set_up(
        self,
        *,
        dirty: bool = False,
        heads: bool = False,
        mode: Mode | None = None,
        blocks: Blocks | None = None,
    ) -> State:
        """The target lit, in grey unless `blocks` are given. With `heads`, the others too."""
        self.ownership.try_take()
        self.now()
        route = self._route(mode or self.test_mode)
        set_up.light_alone(self.device, route, blocks)
        if dirty:
            set_up.make_dirty(self.device, route)
        for other in self.other_targets() if heads else ():
            set_up.light_as_well(self.device, other)
        state = self.now()
        self.device.collect(())
        return state

    def set_up_nothing_lit(self) -> None:
        self.device.apply(plan.keep_only(self.set_up(), ()))

    @contextmanager
    def subject(self) -> Iterator[Adapter]:
        """The adapter under test."""
        ownership = self.open_subject()
        driver = self.driver = InterceptedDevice(ownership.device.raw)
        ownership.device.raw = cast(Device, driver)
        with Adapter(ownership) as adapter:
            try:
                yield adapter
            finally:
                driver.stop_interfering()
                driver.before_commit = None

    def refuse_new_pictures(self, before: State) -> None:
        """Each gets to the screen all the same, so that the subject has something to undo."""
        old = before.frame_buffers()
        self.driver.refuse(lambda state: not state.frame_buffers() <= old, late=True)

    def expect(self, clause: str, holds: object, otherwise: str, by: str | None = None) -> None:
        self.findings.append(Result(clause, PASSED if holds else FAILED, otherwise, by))

    def cannot_test(self, clause: str, why: str) -> None:
        self.findings.append(Result(clause, NOT_TESTABLE, why))

    def expect_status(self, clause: str, error: ContractError, wanted: NtStatus) -> None:
        otherwise = f"the status is {error.status.name}, not {wanted.name}"
        self.expect(clause, error.status == wanted, otherwise)

    def expect_picture(self, clauses: str, blocks: Blocks, otherwise: str) -> None:
        """In the target's frame buffer, and where that can be captured, in what is sent too."""
        scanout, state, by = self.scanout(), self.device.state, FRAME_BUFFER
        target, key = state.connector(self.target.id), (blocks, scanout.layout.format)
        holds = state.is_lit(target) and scanout.holds(blocks, self.target.rotation)
        mode = state.mode_of(target)
        comparable = target.crtc_id == self._crtc_id and same_mode(mode, self.test_mode)
        if holds and comparable and self.capture and key in self._references:
            with log.survive(f"{clauses}: judged without {self.capture.name}", OSError):
                holds = self.device.run(self.capture.take) == self._references[key]
                by, otherwise = self.capture.name, f"{otherwise}, by the {self.capture.name}"
        for clause in clauses.split():
            self.expect(clause, holds, otherwise, by)

    def now(self) -> State:
        return self.device.read()

    def is_unchanged(self, before: State) -> bool:
        now = self.now()
        routing = [[(c.id, c.crtc_id) for c in s.connectors if c.crtc_id] for s in (before, now)]
        return routing[0] == routing[1] and (before.crtcs, before.planes) == (now.crtcs, now.planes)

    def mode(self) -> Mode | None:
        """The target's mode, if it is lit."""
        state = self.now()
        target = state.connector(self.target.id)
        return state.mode_of(target) if state.is_lit(target) else None

    def upright_size(self) -> tuple[int, int]:
        width, height = self.test_mode.width, self.test_mode.height
        return (height, width) if self.target.rotation % 180 else (width, height)

    def kept_sync(self, before: State, target_id: int | None = None) -> bool:
        """Whether the display was lit, and no commit of the subject's since has been a modeset."""
        target = before.connector(target_id or self.target.id)
        steps = pairwise([before, *self.driver.commits, self.now()])
        return before.is_lit(target) and not any(needs_modeset(*s, target.crtc_id) for s in steps)

    def lit(self, state: State | None = None) -> list[int]:
        state = state or self.now()
        return [target.id for target in choose.targets(state) if state.is_lit(target)]

    def is_master(self) -> bool | None:
        """None on a device that has no master."""
        access = self.ownership.access
        return is_master(access.fd) if isinstance(access, CardAccess) else None

    def dirt(self, state: State) -> tuple[bool, bool]:
        """Whether the target has a cursor or an overlay, and whether its colours are bent."""
        target = state.connector(self.target.id)
        if not target.crtc_id:
            return False, False
        looks = (state.crtc(target.crtc_id).look, target.look)
        return len(state.planes_on(target.crtc_id)) > 1, any(
            look != neutral(look) for look in looks
        )

    def scanout(self, target_id: int | None = None) -> Scanout:
        raw, state, connector_id = self.device.raw, self.now(), target_id or self.target.id
        return self.device.run(lambda: pixels.read_scanout(raw, state, connector_id))

    def record_frames(self) -> list[Scanout]:
        """The list gains each new picture that the subject puts on the target, as it is then."""
        frames: list[Scanout] = []
        old = self.scanout()

        def note(wanted: State) -> None:
            if (frame := pixels.read_scanout(self.device.raw, wanted, self.target.id)) != old:
                frames.append(frame)

        self.driver.before_commit = note
        return frames

    def other_targets(self) -> list[Connector]:
        """Those with a monitor of their own, and not a further tile of one."""
        state = self.device.state
        others = [t for t in choose.targets(state) if t.id != self.target.id and t.modes]
        return [t for t in others if choose.is_connected(state, t) and not any(t.tile[:2])]

    def formats(self, target: Connector) -> set[str]:
        state = self.device.state
        return {name for c in target.possible_crtcs for name in state.primary(c).formats}
