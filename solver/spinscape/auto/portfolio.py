"""What the dense search measures of a model, and which methods that makes worth racing."""

from dataclasses import dataclass

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.heuristics import (
    Annealing,
    Bifurcation,
    CompoundAnnealing,
    GroupAnnealing,
    Heuristic,
    Merging,
    Tabu,
    ThermalBifurcation,
)
from spinscape.backends.cpu.forces import DenseForces
from spinscape.backends.scaling import scaled, single_precision_serves, unit_of
from spinscape.methods.analogue import Landscape
from spinscape.model import Model
from spinscape.runtime.run import Run

_SAMPLED_COUPLINGS, _SAMPLED_SITES = 4096, 32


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


def has_gadgets(model: Model) -> bool:
    """Whether it looks reduced from three-body terms, which presolve can restore."""
    stars = (model.couplings.degrees == 3) & (model.linear != 0)
    return bool(np.count_nonzero(stars) > tuning.FEWEST_GADGET_SITES * model.size)


def is_dense(model: Model) -> bool:
    return model.density >= min(tuning.DENSE, max(tuning.NEARLY_DENSE, tuning.DENSE_DEGREE / max(model.size, 1)))


def has_heavy_tail(model: Model) -> bool:
    weights = model.couplings.weights
    sizes = np.sort(np.abs(weights[:: len(weights) // _SAMPLED_COUPLINGS | 1]))
    sizes = sizes[sizes > 0]
    return bool(len(sizes) and sizes[int(0.99 * len(sizes))] / tuning.HEAVY_TAIL > sizes[len(sizes) // 4])


def _has_dominant_couplings(model: Model) -> bool:
    starts, _, weights = model.couplings.arrays
    rows = [
        np.abs(weights[starts[site] : starts[site + 1]])
        for site in range(0, model.size, model.size // _SAMPLED_SITES | 1)
    ]
    shares = [1 / np.square(row / row.max()).sum() for row in rows if row.any()]
    return bool(shares and np.median(shares) > tuning.DOMINANT_SHARE)


def _has_strong_fields(landscape: Landscape) -> bool:
    fields = scaled(landscape.model.linear, unit_of(landscape.model))
    return bool(np.sqrt(np.square(fields, dtype=np.float64).mean()) > tuning.STRONG_FIELDS * landscape.softest)


def choose_portfolio(model: Model, run: Run) -> Portfolio:
    annealing, compound, tabu = Annealing(model), CompoundAnnealing(model), Tabu(model, run.initial_states)
    if len(model.terms):
        return Portfolio([tabu, annealing], annealing, "Every spin is in many higher-order terms")
    if has_penalties(model):
        return Portfolio([tabu, compound, annealing], compound, "The fields and couplings look like penalties")
    if not is_dense(model) and has_heavy_tail(model):
        return Portfolio([Merging(model), GroupAnnealing(model)], annealing, "The couplings span many scales")
    groups = [GroupAnnealing(model)] if _has_dominant_couplings(model) else []
    if not single_precision_serves(model):
        return Portfolio(
            [*groups, tabu, compound, annealing], compound, "The weights span too many scales for analogue methods"
        )
    landscape = Landscape.measure(model, run)
    stiffness = landscape.stiffest / landscape.softest
    if stiffness > tuning.VERY_STIFF:
        reason = f"One direction is {stiffness:,.0f} times as stiff as the softest, as under a constraint"
        return Portfolio([*groups, tabu, annealing, compound, Bifurcation(landscape)], annealing, reason)

    heuristics: list[Heuristic] = [Bifurcation(landscape), annealing]
    reason = "The couplings show no constraints"
    if _has_strong_fields(landscape):
        heuristics.reverse()
        reason += ", but the fields are strong enough to mislead bifurcation"
    elif landscape.soft_share > tuning.FLAT_FLOOR and isinstance(landscape.forces, DenseForces):
        # Single flips are dear here, and only soft spins get far.
        reason = f"{landscape.soft_share:.0%} of the couplings' eigenvalues lie at the bottom of their range"
        leads = landscape.soft_share >= tuning.FLOOR_LED_BY_THERMAL
        heuristics.insert(0 if leads else 1, ThermalBifurcation(landscape, landscape.forces))
    if model.size <= tuning.LARGEST_FOR_TABU:
        heuristics.insert(0 if model.size <= tuning.LARGEST_LED_BY_TABU else len(heuristics), tabu)
    if groups:
        return Portfolio([*groups, *heuristics], groups[0], "A few couplings dominate each spin", landscape)
    return Portfolio(heuristics, annealing, reason, landscape)
