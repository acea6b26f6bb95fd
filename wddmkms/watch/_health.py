"""The health checks: a process apart from the armed service, with a thread for each check.

A thread waits until its unit runs, and judges that one run until it is over or found wanting. So
nothing counts from one run to the next. What cannot be judged is never killed.
"""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NoReturn

from wddmkms import _log as log
from wddmkms.daemon._health_config import Health
from wddmkms.report._report import InputError
from wddmkms.report.units._name import Unit
from wddmkms.watch._health_command import judge_command
from wddmkms.watch._health_frames import judge_frames
from wddmkms.watch._unit_run import Run, await_run

_LOOK_UP_SECONDS = 30.0

Judge = Callable[[Run], str]  # gives the verdict, or nothing once the run is over


def _await_user(name: str) -> Unit:
    """A user from the network may be unknown early in the boot."""
    while True:
        with log.survive(f"{name} is not checked yet", InputError, priority=log.ERROR):
            return Unit.named(name)
        time.sleep(_LOOK_UP_SECONDS)


def _check(name: str, judge: Judge, faults: "queue.Queue[Exception]") -> None:
    try:
        unit = _await_user(name)
        while True:
            run = await_run(unit, name)
            if verdict := judge(run):
                run.kill(verdict)
    except Exception as error:  # it ends the process, and systemd starts another
        faults.put(error)


def check_health(checks: Sequence[Health]) -> NoReturn:
    faults: queue.Queue[Exception] = queue.Queue()
    for check in checks:
        judges: list[Judge] = []
        if check.command:
            judges.append(partial(judge_command, check.command, check.interval))
        if check.frame_timeout:
            judges.append(partial(judge_frames, check.frame_timeout))
        for judge in judges:
            threading.Thread(target=_check, args=(check.unit, judge, faults), daemon=True).start()
    log.info(f"checking the health of {', '.join(check.unit for check in checks)}")
    raise faults.get()
