"""What the dense search measures of a model, and which methods that makes worth racing."""

from dataclasses import dataclass

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.heuristics import Annealing, Bifurcation, CompoundAnnealing, Heuristic, Tabu, ThermalBifurcation
from spinscape.backends.cpu.forces import DenseForces
from spinscape.backends.scaling import scaled, single_precision_serves, unit_of
from spinscape.methods.analogue import Landscape
from spinscape.model import Model
from spinscape.runtime.run import Run

_SAMPLED_COUPLINGS = 4096


@dataclass(frozen=True, eq=False)
class Portfolio:
    heuristics: list[Heuristic]
    """The likeliest winner first."""
    local_search: Heuristic
    """The one that searches around given states."""
    reason: str
    landscape: Landscape | None = None


def has_penalties(model: Model) -> bool:
    """Whether strong fields push the spins into a state that nearly every coupling opposes.

    That is the mark of one-hot, cardinality and exclusion constraints, in any gauge.
    """
    starts, neighbours, weights = model.couplings.arrays
    # An odd stride, so that it does not keep to one column of a regular graph.
    entries = np.arange(0, len(weights), len(weights) // _SAMPLED_COUPLINGS | 1)
    sample = weights[entries].astype(np.float64)
    if not sample.any():
        return False
    sites = np.searchsorted(starts, entries, side="right") - 1
    opposed = (sample * np.sign(model.linear[sites]) * np.sign(model.linear[neighbours[entries]])).mean()
    typical = np.abs(sample).mean()
    strong = np.abs(model.linear).sum() > tuning.PENALTY_FIELDS * typical * len(weights)
    return bool(strong and opposed > tuning.OPPOSED_SHARE * typical)


def _has_strong_fields(landscape: Landscape) -> bool:
    fields = scaled(landscape.model.linear, unit_of(landscape.model))
    return bool(np.sqrt(np.square(fields, dtype=np.float64).mean()) > tuning.STRONG_FIELDS * landscape.softest)


def choose_portfolio(model: Model, run: Run) -> Portfolio:
    annealing, compound, tabu = Annealing(model), CompoundAnnealing(model), Tabu(model, run.initial_states)
    if has_penalties(model):
        return Portfolio([tabu, compound, annealing], compound, "The fields and couplings look like penalties")
    if not single_precision_serves(model):
        return Portfolio([tabu, compound, annealing], compound, "The weights span too many scales for analogue methods")
    landscape = Landscape.measure(model, run)
    stiffness = landscape.stiffest / landscape.softest
    if stiffness > tuning.VERY_STIFF:
        reason = f"One direction is {stiffness:,.0f} times as stiff as the softest, as under a constraint"
        return Portfolio([tabu, annealing, compound, Bifurcation(landscape)], annealing, reason)

    forces, wide_floor = landscape.forces, landscape.soft_share > tuning.WIDE_FLOOR and stiffness > tuning.STIFF
    heuristics: list[Heuristic] = [Bifurcation(landscape), annealing]
    reason = "The couplings show no constraints"
    if _has_strong_fields(landscape):
        heuristics.reverse()
        reason += ", but the fields are strong enough to mislead bifurcation"
    elif wide_floor and isinstance(forces, DenseForces) and model.size >= tuning.FEWEST_FOR_THERMAL:
        # Single flips are dear here, and only soft spins get far.
        reason = f"{landscape.soft_share:.0%} of the couplings' eigenvalues lie at the bottom of their range"
        return Portfolio([ThermalBifurcation(landscape, forces)], annealing, reason, landscape)
    if model.size <= tuning.LARGEST_FOR_TABU:
        heuristics.insert(0 if model.size <= tuning.LARGEST_LED_BY_TABU else len(heuristics), tabu)
    return Portfolio(heuristics, annealing, reason, landscape)
