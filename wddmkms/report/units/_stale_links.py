"""Units whose invocation link names a run that is over.

With RestartMode=direct a unit never becomes inactive between two runs, and only then does systemd
remove the link or write a new one. The process that follows the journal knows better.
"""

_runs: dict[str, tuple[str, str]] = {}  # a unit's key: what its link says, and what is true


def note(key: str, linked: str, actual: str) -> None:
    _runs[key] = linked, actual


def forget(key: str) -> None:
    _runs.pop(key, None)


def corrected(key: str, linked: str) -> str:
    stale, actual = _runs.get(key, ("", ""))
    return actual if linked and linked == stale else linked
