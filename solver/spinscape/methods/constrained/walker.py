"""One walker of the repair chains: its state, and the settings that it anneals with."""

import numpy as np
import scipy.sparse

from spinscape.methods.constrained import chains
from spinscape.methods.constrained.layout import DEPENDENT, IDLE, Layout
from spinscape.methods.constrained.moves import TALLY, Walk, take_stock
from spinscape.methods.constrained.settings import Settings

_LEAST_SWING = 8.0


class ChainWalker:
    def __init__(self, layout: Layout, seed: int) -> None:
        self._layout, model = layout, layout.model
        tally = np.zeros(1, TALLY)
        tally["random"], tally["scale"] = seed, 1.0

        def indices(count: int) -> np.ndarray:
            return np.zeros(count, np.int32)

        size, height = model.size, len(model.rows)
        self._walk = Walk(
            tally,
            variables=layout.variables.copy(),
            rows=layout.rows.copy(),
            entries=layout.entries.copy(),
            slots=indices(len(layout.entries)),
            fields=np.zeros(size),
            changed=indices(size),
            coupled=indices(size),
            touched=indices(height),
            violated=indices(height),
            unsaved=indices(size),
            queue=indices(len(layout.shared.dependents)),
        )

    def load(
        self,
        values: np.ndarray,
        weights: np.ndarray,
        settings: Settings,
        steps: float,
        ignored: float = 0.0,
        held: int | None = None,
    ) -> None:
        """Start an anneal from this state with these weights on the rows. Its first `ignored` share sets no record.

        The dependent variable `held` keeps its value, and breaks its rows rather than give way.
        """
        self.settings, self._ignored, self._shared = settings, ignored, self._layout.shared
        # However short the anneal, the weights must have the time to find their level.
        sweeps = steps * chains.STEP_WORK / (1 + settings.depth * settings.breadth / 2) / self._layout.sweep_work
        self._swing = max(settings.swing, _LEAST_SWING / sweeps)
        layout, walk, model = self._layout, self._walk, self._layout.model
        variables, roles = walk.variables, walk.variables["role"]
        for side in ("lower", "upper"):
            variables[side] = layout.variables[side]
        if held is not None:
            variables["lower"][held] = variables["upper"][held] = values[held]
            self._shared = self._shared._replace(priced=self._shared.priced[:0])
        values = values.clip(variables["lower"], variables["upper"])
        resting = np.where(variables["rest"] < 0, variables["lower"], variables["upper"])
        values = layout.completed(np.where(roles == DEPENDENT, resting, values))
        walk.tally["energy"], walk.tally["scale"] = model.scores(values).energies, 1.0
        variables["value"] = values = np.where(roles == IDLE, 0, values)
        walk.rows["activity"], walk.rows["weight"], walk.rows["unit"] = (
            model.rows.activities(values[None])[0],
            1,
            weights,
        )
        walk.tally["leak"], walk.rows["reach"] = (
            settings.leak,
            np.where(walk.rows["head"] < 0, 6 * layout.row_scales, 0),
        )
        walk.entries["coefficient"] = layout.entries["coefficient"]
        pairs = layout.shared.pair_weights, layout.shared.neighbours, layout.shared.pair_starts
        walk.fields[:] = model.objective.linear + scipy.sparse.csr_array(pairs, shape=(model.size,) * 2) @ values
        take_stock(layout.shared, walk, np.empty((len(walk.rows), 3), np.int32))
        chains.settle_all(layout.shared, walk, 10 + min(len(layout.shared.dependents), 300))
        walk.tally[["work", "steps", "last_gain"]] = 0

    def confine(self, region: np.ndarray) -> None:
        """Until the next `load`, chains start only from these variables."""
        self._shared = self._shared._replace(movable=self._shared.movable[region[self._shared.movable]])

    def advance(self, positions: np.ndarray) -> None:
        """A step at each of these positions in the schedule."""
        early = np.count_nonzero(positions < self._ignored)
        self._anneal(positions[:early])
        if self._ignored and early < len(positions):
            self._ignored, self._walk.tally["best_violation"] = 0.0, np.inf
        self._anneal(positions[early:])

    def _anneal(self, positions: np.ndarray) -> None:
        if len(positions):
            chosen = self.settings
            style = chosen.depth, chosen.breadth, float(chosen.rate), float(self._swing), chosen.pressing
            chains.anneal(self._shared, self._walk, chosen.temperatures(positions), *style)

    @property
    def moves(self) -> int:
        return int(self._walk.tally["move"][0])

    @property
    def last_gain(self) -> float:
        """How far into this anneal its best state was found."""
        return float(self._walk.tally["last_gain"][0] / max(self._walk.tally["steps"][0], 1))

    @property
    def changes_seen(self) -> int:
        return int(self._walk.tally["changes_seen"][0])

    @property
    def typical_change(self) -> float:
        """The geometric mean of what rejected moves would have changed the energy by, or 0."""
        tally = self._walk.tally[0]
        return float(np.exp(tally["log_changes"] / tally["changes_seen"])) if tally["changes_seen"] else 0.0

    @property
    def weights(self) -> np.ndarray:
        return self._walk.rows["weight"] * self._walk.rows["unit"] * self._walk.tally["scale"]

    @property
    def best_rank(self) -> tuple[float, float]:
        """The best state's violation and energy, as the kernel has added them up."""
        return float(self._walk.tally["best_violation"][0]), float(self._walk.tally["best_energy"][0])

    def best(self) -> np.ndarray:
        return self._layout.completed(self._walk.variables["best"])

    def current(self) -> np.ndarray:
        return self._layout.completed(self._walk.variables["value"])
