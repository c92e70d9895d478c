"""Every state of a small problem, on which the exact analyses work. State k has variable i up if bit i of k is set."""

from bisect import bisect_left

import numpy as np

from spinscape.errors import InputError
from spinscape.kernels.jit import kernel
from spinscape.methods.energy_table import all_energies
from spinscape.model import Model
from spinscape.rounding import level_numbers

EXACT_LIMIT = 22
"""The most variables for which an analysis enumerates every state."""


class Enumeration:
    """`energies` and `levels` by state number, and the state numbers in `order` of level."""

    def __init__(self, model: Model) -> None:
        if model.size > EXACT_LIMIT:
            raise InputError(
                f"An exact analysis enumerates every state, which takes at most {EXACT_LIMIT} variables, not "
                f"{model.size:,}. Solve the problem and pass the Result for a sampled one."
            )
        self.size = model.size
        self.energies = all_energies(model)
        self.order = np.argsort(self.energies).astype(np.int32)
        self.levels = np.empty_like(self.order)
        self.levels[self.order] = level_numbers(self.energies[self.order], model)

    @property
    def scope(self) -> str:
        return f"all {len(self.order):,} states"

    def rows(self, states: np.ndarray) -> np.ndarray:
        """State numbers as packed rows."""
        return states.astype(np.uint64)[:, None]

    def minima(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each local minimum, lowest first: a state of it, how many states it has, the index of the deeper
        minimum whose valley it first joins, and the energy at which it does. The first joins none: -1 and NaN.
        """
        plateaus, joins, passes = _flood(self.order, self.levels, self.size)
        found = np.flatnonzero(plateaus)
        states = found[np.argsort(self.levels[found], kind="stable")]
        index = np.empty_like(self.order)
        index[states] = np.arange(len(states))
        deeper, saddles = index[joins[states]].astype(np.int64), self.energies[passes[states]]
        deeper[0], saddles[0] = -1, np.nan
        return states, plateaus[states].astype(np.int64), deeper, saddles

    def lowest_path(self, start: int, end: int) -> np.ndarray:
        """The states along the shortest of the paths whose highest energy is lowest."""

        def steps_under(ceiling: int) -> np.ndarray:
            return _steps_towards(start, end, self.levels, ceiling, self.size)

        ceilings = range(max(self.levels[start], self.levels[end]), self.levels.max() + 1)
        steps = steps_under(ceilings[bisect_left(ceilings, True, key=lambda level: steps_under(level)[start] >= 0)])
        states = [start]
        while states[-1] != end:
            states.append(int(steps[states[-1]]))
        return np.array(states)


@kernel
def _flood(order: np.ndarray, levels: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Raise the water a state at a time. Each lake is a union-find set whose root is its deepest state.

    When two lakes meet, the shallower was a valley of its own if its floor lies below the water, and otherwise only
    a shelf. By state: the size of its flat floor (0 unless it stands for a minimum), the minimum that its valley
    joins, and the state through which it does.
    """
    count = len(order)
    lakes, plateaus = np.empty(count, np.int32), np.zeros(count, np.int32)
    joins, passes = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for state in range(count):
        lakes[state] = -1
    for state in order:
        lakes[state], plateaus[state], deep = state, 1, state
        for site in range(size):
            other = np.int32(state ^ (1 << site))
            if lakes[other] < 0:
                continue
            while lakes[other] != other:
                lakes[other] = lakes[lakes[other]]
                other = lakes[other]
            if other == deep:
                continue
            if levels[other] < levels[deep] or (levels[other] == levels[deep] and other < deep):
                deep, other = other, deep
            lakes[other] = deep
            if levels[other] < levels[state]:
                joins[other], passes[other] = deep, state
                continue
            if levels[deep] == levels[state]:
                plateaus[deep] += plateaus[other]
            plateaus[other] = 0
    return plateaus, joins, passes


@kernel
def _steps_towards(start: int, end: int, levels: np.ndarray, ceiling: int, size: int) -> np.ndarray:
    """Search breadth first from `end`, under the ceiling, until `start` is met. By state: the next one, or -1."""
    steps, queue = np.empty(len(levels), np.int32), np.empty(len(levels), np.int32)
    for state in range(len(levels)):
        steps[state] = -1
    steps[end], queue[0], head, tail = end, end, 0, 1
    while head < tail and steps[start] < 0:
        for site in range(size):
            other = queue[head] ^ (1 << site)
            if steps[other] < 0 and levels[other] <= ceiling:
                steps[other], queue[tail] = queue[head], other
                tail += 1
        head += 1
    return steps
