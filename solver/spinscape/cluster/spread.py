"""One solve over many workers: each solves the whole problem with a share of the replicas, and the best are merged."""

import logging
import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from spinscape.cluster.link import MOST_ATTEMPTS, UNFINISHED, Link, WorkersDied, connect, outcome_of
from spinscape.cluster.share import News, Returned, solve_share
from spinscape.cluster.worker import OutOfTouch
from spinscape.constraints.model import ConstrainedModel
from spinscape.errors import InputError
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.methods.base import Method, Outcome
from spinscape.methods.merging import Merger
from spinscape.model import Model
from spinscape.options import whole_number
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.runtime.run import Run
from spinscape.states import States

REPEATABLE_SHARES = 8
# Held back from the time limit for the way to a worker and back, and for merging one share, for each nonzero.
_TRAVEL_SECONDS = 0.05
_MERGE_SECONDS_PER_NONZERO = 3e-9
# How long shares get to return once they are called off: at the deadline, and on a stop or the target.
_LATE_SECONDS = 0.03
_STOPPING_SECONDS = 0.3
# How long after its deadline a solve waits for any sign of a worker.
_PATIENCE_SECONDS = 30.0

_log = logging.getLogger("spinscape")


class Spread(Method):
    """Stands in for the user's method, so that the driver times, stops and re-scores it like any other."""

    takes_constraints = True

    def __init__(
        self,
        solve: Callable[..., Result],
        method: Method,
        given: Any,
        problem: Problem,
        client: Any,
        shares: Any,
        options: dict[str, Any],
    ) -> None:
        """`given` is the method as the user named it, and `options` are all their keywords for `solve`."""
        super().__init__()
        self._solve, self._method, self._client = solve, method, client
        # Workers get neither a planted state nor a family's name.
        self._problem = Problem(problem.model, problem.labels, constraint_names=problem.constraint_names)
        self._options = options | {"method": given}
        self._shares = None if shares is None else whole_number("shares", shares, 1)

    @property
    def key(self) -> str:  # type: ignore[override]
        return self._method.key

    def settings(self) -> dict[str, Any]:
        return self._method.settings() | {"shares": self._shares}

    def solve_constrained(self, model: ConstrainedModel, run: Run) -> Outcome:
        return self.solve(model, run)

    def solve(self, model: Model | ConstrainedModel, run: Run) -> Outcome:
        size = model.num_digits if isinstance(model, ConstrainedModel) else model.size
        with ExitStack() as stack:
            with run.monitor.clock.paused():
                link = stack.enter_context(connect(self._client))
            while not (workers := link.workers()) and not run.monitor.stop_reason:
                _check_patience(run)
                link.pause()
            self._shares = self._count_shares(run, len(workers))
            seeds = [run.seed() for _ in range(self._shares)]
            submit = partial(self._submit, link, run, seeds)
            returned = _Gathering(link, submit, self._shares, run, size).wait()
        run.explain(f"Spread the replicas in {self._shares} share(s) over {min(self._shares, len(workers))} worker(s).")
        if len(returned) < self._shares:
            run.explain(f"{self._shares - len(returned)} share(s) did not return; only their best states so far count.")
        if returned:
            return _merged(model, returned, run)
        best = run.monitor.best_spins
        states = run.starting_states(size, 1) if best is None else States.from_spins(best)
        return Outcome(states, details=_share_details(model, []))

    def _count_shares(self, run: Run, workers: int) -> int:
        if self._method.exact:
            run.explain("An exact method has no replicas to share out, so one worker ran it.")
            return 1
        # A run that is to repeat cannot size itself by the cluster.
        repeats = self._options["seed"] is not None and not run.timed
        usual = min(REPEATABLE_SHARES, blocks_for(run.num_reads or 2**31)) if repeats else workers
        return max(1, min(self._shares or usual, workers if run.timed else 2**31, run.num_reads or 2**31))

    def _submit(self, link: Link, run: Run, seeds: list[int], numbers: list[int]) -> dict[int, Any]:
        """The futures of these shares, or none while there is no worker. A share keeps its seed if it is run again."""
        if not (workers := link.workers()):
            return {}
        problem, options = link.send(self._problem), dict(self._options)
        if run.initial_states:
            options["initial_states"] = self._problem.values_of(run.initial_states.all_spins())
        if run.timed:
            reserve = _TRAVEL_SECONDS + _MERGE_SECONDS_PER_NONZERO * self._problem.model.nonzeros * len(seeds)
            options["time_limit"] = max(run.remaining - reserve, run.remaining / 2, 1e-3)
        futures = {}
        for number in numbers:
            reads = run.num_reads and len(range(number, run.num_reads, len(seeds)))
            share = number, self._solve, options | {"seed": seeds[number], "num_reads": reads}
            # With more shares than workers, Dask gives the next to whichever is free.
            address = workers[number] if len(seeds) <= len(workers) else None
            futures[number] = link.submit(address, solve_share, share, problem)
        return futures


class _Gathering:
    """Hands out the shares, again if the cluster loses them, and passes what they report to the solve's monitor."""

    def __init__(
        self, link: Link, submit: Callable[[list[int]], dict[int, Any]], count: int, run: Run, size: int
    ) -> None:
        self._link, self._submit, self._count, self._run, self._size = link, submit, count, run, size
        self._unsent = list(range(count))
        self._pending: dict[int, Any] = {}
        self._returned: dict[int, Returned] = {}
        self._losses: Counter[int] = Counter()
        self._abandoned = 0
        self._latest: dict[int, News] = {}
        self._excused, self._looked = 0.0, run.monitor.clock.seconds()

    def wait(self) -> list[Returned]:
        """The shares that returned, in their own order, which timing cannot change."""
        run, give_up = self._run, math.inf
        while self._pending or self._unsent:
            if self._unsent and (give_up == math.inf or run.monitor.best_spins is None):
                self._hand_out()
            self._link.pause(min(0.02, run.remaining or 0.01))
            self._listen()
            self._collect()
            now = run.monitor.clock.seconds()
            # A proof makes the other shares pointless. Without a deadline they finish, so that the run repeats.
            proven = run.timed and any(
                share.tolerance is not None or share.infeasible for share in self._returned.values()
            )
            if (run.stopped or proven) and give_up == math.inf:
                self._link.call_off()
                late = _LATE_SECONDS + 0.05 * now
                give_up = now + (_STOPPING_SECONDS if run.monitor.stop_reason else min(late, _STOPPING_SECONDS))
            answerable = run.monitor.best_spins is not None or run.monitor.stop_reason
            if answerable and (now >= give_up or (give_up < math.inf and not self._pending)):
                break
            if not answerable and not (self._latest and self._pending):
                _check_patience(run)
        if run.monitor.best_spins is None and not run.monitor.stop_reason:
            raise InputError("The workers died before they found any state.")
        if self._abandoned:
            run.monitor.interrupt("workers_lost")
            _log.warning(
                "The cluster lost %d of the solve's %d share(s) at every attempt.", self._abandoned, self._count
            )
        return [self._returned[number] for number in sorted(self._returned)]

    def _hand_out(self) -> None:
        try:
            self._pending |= self._submit(self._unsent)
        except (OSError, CancelledError):
            # A worker died as the problem was being sent.
            self._losses.update(self._unsent)
            if self._losses[self._unsent[0]] >= MOST_ATTEMPTS:
                raise
        self._unsent = [number for number in self._unsent if number not in self._pending]

    def _listen(self) -> None:
        run, clock = self._run, self._run.monitor.clock
        heard = [News(*fields) for fields in self._link.news()]
        self._latest |= {news.share: news for news in heard}
        # The clock stands still for as long as any worker has spent compiling.
        compiling = [news.compile_seconds for news in self._latest.values()]
        compiling += [share.compile_seconds for share in self._returned.values()]
        pause = min(max(compiling, default=0.0) - self._excused, clock.seconds() - self._looked)
        if pause > 0:
            clock.excuse(pause)
            self._excused += pause
        for news in heard:
            if news.best is not None:
                run.offer(self._unpacked(news.best), news.energy)
        self._count_updates()
        moving = [(news, news.current) for news in heard if news.current is not None]
        if moving and run.monitor.snapshot_due():
            (shown, bits), bands = moving[-1], np.array([news.band for news in self._latest.values() if news.band])
            band = np.array([bands[:, 0].min(), np.median(bands[:, 1]), bands[:, 2].max()])
            run.monitor.fraction = len(self._returned) / self._count
            current = partial(self._unpacked, bits)
            run.monitor.snapshot(clock.seconds(), shown.stage, band, current, shown.temperature)
        self._looked = clock.seconds()

    def _collect(self) -> None:
        for number, future in list(self._pending.items()):
            outcome = outcome_of(future)
            if outcome is UNFINISHED:
                continue
            del self._pending[number]
            if isinstance(outcome, Returned):
                self._returned[number] = outcome
                self._run.offer(outcome.states.spins(0), outcome.energies[0])
                self._count_updates()
            elif isinstance(outcome, CancelledError | OutOfTouch) and self._losses[number] + 1 < MOST_ATTEMPTS:
                self._losses[number] += 1
                self._unsent.append(number)
                self._run.explain("Work that the cluster lost was handed out again.")
            elif isinstance(outcome, CancelledError | OutOfTouch | WorkersDied):
                self._abandoned += 1
            else:
                raise outcome

    def _count_updates(self) -> None:
        self._run.monitor.updates = sum(share.updates for share in (self._latest | self._returned).values())

    def _unpacked(self, bits: bytes) -> np.ndarray:
        return 2 * np.unpackbits(np.frombuffer(bits, np.uint8), count=self._size).view(np.int8) - 1


def _check_patience(run: Run) -> None:
    if run.monitor.clock.seconds() > run.deadline + _PATIENCE_SECONDS:
        raise InputError("No worker took up the solve within its time limit: the cluster is empty or busy.")


def _merged(model: Model | ConstrainedModel, shares: list[Returned], run: Run) -> Outcome:
    """Every share's states, with the worst replaced by the merger of their best where that is allowed and new."""
    firsts = LANES * np.cumsum([0, *(len(share.states.words) for share in shares)])
    lanes = np.concatenate(
        [first + np.arange(share.states.count) for first, share in zip(firsts[:-1], shares, strict=True)]
    )
    states = States(np.concatenate([share.states.words for share in shares]), firsts[-1]).take(lanes)
    leader = min(
        shares, key=lambda share: (share.tolerance is None, not share.infeasible, share.violation, share.energies[0])
    )
    if isinstance(model, ConstrainedModel):
        # Parts of two feasible states need not make a feasible one.
        run.explain("The best share ran as follows.")
    elif run.sampling:
        # A merger would be no sample of the distribution.
        run.explain("The reads are every share's samples. The best share ran as follows.")
    elif len(shares) > 1:
        merger, merged = Merger(model), leader.states.spins(0)
        for share in shares:
            merged = merger.merge(merged, share.states.spins(0))
        if not any(np.array_equal(merged, share.states.spins(0)) for share in shares):
            states.put(int(np.concatenate([share.energies for share in shares]).argmax()), merged)
        run.explain("Merged the best state of every share. The best share ran as follows.")
    for sentence in leader.explanation:
        run.explain(sentence)
    bounds = [share.lower_bound for share in shares if share.lower_bound is not None]
    details = {**leader.details, **_share_details(model, shares)}
    backends = ", ".join(sorted({share.backend for share in shares}))
    return Outcome(states, max(bounds, default=None), leader.tolerance, details, backends, leader.infeasible)


def _share_details(model: Model | ConstrainedModel, shares: list[Returned]) -> dict[str, Any]:
    details = {"share_energies": [float(share.energies[0]) for share in shares]}
    if isinstance(model, ConstrainedModel):
        details["share_violations"] = [share.violation for share in shares]
    return details
