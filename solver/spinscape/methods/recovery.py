"""What becomes of a solve whose device fails or runs out of memory."""

import logging
from collections.abc import Callable
from dataclasses import replace

from spinscape.backends.protocol import DeviceError
from spinscape.methods.base import Outcome
from spinscape.runtime.run import Run
from spinscape.states import States

log = logging.getLogger("spinscape")


def despite_device_errors(attempt: Callable[[Run], Outcome], run: Run) -> Outcome:
    """Start again on the CPU if the user left the choice open, and otherwise stop. The best state is kept."""
    monitor = run.monitor
    try:
        return attempt(run)
    except DeviceError as error:
        # Going on from inside this block would keep the failed attempt's arrays alive.
        failure = error.with_traceback(None)
    if run.backend.leave_device():
        _warn(f"Spinscape is using the CPU for the rest of this solve. {failure}", run)
        monitor.restarted = True
        return attempt(replace(run, replicas=run.kept or run.replicas, kept=None))
    best = run.initial_states if monitor.best_spins is None else States.from_spins(monitor.best_spins)
    if best is None:
        raise failure
    monitor.interrupt(failure.stop_reason)
    _warn(f"Stopped early with the best state so far. {failure}", run)
    return Outcome(best.repeated(best.count))


def _warn(sentence: str, run: Run) -> None:
    log.warning("%s", sentence)
    run.explain(sentence)
