"""Plans for contraction: an elimination order with its cost, found from the structure alone."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spinscape.exact.tropical import greedy_orders, sweep_orders
from spinscape.memory import fits_in_memory
from spinscape.model import Model, frozen
from spinscape.runtime.run import Run

MOST_WIDTH = 40
_SECONDS_PER_TABLE_ENTRY = 5e-9
_SECONDS_PER_NONZERO = 2.5e-8
_GREEDY_SECONDS_PER_NONZERO = 1e-6
_MOST_ATTEMPTS, _MOST_GUIDED_FAILURES = 64, 10
_SAMPLED = 1024

Steps = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Plan:
    """Steps as in `orders`. The tables that a step uses are the latest ones left, so they can lie on a stack, and
    the sites of each, but for the one eliminated, appear in the same order in the step's own scope."""

    steps: Steps
    incidence: tuple[np.ndarray, np.ndarray]
    """The terms of each site, in CSR form; empty without terms."""
    work: float
    """The entries of all tables."""
    most_held: int
    """The most entries on the stack at once."""
    seconds: float
    """On one ordinary core."""

    @cached_property
    def width(self) -> int:
        return int(self.steps[1].max())

    def memory(self, *, state: bool, count: bool) -> float:
        choices = self.work / 8 + 10 * len(self.steps[0]) if state else 0
        return choices + 8 * self.most_held * (2 if count else 1)


def least_seconds(model: Model) -> float:
    """What contraction takes even where all tables are small."""
    return 3e-4 + _SECONDS_PER_NONZERO * model.nonzeros


def contraction_seconds(model: Model, work: float) -> float:
    return least_seconds(model) + _SECONDS_PER_TABLE_ENTRY * work


class Planner:
    """Looks for the cheapest plan that takes no more than `seconds`."""

    def __init__(self, model: Model, seconds: float) -> None:
        self.best: Plan | None = None
        self.attempt_seconds = 2e-4 + _GREEDY_SECONDS_PER_NONZERO * model.nonzeros
        self._model = model
        self._most_work = min((seconds - least_seconds(model)) / _SECONDS_PER_TABLE_ENTRY, 2.0**MOST_WIDTH)
        # The widths add up to at least the number of couplings, and no term has more sites than one step.
        self.hopeless = (
            self._most_work < model.size
            or len(model.couplings) > model.size * math.log2(self._most_work / model.size)
            or (model.size <= _SAMPLED and model.couplings.degrees.min() > self.most_width)
            or len(model.terms.sites) > (self.most_width + 1) * len(model.terms)
        )

    def worth_sweeping(self, seconds: float) -> bool:
        """Whether a sweep that fails takes under `seconds`, or is unlikely to fail.

        With higher-order terms it starts with a pass over the model, which is risked if they join nearby sites.
        """
        terms = self._model.terms
        if not len(terms) or least_seconds(self._model) / 2 < seconds:
            return True
        sampled = np.arange(0, len(terms), 1 + len(terms) // _SAMPLED)
        first, last = terms.sites[terms.starts[sampled]], terms.sites[terms.starts[sampled + 1] - 1]
        return bool(np.mean(np.abs(last - first) <= MOST_WIDTH) > 0.9)

    def sweep(self, first: int = 0) -> Plan | None:
        """Try a front that starts at this site. It costs little where it fails. Returns the best plan so far."""
        if not self.hopeless:
            steps = self._blank_steps()
            work = greedy_orders.sweep_order(self._graph, first, self.most_width, self._most_work, steps)
            if work < math.inf:
                self._keep(steps, work, 2 << int(steps[1].max()))
        return self.best

    def search(self, seconds: float, run: Run) -> Plan | None:
        """Try more orders for about this long by the cost model, or for less where the best plan is cheap already."""
        size, spent = self._model.size, 0.0
        guided_seconds = (
            self.attempt_seconds + sweep_orders.front_seconds(size) if 2 < size <= sweep_orders.MOST_SITES else math.inf
        )

        most_failures = _MOST_GUIDED_FAILURES if guided_seconds < math.inf else 2

        def affords(cost: float) -> bool:
            nonlocal spent
            to_save = _SECONDS_PER_TABLE_ENTRY * self.best.work if self.best else math.inf
            fits = spent + cost <= min(seconds, to_save / 4)
            spent += cost if fits else 0.0
            return fits

        for attempt in range(0 if self.hopeless else _MOST_ATTEMPTS):
            if (attempt == most_failures and not self.best) or run.stopped or not affords(self.attempt_seconds):
                break
            self.sweep((attempt + 1) * 2654435761 % size)
            self._greedy(np.random.default_rng(attempt).integers(greedy_orders.FILL, size=size))
            if affords(guided_seconds):
                self._greedy(greedy_orders.STRICT * self._fronts.positions(attempt))
        return self.best

    def _greedy(self, delays: np.ndarray) -> None:
        steps, work, room = self._blank_steps(), -1.0, 1 << (len(self._graph[1]) + 1024).bit_length()
        while work < 0 and fits_in_memory(32 * room + 80 * self._model.size):
            work = greedy_orders.greedy_order(self._graph, delays, self.most_width, self._most_work, steps, room)
            room *= 4
        if 0 <= work < math.inf:
            stacked, scratch = self._blank_steps(), tuple(np.zeros((5, self._model.size + 1), np.int64))
            self._keep(stacked, work, greedy_orders.stack_order(steps, stacked, scratch))

    def _keep(self, steps: Steps, work: float, most_held: int) -> None:
        seconds = contraction_seconds(self._model, work)
        self.best, self._most_work = Plan(steps, self._incidence, work, most_held, seconds), work

    @property
    def most_width(self) -> int:
        return int(math.log2(max(self._most_work, 1)))

    def _blank_steps(self) -> Steps:
        size = self._model.size
        # Within the work allowed, the widths add up to most when they are equal. Untouched pages cost nothing.
        mean_width = min(size, math.ceil(math.log2(self._most_work / size)) + 1, 8 + (1 << 28) // size)
        return np.empty(size, np.int32), np.empty(size, np.uint8), np.empty(size * mean_width, np.int32)

    @cached_property
    def _fronts(self) -> sweep_orders.Fronts:
        return sweep_orders.Fronts(*self._graph)

    @cached_property
    def _incidence(self) -> tuple[np.ndarray, np.ndarray]:
        terms = self._model.terms
        if not len(terms):
            return np.empty(0, np.int64), np.empty(0, np.int32)
        incidence = np.zeros(self._model.size + 2, np.int64), np.empty(len(terms.sites), np.int32)
        greedy_orders.list_terms(terms.starts, terms.sites, *incidence)
        return incidence

    @cached_property
    def _graph(self) -> tuple[np.ndarray, np.ndarray]:
        model = self._model
        couplings = model.couplings.arrays[:2]
        if not len(model.terms):
            return couplings
        starts = np.zeros(model.size + 1, np.int64)
        neighbours = np.empty(len(couplings[1]) + (model.degree - 1) * len(model.terms.sites), np.int32)
        listed_for = np.zeros(model.size, np.int32)
        greedy_orders.join_terms(couplings, model.terms.arrays[:2], self._incidence, (starts, neighbours), listed_for)
        return frozen(starts, np.int64), frozen(neighbours[: starts[-1]], np.int32)
