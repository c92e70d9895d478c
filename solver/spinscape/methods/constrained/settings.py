"""How a walker anneals, and the variations of that which a contest tries."""

from dataclasses import dataclass, replace

import numpy as np

_DEPTHS, _BREADTHS = (0, 1, 2, 4, 8, 16), (1, 2, 4, 8, 16, 48)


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
    pressing: bool = False
    """Whether they fall whenever the energy is no better than the best, and not only while the state is feasible."""

    def temperatures(self, positions: np.ndarray) -> np.ndarray:
        # The last twentieth falls much faster, to end in a local minimum.
        return self.hot * (self.cold / self.hot) ** positions * 0.02 ** (20 * positions - 19).clip(0)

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
            replace(self, hot=self.hot * factor, cold=self.cold * factor),
            replace(self, hot=max(self.hot * factor, 2 * self.cold)),
        ]
        return options[rng.integers(len(options))]

    def after_last_gain_at(self, position: float) -> "Settings":
        """Time spent frozen is wasted, and so is a run that ends while it is still gaining."""
        cold = self.cold * (1.4 if position < 0.7 else 0.7 if position > 0.955 else 1)
        return replace(self, cold=min(cold, self.hot / 3))
