"""Which variables to leave free around the best state, for annealing or for HiGHS (large neighbourhood search)."""

from dataclasses import dataclass

import numpy as np

from spinscape.constraints.model import ConstrainedModel


@dataclass
class Kind:
    """One way to choose, with the share of the variables that HiGHS can just manage, and how it has paid."""

    name: str
    share: float = 0.2
    tries: int = 0
    gains: float = 0.0

    def learn(self, solved: bool, improved: bool) -> None:
        self.tries += 1
        self.gains = 0.7 * self.gains + improved
        factor = 1 + 1 / np.sqrt(self.tries + 1)
        self.share = min(self.share * factor, 1 - (1 - self.share) / factor) if solved else self.share / factor


class Neighbourhoods:
    def __init__(self, model: ConstrainedModel, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self._pattern = (model.rows.matrix != 0).astype(np.float64)
        self._lengths = self._pattern.sum(axis=1)
        # Integers beside bits are mostly amounts and times that follow from them, so they always stay free.
        self._counted = model.bits if model.bits.any() else ~model.bits
        self.kinds = [Kind("rows"), Kind("nearby"), Kind("stretch")]
        if model.bits.any():
            self.kinds.append(Kind("chosen", 0.3))
        if model.bits.any() and not model.bits.all():
            self.kinds.append(Kind("times"))
        self._relaxation: tuple[np.ndarray, np.ndarray] | None = None

    def guide(self, relaxed: np.ndarray, reduced_costs: np.ndarray) -> None:
        """Take the linear relaxation's solution into account from now on."""
        self._relaxation = relaxed, reduced_costs
        self.kinds.insert(0, Kind("relaxation", 0.15, gains=1))

    def choose(self, values: np.ndarray) -> tuple[Kind, np.ndarray]:
        """A kind, likelier if it has paid of late, and a mask of the variables to free."""
        odds = np.array([0.15 + kind.gains + 1 / (1 + kind.tries) ** 2 for kind in self.kinds])
        kind, bits = self.kinds[self._rng.choice(len(odds), p=odds / odds.sum())], self._model.bits
        order = getattr(self, f"_by_{kind.name}")(values)
        counted = bits & (values > 0) if kind.name == "chosen" else self._counted
        ranked = np.flatnonzero(counted)[np.lexsort((self._rng.random(len(order))[counted], order[counted]))]
        free = np.ones(len(values), bool)
        free[ranked[max(2, round(kind.share * len(ranked))) :]] = False
        return kind, free

    def region(self, values: np.ndarray, share: float) -> np.ndarray:
        """A mask of about this share of the variables, which belong together."""
        order = (self._by_rows, self._by_nearby)[self._rng.integers(2)](values)
        return order <= np.quantile(order, share, method="lower")

    def _by_rows(self, _: np.ndarray) -> np.ndarray:
        """The variables of random rows, all of about one length, as rows of one kind are."""
        if not len(self._lengths):
            return self._rng.random(self._model.size)
        length = self._rng.choice(self._lengths, p=self._lengths / self._lengths.sum() if self._lengths.any() else None)
        times = self._rng.random(len(self._lengths)) + (np.abs(self._lengths - length) > 0.3 * length)
        earliest = np.full(self._model.size, np.inf)
        np.minimum.at(earliest, self._pattern.indices, np.repeat(times, np.diff(self._pattern.indptr)))
        return earliest

    def _by_nearby(self, values: np.ndarray) -> np.ndarray:
        """Where a random walk through the rows gets to, from a few variables that are in use."""
        heat, used = np.zeros(len(values)), np.flatnonzero(values) if values.any() else np.arange(len(values))
        heat[self._rng.choice(used, self._rng.integers(1, 4))] = 1
        for _ in range(4):
            # Variables in use pass on most, as they tie together the rows that they compete in.
            passed = self._pattern.T @ (self._pattern @ (heat * np.where(values, 1, 0.05)) / self._lengths.clip(1))
            heat += passed / (passed.sum() or 1)
        return -heat

    def _by_stretch(self, values: np.ndarray) -> np.ndarray:
        """People number related variables together."""
        return np.roll(np.arange(len(values)), self._rng.choice(np.flatnonzero(self._counted)))

    def _by_chosen(self, values: np.ndarray) -> np.ndarray:
        """Some of the bits that are set stay so, and all the others are free."""
        return self._by_nearby(values) if self._rng.random() < 0.5 else self._rng.random(len(values))

    def _by_times(self, values: np.ndarray) -> np.ndarray:
        """The bits that share rows only with integers of about one value, as in a window of a schedule."""
        integers = ~self._model.bits
        distances = np.where(integers, np.abs(values - self._rng.choice(values[integers])), 0)
        rows, columns = self._pattern.nonzero()
        farthest, order = np.zeros(len(self._lengths)), np.zeros(len(values))
        np.maximum.at(farthest, rows, distances[columns])
        np.maximum.at(order, columns, farthest[rows])
        return order

    def _by_relaxation(self, values: np.ndarray) -> np.ndarray:
        """Where the relaxation disagrees (RINS, Danna, Rothberg and Le Pape, 2005), and then where it cares least."""
        assert self._relaxation is not None
        relaxed, reduced_costs = self._relaxation
        noise = self._rng.lognormal(0, 0.7, len(values))
        return np.where(
            np.abs(values - relaxed) > 1e-6, -noise * self._rng.choice([1, 1e-9]), np.abs(reduced_costs) * noise
        )
