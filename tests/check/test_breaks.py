"""`check` says "passed" only of a clause that it can fail."""

import pytest

from tests.check.boards import by_clause, desk, with_verdict
from tests.check.breaks import BREAKS
from wddmkms.check import _capture as capture
from wddmkms.check import _run as run


def test_every_clause_can_pass_and_has_a_break():
    assert list(with_verdict(desk().check(), "passed")) == run.CLAUSES
    assert {broken.clause for broken in BREAKS} == set(run.CLAUSES)


@pytest.mark.parametrize("broken", BREAKS, ids=lambda broken: f"{broken.clause}: {broken.name}")
def test_a_break_fails_its_clause(broken, monkeypatch):
    own = {play: text for play, text in run.SCENARIOS.items() if broken.clause in text.split()}
    monkeypatch.setattr(run, "SCENARIOS", own)
    monkeypatch.setattr(run, "measure", lambda rig: {})
    board = broken.board()
    if hasattr(board, "captures"):
        monkeypatch.setattr(capture, "captures", board.captures)
    broken.patch(monkeypatch)
    row = by_clause(board.check())[broken.clause]
    assert row["verdict"] == "failed" and broken.says in row["why"], row
