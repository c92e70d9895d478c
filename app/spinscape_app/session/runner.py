"""A session's solve: queued, run on a thread, and shown through its store a few times a second."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn
import param

from spinscape import METHODS, InputError, Problem, Progress, Result, prove, solve
from spinscape.driver import DEFAULT_REPLICAS, SolveOptions
from spinscape.kernels.clock import Clock
from spinscape.result import TRACE_COLUMNS
from spinscape.study.identity import same_problem
from spinscape_app.session.background import JOBS, Stop, has_event_loop, when_done
from spinscape_app.session.caps import current_caps, solve_bytes
from spinscape_app.session.peers import PEERS
from spinscape_app.session.recipes import PROOF_OF
from spinscape_app.session.store import Message, SavedRun, Store
from spinscape_app.ui import components

_FRAME_MILLISECONDS = 175
PROOF_SECONDS = 60.0
_ENDINGS = {"stopped": " (stopped)", "target": " (target reached)", "workers_lost": " (workers lost)"}


class _Job:
    """The thread writes here and the event loop reads."""

    def __init__(self, problem: Problem, method: str, options: dict[str, Any], earlier: SavedRun | None) -> None:
        self.problem, self.method, self.options, self.earlier = problem, method, options, earlier
        self.stop = Stop()
        self.clock: Clock | None = None
        self.latest: Progress | None = None
        self.trace: list[tuple[float, ...]] = []
        self.bounds: list[tuple[float, float]] = []
        self.future = JOBS.submit(self._solve)

    def _solve(self) -> Result:
        self.clock = Clock()
        if self.earlier is not None:
            result = self.earlier.result
            proof = prove(result, on_progress=self._note, stop=self.stop, **self.options)
            first = result.details.get(PROOF_OF, {**result.settings, "method": result.method})
            return replace(proof, details={**proof.details, PROOF_OF: first})
        if self.method in PEERS:
            return PEERS[self.method].configure(**self.options).solve(self.problem, self.stop)
        return solve(self.problem, method=self.method, on_progress=self._note, stop=self.stop, **self.options)

    def _note(self, progress: Progress) -> None:
        energy = progress.energy if progress.feasible else math.nan
        self.trace.append((progress.seconds, energy, *progress.band, progress.temperature or math.nan))
        if progress.lower_bound is not None and (not self.bounds or progress.lower_bound > self.bounds[-1][1]):
            self.bounds.append((progress.seconds, progress.lower_bound))
        self.latest = progress


class Runner(param.Parameterized):
    """One solve at a time."""

    running = param.Boolean(False)
    status = param.String("Ready")
    fraction = param.Number(None, allow_None=True, doc="The share of the budget that is spent, where there is one.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._job: _Job | None = None
        self._frames: Any = None
        self._deferred: tuple[str, dict[str, Any], Message | None] | None = None
        self._compiled = 0.0
        store.param.watch(self._loaded, "loading")
        store.param.watch(self._moved_on, ["problem", "selected"])

    def start(self, method: str, **options: Any) -> None:
        """Solve the store's problem, or the one that it is loading, with a method of ours or a peer."""
        if self.running:
            return
        store = self._store
        if store.loading:
            self._deferred = method, options, store.message
            self.param.update(running=True, status="Waiting for the problem…", fraction=None)
            return
        self._begin(method, options)

    @property
    def can_prove(self) -> bool:
        """Whether the run on show leaves something to prove, and no other run of its problem has proved it."""
        store = self._store
        settled = any(run.result.certified or run.result.proved_infeasible for run in store.problem_runs)
        return store.selected is not None and not (settled or self.running or store.loading)

    def prove(self, seconds: float | None = None) -> None:
        """Go on from the run on show to a proof or a tighter bound, for a minute unless given longer."""
        if self.can_prove:
            limit = min(max(PROOF_SECONDS, seconds or 0), current_caps().max_seconds)
            self._begin("exact", {"time_limit": limit}, self._store.selected)

    def _begin(self, method: str, options: dict[str, Any], earlier: SavedRun | None = None) -> None:
        store = self._store
        try:
            self._check(method, options)
        except InputError as error:
            store.fail(str(error))
            return
        store.message = None
        self._job, self._compiled = _Job(store.problem, method, options, earlier), 0.0
        self.param.update(running=True, status="Starting…", fraction=None)
        if has_event_loop():
            self._frames = pn.io.PeriodicCallback(
                callback=self._show_frame, period=_FRAME_MILLISECONDS, background=True
            )
            self._frames.start()
        when_done(self._job.future, self._finished, self._failed)

    def stop(self) -> None:
        """End the solve with its best state so far, or take it out of the queue."""
        if self._job is not None:
            self._job.stop.set()
            self._job.future.cancel()
            self.status = "Stopping…"
        elif self._deferred is not None:
            self._deferred = None
            self._end("Cancelled")

    def _check(self, method: str, options: dict[str, Any]) -> None:
        problem, caps = self._store.problem, current_caps()
        if problem is None:
            raise InputError("There is no problem to solve yet.")
        if method in PEERS:
            if not PEERS[method].available():
                raise InputError(f"{PEERS[method].title} is not available here.")
            PEERS[method].configure(**options)
        else:
            common = {name: value for name, value in options.items() if name in SolveOptions.declared()}
            SolveOptions.configure(**common)
            METHODS.find(method).configure(**{name: options[name] for name in options.keys() - common.keys()})
        caps.check_seconds(options.get("time_limit"))
        caps.check_threads(options.get("threads"))
        needed = solve_bytes(problem, options.get("num_reads") or DEFAULT_REPLICAS)
        caps.check_memory("This run", needed, [problem, *self._store.held])

    def _loaded(self, event: Any) -> None:
        if event.new or self._deferred is None:
            return
        (method, options, message), self._deferred = self._deferred, None
        self._end("Ready")
        # A new message means that the load failed, and the problem on show is not the one that was meant.
        if self._store.message in (None, message):
            self.start(method, **options)

    def _moved_on(self, *_: Any) -> None:
        if not self.running:
            self.status = "Ready"

    def _show_frame(self) -> None:
        job = self._job
        if job is None:
            return
        if job.stop.abandoned():
            self.stop()
        progress = job.latest
        with pn.io.hold():
            self.param.update(status=self._activity(job), fraction=progress and progress.fraction)
            if same_problem(job.problem, self._store.problem) and progress not in (None, self._store.progress):
                trace, bounds = np.array(job.trace[:], TRACE_COLUMNS), np.array(job.bounds[:]).reshape(-1, 2)
                self._store.param.update(trace=trace, bounds=bounds, progress=progress)

    def _activity(self, job: _Job) -> str:
        if job.clock is None:
            place = JOBS.place(job.future)
            return f"Waiting: number {place} in the server's queue" if place else "Starting…"
        if job.stop.is_set():
            return "Stopping…"
        compiled, self._compiled = self._compiled, job.clock.wall_seconds() - job.clock.seconds()
        if self._compiled > 0.5 and self._compiled - compiled > 0.05:
            return "Compiling for this processor, only this once…"
        doing = "Running" if job.earlier is None else "Proving"
        return f"{doing}: {job.latest.stage}" if job.latest else f"{doing}…"

    def _finished(self, result: Result) -> None:
        assert self._job is not None
        store, timed_out, earlier = self._store, self._job.stop.timed_out, self._job.earlier
        title = (PEERS.get(result.method) or METHODS[result.method]).title
        title = title if earlier is None else f"Exact, from run {earlier.number}"
        with pn.io.hold():
            # The user may have moved on to another problem, which stays on show.
            is_on_show = same_problem(result.problem, store.problem)
            run = store.add(result, title, show=is_on_show)
            self._end(f"Run {run.number} finished in {components.duration(result.seconds)}")
            self.status += _ENDINGS.get(result.stop_reason, "") + f", on {result.problem.name}" * (not is_on_show)
            if result.problem.is_constrained and not result.feasible:
                self.status += ": proved infeasible" if result.proved_infeasible else ": nothing feasible found"
            elif earlier is not None:
                self.status += ": proved optimal" if result.certified else ": no proof"
            if timed_out:
                text = f"This server ends a run after {current_caps().max_seconds:g} s. Its best state was kept."
                store.message = Message(text, "warning")

    def _failed(self, message: str) -> None:
        cancelled = self._job is not None and self._job.future.cancelled()
        self._end("Cancelled" if cancelled else "The run failed")
        self._store.progress = None
        if not cancelled:
            self._store.fail(message)

    def _end(self, status: str) -> None:
        if self._frames is not None:
            self._frames.stop()
        self._job = self._frames = None
        self.param.update(running=False, status=status, fraction=None)
