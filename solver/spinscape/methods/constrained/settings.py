"""How a walker anneals, and the variations of that which a contest tries."""

from dataclasses import dataclass, replace

import numpy as np

_DEPTHS, _BREADTHS, _LEAKS = (0, 1, 2, 4, 8, 16), (1, 2, 4, 8, 16, 48), (0, 0.5, 0.8)


@dataclass(frozen=True)
class Settings:
    hot: float
    cold: float
    depth: int = 4
    """The most steps in a chain after its first."""
    breadth: int = 8
    """How many variables are compared for each of those steps."""
    rate: float = 0.3
    """By how much a violated row's weight rises in the time that it takes to try each of its variables."""
    swing: float = 0.1
    """By how much all the weights rise or fall in a sweep."""
    leak: float = 0.0
    """The share of its weight that a row pays for room, as a Lagrange multiplier would."""
    pressing: bool = False
    """Whether they fall whenever the energy is no better than the best, and not only while the state is feasible."""

    def temperatures(self, positions: np.ndarray) -> np.ndarray:
        # The last tenth falls much faster, to end in a local minimum.
        return self.hot * (self.cold / self.hot) ** positions * 0.02 ** (10 * positions - 9).clip(0)

    def varied(self, rng: np.random.Generator) -> "Settings":
        def another(choices: tuple[int, ...], now: int) -> int:
            place = choices.index(now)
            return int(rng.choice([choice for choice in choices[max(0, place - 2) : place + 3] if choice != now]))

        factor = float(rng.uniform(1.6, 3.5) ** rng.choice([-1, 1]))
        options = [
            replace(self, depth=another(_DEPTHS, self.depth)),
            replace(self, breadth=another(_BREADTHS, self.breadth)),
            replace(self, rate=min(30, max(1e-4, self.rate * factor**2.5))),
            replace(self, swing=min(3, max(1e-4, self.swing * factor**2.5))),
            replace(self, pressing=not self.pressing),
            replace(self, leak=float(rng.choice([leak for leak in _LEAKS if leak != self.leak]))),
            replace(self, cold=min(self.cold * factor, self.hot / 2)),
            replace(self, hot=self.hot * factor, cold=self.cold * factor),
            replace(self, hot=max(self.hot * factor, 2 * self.cold)),
        ]
        return options[rng.integers(len(options))]

    def after_last_gain_at(self, position: float) -> "Settings":
        """Time spent frozen is wasted."""
        return replace(self, cold=min(1.4 * self.cold, self.hot / 3)) if position < 0.6 else self


def presets(change: float) -> list[Settings]:
    """Ways to anneal that are too far apart for small variations to get from one to another.

    `change` is what a move typically changes the energy by.
    """
    return [
        Settings(0.3 * change, 0.03 * change),
        # Many cheap swaps, for a dense objective under few rows.
        Settings(0.3 * change, 0.06 * change, depth=1, breadth=2),
        # Weights that settle at the rows' prices, for knapsacks.
        Settings(0.04 * change, 0.012 * change, depth=1, rate=0.01, swing=0.01, pressing=True, leak=0.8),
        # Greedy repairs under quick weights, for covering and for rows that are hard to satisfy.
        Settings(0.05 * change, 0.01 * change, depth=1, breadth=48, rate=3, swing=1, pressing=True),
    ]
