"""Random sequences of calls, unplugs and refusals never break a clause or leak a buffer."""

import errno

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from tests.contract.rig import BLOCK, adapter_on, build, head, vidpn
from wddmkms import ContractError, NtStatus, PowerState, VidPn
from wddmkms.display._state import CONNECTED, DISCONNECTED

SIZES = ((800, 600), (64, 48), (32, 24))
NAMES = ("eDP-1", "DP-1", "DP-2")
targets = st.sampled_from([None, 1, 2, 3])
paths = st.lists(
    st.tuples(st.integers(1, 3), st.sampled_from(SIZES[1:]), st.sampled_from([0, 90])),
    max_size=3,
    unique_by=lambda path: path[0],
)


class Sequences(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.device = build(
            head("eDP-1", (64, 48), sizes=SIZES, internal=True),
            head("DP-1", (32, 24), sizes=SIZES),
            head("DP-2", None, sizes=SIZES),
            crtcs=2,
            dirty=True,
        )
        self.original, self.buffers = self.device.state, set(self.device.buffers)
        self.adapter = adapter_on(self.device)
        self.fault = None
        self.has_surface, self.powered, self.visible = False, True, True

    def attempt(self, call, *arguments):
        """The result; or False, with the state checked to be as it was."""
        device = self.device
        before, device.history, self.undisturbed = device.state, [], self.fault is None
        device.modesets.clear()
        if self.fault:
            device.faults = {len(device.calls) + self.fault[0]: self.fault[1]}
        try:
            return call(*arguments) or True
        except ContractError as error:
            self.status = error.status
            assert device.state == before
            return False
        finally:
            device.faults, self.fault = {}, None

    @rule(
        after=st.integers(0, 4), number=st.sampled_from([errno.EINVAL, errno.ENOMEM, errno.EACCES])
    )
    def refuse_an_operation(self, after, number):
        self.fault = after, number

    @rule(name=st.sampled_from(NAMES), status=st.sampled_from([CONNECTED, DISCONNECTED]))
    def plug(self, name, status):
        self.device.plug(name, status)

    @rule(wanted=targets, releasing=st.booleans())
    def take_one_display(self, wanted, releasing):
        device, adapter = self.device, self.adapter
        before = device.state
        asked = wanted and before.connector(wanted)
        call = adapter.stop_device_and_release_post_display_ownership
        told = self.attempt(call if releasing else adapter.system_display_enable, wanted)
        if asked and asked.status == DISCONNECTED:
            assert not told and (self.status == NtStatus.NOT_SUPPORTED or not self.undisturbed)
        elif asked and self.undisturbed:
            assert told
            if before.is_lit(asked):
                assert told.target_id == wanted and device.state.mode_of(asked) == before.mode_of(
                    asked
                )
                assert asked.crtc_id not in device.modesets
        if told:
            name = NAMES[told.target_id - 1]
            assert device.lit() == [name] and device.shown(name) == set() and device.is_plain(name)
            self.has_surface = self.powered = self.visible = True

    @rule(d0=st.booleans())
    def start(self, d0):
        before = [self.device.size(name) for name in NAMES]
        if self.attempt(
            *((self.adapter.set_power_state, PowerState.D0) if d0 else (self.adapter.start_device,))
        ):
            assert all(self.device.shown(name) == set() for name in self.device.lit())
            if self.powered and any(before):
                assert [self.device.size(name) for name in NAMES] == before
            self.has_surface, self.powered, self.visible = bool(self.device.lit()), True, False

    @rule(visible=st.booleans())
    def set_visibility(self, visible):
        if self.attempt(self.adapter.set_source_visibility, visible):
            assert self.has_surface and not self.device.modesets
            self.visible = visible

    @rule(wanted=paths, flags=st.integers(0, 4))
    def commit(self, wanted, flags):
        request = vidpn(*((target, *size, turn) for target, size, turn in wanted))
        if not self.attempt(self.adapter.commit_vidpn, request, flags):
            return
        assert flags < 4 and len(wanted) < 3
        if wanted or flags or self.powered:
            self.powered = not flags & 2
        if not self.powered:
            assert all(set(frame.values()) == {None} for frame in self.device.history[:1])
        elif wanted or not flags:
            lit = {name: self.device.size(name) for name in self.device.lit()}
            assert lit == {NAMES[target - 1]: size for target, size, _ in wanted}
        if not self.has_surface:
            self.visible = True
        self.has_surface = self.adapter.current_vidpn() != VidPn()

    @rule()
    def write(self):
        fault, self.fault = self.fault, None
        assert bool(self.attempt(self.adapter.system_display_write, BLOCK)) == self.has_surface
        if self.has_surface and self.powered and self.visible:
            assert any(self.device.shown(name) == {0x80} for name in NAMES)
        self.fault = fault

    @rule(reset=st.booleans())
    def stop(self, reset):
        assert self.attempt(self.adapter.reset_device if reset else self.adapter.stop_device)
        assert set(self.device.buffers) == self.buffers
        self.has_surface, self.powered, self.visible = False, True, True

    @invariant()
    def off_is_dark_and_invisible_is_black(self):
        shown = [self.device.shown(name) for name in self.device.lit()]
        assert self.powered or not shown
        assert self.visible or not any(shown)
        assert not any(0xEE in picture for picture in shown)  # never a buffer that was not filled

    @invariant()
    def no_buffer_leaks(self):
        assert not self.device.objection(self.device.state)
        # For each CRTC a surface and its cover, and while off the one that was last shown.
        assert len(set(self.device.buffers) - self.buffers) <= 6

    def teardown(self):
        self.adapter.stop_device()
        self.adapter.close()
        assert set(self.device.buffers) == self.buffers
        assert self.device.state.frame_buffers() <= self.original.frame_buffers()


Sequences.TestCase.settings = settings(max_examples=150, stateful_step_count=30, deadline=None)
TestSequences = pytest.mark.clause("C8", "S2", "W1")(Sequences.TestCase)
