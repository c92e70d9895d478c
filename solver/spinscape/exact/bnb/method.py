"""Pooled branch and bound: level by level, keeping the best partial states."""

import math

import numpy as np
import param

from spinscape.energy import energies
from spinscape.errors import InputError
from spinscape.exact.bnb.tree import Batch, Tree
from spinscape.exact.bounds.best import termwise_bound
from spinscape.exact.bounds.relaxation import relaxation_bytes, relaxation_seconds
from spinscape.exact.costs import duration, max_hours_option
from spinscape.exact.incumbent import unfinished, warm_start
from spinscape.memory import fits_in_memory, format_bytes, require_memory
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.model import Model
from spinscape.rounding import Rounding
from spinscape.runtime.run import Run
from spinscape.states import States

MOST_VARIABLES = 10_000
_FIRST_POOL, _GROWTH = 32, 32
_DEFAULT_SECONDS, _BRIEF_SECONDS = 2.0, 0.05
_PAPERS_POOL = 1 << 20
# Backtracking is fastest with batches that stay in the cache.
_BACKTRACKING_POOL = 1 << 14


@METHODS.register
class BranchAndBound(Method):
    """Fixes one spin after another in a pool of partial states. It proves the optimum if the pool loses none.

    After the appendix of Pawłowski et al., arXiv:2501.19221.

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="bnb").certified
        True
    """

    key, title, rank = "bnb", "Branch and bound", 63
    exact = True
    quadratic_only = True

    bound = param.Selector(
        objects=["psd", "base"], doc="How states are ranked: by a convex relaxation, or by the fixed spins' energy."
    )
    pool = param.Integer(
        None,
        bounds=(1, 1 << 26),
        allow_None=True,
        doc="Partial states kept at each level. Default: what fits the time limit or a few seconds, up to 2^20.",
    )
    shift = param.Selector(
        objects=["fitted", "uniform"], doc="The diagonal that makes psd convex: one value a spin, or one for all."
    )
    backtrack = param.Boolean(False, doc="Come back to the states that do not fit the pool, until the proof is whole.")
    max_hours = max_hours_option()

    def solve(self, model: Model, run: Run) -> Outcome:
        pool = self.pool or self._default_pool(model.size, run)
        self._check(model.size, pool, run)
        # Both trees begin with passes over a dense matrix, which cannot be interrupted.
        if run.stopped or self._setup_seconds(model.size) > max(run.remaining, _BRIEF_SECONDS):
            run.explain("There was no time to set up the tree, so the states come from a heuristic.")
            return Outcome(warm_start(model, run), termwise_bound(model))
        if self.bound == "base":
            tree: Tree | None = Tree.base(model)
        else:
            seconds = min(run.remaining / 4, 0.1 + 2 * relaxation_seconds(model.size))
            tree = Tree.psd(model, run, seconds, self.shift == "uniform")
        if tree is None:
            run.explain("The time ran out while factoring the matrix, so the states come from descent.")
            return unfinished(model, run)

        search = _Search(model, tree, run)
        rows = min(pool, run.num_reads or 1)
        width, filled = min(pool, _FIRST_POOL), 1
        while True:
            before = run.remaining
            # Until the rows that were asked for are filled, states that cannot win are kept too.
            search.walk(width, run, backtrack=False, prune=filled >= rows)
            filled = width
            affordable = 0.8 * width * run.remaining / max(before - run.remaining, 1e-9) if run.timed else math.inf
            wider = int(min(pool, _GROWTH * width, affordable))
            done = search.tolerance is not None and filled >= rows
            if done or run.stopped or (wider < 1.5 * width and not width < pool == wider):
                break
            width = wider if filled >= rows else min(wider, max(rows, 2 * width))
        if self.backtrack and search.tolerance is None:
            search.walk(pool, run if run.timed else run.within(3600 * self.max_hours), backtrack=True)
        return search.outcome(pool if self.backtrack else width)

    def _setup_seconds(self, size: int) -> float:
        # The cost model is of an ordinary core, and a fast one may well finish in a third of its time.
        return relaxation_seconds(size, 0) / 3 if self.bound == "psd" else 1e-8 * size**2

    def _default_pool(self, size: int, run: Run) -> int:
        if self.backtrack:
            return max(_FIRST_POOL, min(_BACKTRACKING_POOL, (1 << 27) // size**2 * 8))
        seconds = run.remaining if run.timed else _DEFAULT_SECONDS
        return int(np.clip(seconds / seconds_per_place(size), _FIRST_POOL, min(_PAPERS_POOL, (1 << 30) // size)))

    def _check(self, size: int, pool: int, run: Run) -> None:
        seconds = pool * seconds_per_place(size) + (relaxation_seconds(size) if self.bound == "psd" else 0)
        node_bytes = size / 8 + 16
        needed = relaxation_bytes(size) + min(pool, 2 ** min(size, 64)) * (
            80 + node_bytes * (size / 2 + 3 if self.backtrack else 3)
        )
        cost = f"about {duration(seconds)} and {format_bytes(needed)}"
        if size > MOST_VARIABLES:
            raise InputError(
                f"Branch and bound takes at most {MOST_VARIABLES:,} variables, and these {size:,} would need {cost}. "
                "Use method='auto' for a good state, or method='exact' for a proof on a sparse problem."
            )
        if (seconds > 3600 * self.max_hours and not run.timed) or not fits_in_memory(needed):
            raise InputError(
                f"Branch and bound would need {cost} for {size:,} variables with a pool of {pool:,}. "
                "Use a smaller pool, or method='auto'."
            )


def seconds_per_place(size: int) -> float:
    """About what one place in the pool costs one ordinary core, over all levels."""
    return size * (3e-8 + 4e-11 * size)


class _Search:
    """The best states and the best bound over several walks down one tree."""

    def __init__(self, model: Model, tree: Tree, run: Run) -> None:
        self._model, self._tree, self._run, self._rounding = model, tree, run, Rounding.of(model)
        self._error = tree.error + self._rounding.slack
        self._wanted = run.num_reads or 1
        require_memory(4 * self._wanted * model.size, f"{self._wanted:,} states")
        self._found, self._energies = np.empty((0, model.size), np.int8), np.empty(0)
        self._best, self._nodes = math.inf, 0
        self._bound = termwise_bound(model)
        self._raise_bound(tree.energy_at(1, tree.root().scores[0]))
        if run.initial_states:
            self._keep(run.initial_states.all_spins())

    @property
    def tolerance(self) -> float | None:
        return self._rounding.proof(self._best, self._bound, 2 * self._error)

    def walk(self, pool: int, run: Run, backtrack: bool, prune: bool = True) -> None:
        """Go from the root to the leaves with at most `pool` nodes a level. The rest are dropped, or else wait."""
        tree, waiting, dropped = self._tree, [self._tree.root()], math.inf
        while waiting and not run.stopped:
            batch = waiting.pop()
            if batch.level == tree.height:
                best = np.argsort(batch.scores, kind="stable")[: self._wanted]
                self._keep(tree.spins(batch, best))
                continue
            scores = tree.child_scores(batch, run.backend.threads)
            if batch.level == 1 and self._model.flip_symmetric:
                scores[0] = math.inf
            self._count(batch, len(scores), backtrack)
            promising = scores < (tree.score_at(batch.level + 1, self._cutoff) if prune else math.inf)
            if np.count_nonzero(promising) > pool:
                kept, first_left_out = _least(scores, pool)
                if backtrack:
                    waiting.append(batch.children(scores, np.flatnonzero(promising & ~kept)))
                else:
                    dropped = min(dropped, tree.energy_at(batch.level + 1, first_left_out))
                promising = kept
            if len(chosen := np.flatnonzero(promising)):
                waiting.append(batch.children(scores, chosen))
        unexplored = (tree.energy_at(batch.level, batch.scores.min()) for batch in waiting)
        self._raise_bound(min(dropped, self._cutoff, *unexplored))

    def outcome(self, pool: int) -> Outcome:
        model, run, details = self._model, self._run, {"nodes": self._nodes, "pool": pool}
        if not len(self._found):
            run.explain("The search was cut short before its first leaf, so the states come from descent.")
            return Outcome(unfinished(model, run).states, self._bound, details=details)
        states = States.from_spins(self._found)
        if self.tolerance is not None:
            run.explain(f"Branch and bound ruled out every other state in {self._nodes:,} nodes.")
            return Outcome(states, tolerance=self.tolerance, details=details)
        run.explain(f"Branch and bound, with a pool of {pool:,}, left out states that might lead lower: no proof.")
        return Outcome(states, self._bound, details=details)

    @property
    def _cutoff(self) -> float:
        """A node whose computed bound is this or more holds nothing better than the best state."""
        return self._best - max(self._rounding.step - 4 * self._error, self._error)

    def _raise_bound(self, computed: float) -> None:
        self._bound = max(self._bound, self._rounding.bound(computed - self._tree.error))
        self._run.bound_reporter()(self._bound)

    def _count(self, batch: Batch, children: int, backtrack: bool) -> None:
        self._nodes += children
        self._run.count(children)
        if self._run.top_level and not backtrack:
            self._run.monitor.fraction = batch.level / self._tree.height
        if len(self._found) and self._run.monitor.snapshot_due():
            self._show()

    def _keep(self, rows: np.ndarray) -> None:
        scores = np.concatenate([self._energies, energies(self._model, States.from_spins(rows))])
        rows = np.concatenate([self._found, rows])
        packed = np.packbits(rows > 0, axis=1)
        firsts = np.sort(np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1])
        kept = firsts[np.argsort(scores[firsts], kind="stable")[: self._wanted]]
        self._found, self._energies, self._best = rows[kept], scores[kept], float(scores[kept[0]])
        self._show()

    def _show(self) -> None:
        self._run.show_state(self._found[0].copy(), self._best, "branching")


def _least(scores: np.ndarray, count: int) -> tuple[np.ndarray, float]:
    """A mask of the `count` least scores, the first of equals winning, and the least score that it leaves out."""
    threshold = np.partition(scores, count)[count]
    kept = scores < threshold
    if missing := count - np.count_nonzero(kept):
        kept[np.flatnonzero(scores == threshold)[:missing]] = True
    return kept, float(threshold)
