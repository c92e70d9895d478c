"""A session's sweep: queued with the server's other jobs, and stopped with its tab."""

import threading
import time
from collections.abc import Callable
from typing import Any

import panel as pn
import param

from spinscape import bench
from spinscape_app.session.background import JOBS, Stop, has_event_loop, in_background
from spinscape_app.session.caps import current_caps

_POLL_MILLISECONDS = 300
_FRAME_SECONDS = 1.0
_WORK_PER_FRAME_COST = 4
_LONGEST_PAUSE_SECONDS = 5.0


class SweepJob(param.Parameterized):
    running = param.Boolean(False)
    status = param.String("")
    fraction = param.Number(0.0, allow_None=True)

    def __init__(self, show: Callable[[bench.Results], None]) -> None:
        """`show` is given the results so far about once a second, on the event loop, and once at the end.

        Drawing would slow the run that is being timed, so the sweep waits between two runs until `drawn` is set.
        """
        super().__init__()
        self._show = show
        self._latest: bench.Results | None = None
        self._frame: bench.Results | None = None
        self._next_frame = 0.0
        self._frames: Any = None
        self.drawn = threading.Event()

    def start(self, sweep: bench.Sweep, earlier: bench.Results | None) -> None:
        """With `earlier` results of the same sweep, it carries on from them."""
        stop = self._stop = Stop()
        self._latest, self._frame = earlier, None
        self.param.update(running=True, status="Starting…", fraction=None)
        if has_event_loop():
            self._frames = pn.io.PeriodicCallback(callback=self._show_frame, period=_POLL_MILLISECONDS, background=True)
            self._frames.start()

        def work() -> bench.Results:
            return bench.run(sweep, earlier, progress=False, on_progress=self._note, stop=stop)

        self._future = in_background(work, self._finished, self._failed, JOBS)

    def stop(self) -> None:
        if self.running:
            self._stop.set()
            self._future.cancel()
            self.drawn.set()
            self.status = "Stopping…"

    def _note(self, results: bench.Results) -> None:
        self._latest, started = results, time.monotonic()
        if self._frames is None or not (results.records and results.num_pending) or started < self._next_frame:
            return
        self.drawn.clear()
        self._frame = results
        self.drawn.wait(_LONGEST_PAUSE_SECONDS)
        now = time.monotonic()
        self._next_frame = now + max(_FRAME_SECONDS, _WORK_PER_FRAME_COST * (now - started))

    def _show_frame(self) -> None:
        if not self.running:
            return
        if self._stop.abandoned():
            self.stop()
        elif self._latest is None or not self._future.running():
            place = JOBS.place(self._future)
            self.status = f"Waiting: number {place} in the server's queue" if place else "Starting…"
        elif not self._stop.is_set():
            self.param.update(progress_of(self._latest, "Running"))
            frame, self._frame = self._frame, None
            if frame is not None:
                self._show(frame)

    def _finished(self, results: bench.Results) -> None:
        self._end()
        self.param.update(progress_of(results))
        if self._stop.timed_out:
            self.status += f". This server ends a job after {current_caps().max_seconds:g} s."
        self._show(results)

    def _failed(self, message: str) -> None:
        self._end()
        self.param.update(status="Cancelled" if self._future.cancelled() else message, fraction=0.0)
        if self._latest is not None:
            self._show(self._latest)

    def _end(self) -> None:
        if self._frames is not None:
            self._frames.stop()
        self._frames, self.running = None, False


def progress_of(results: bench.Results, state: str = "") -> dict[str, Any]:
    """A job's `status` and `fraction`. Results that were read from a store have no plan: they are what they hold."""
    planned, failed = results.num_planned or len(results.records), results.num_failed
    state, done = state or ("Stopped" if results.num_pending else "Finished"), planned - results.num_pending
    status = f"{state}: {done:,} of {planned:,} runs" + f", {failed:,} failed" * bool(failed)
    return {"status": status, "fraction": done / max(1, planned)}
