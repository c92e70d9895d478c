"""Choosing among the lower bounds on the energy. Every one is valid, rounding allowed for."""

from dataclasses import replace

import numpy as np

from spinscape.exact.bounds import cycles, semidefinite
from spinscape.exact.bounds.base import Relaxation
from spinscape.exact.bounds.edges import Edges
from spinscape.exact.bounds.relaxation import factorise, relaxation_bytes, relaxation_iterations, relaxation_seconds
from spinscape.exact.costs import Work
from spinscape.exact.presolve.roof_duality import roof_dual, roof_seconds
from spinscape.exact.presolve.rules import presolve, presolve_seconds
from spinscape.memory import fits_in_memory
from spinscape.model import Model, Terms
from spinscape.rounding import Rounding
from spinscape.runtime.run import Run

# Below this share of the couplings' weight in the fields, the roof dual is hardly above the term-by-term bound.
_WEAK_FIELDS = 0.05
# Cycles bound best where a site has few neighbours, or where they share theirs, as on lattices and annealer graphs:
# there two steps reach under 0.7 as many sites as they would in a tree, and a small share of all. The cycle bound is
# within 1% on Zephyr (20 neighbours), but 12% off on a random graph with 24, where the semidefinite one is within 2%.
_FEW_NEIGHBOURS, _MOST_NEIGHBOURS, _SHARED, _NEARBY = 5.5, 64, 0.75, 0.4
# With fewer rounds, cuts add nothing to the plain semidefinite bound.
_FEWEST_SEMIDEFINITE_ROUNDS = 3
# A bound with no state to meet has settled once so many rounds add this share of the weights.
_PATIENCE, _SETTLED = 10, 1e-4


def termwise_bound(model: Model) -> float:
    """Every term at its own minimum: one pass over a spin model."""
    rounding = Rounding.of(model)
    # A product of bits with a positive weight is at least 0, not minus its weight.
    spared = float(model.terms.weights.sum(where=model.terms.weights > 0)) if model.terms.binary else 0.0
    return rounding.bound(model.offset - rounding.total + spared)


def best_bound(model: Model, run: Run, seconds: float) -> float:
    """The best bound on a spin model that the cost model affords in `seconds` on one ordinary core.

    The term-by-term bound is always taken. Presolve and the relaxations follow as far as the time goes, with
    higher-order terms each at its minimum.
    """
    work, best, core = Work(min(seconds, run.remaining)), termwise_bound(model), model
    if run.stopped:
        return best
    if presolve_seconds(model) < work.seconds:
        core = presolve(model).model
    if core is not model:
        work.seconds -= presolve_seconds(model)
    rounding, found = Rounding.of(model), termwise_bound(core)
    if len(core.couplings):
        weights = core.terms.weights
        least_of_terms = np.minimum(weights, 0).sum() if core.terms.binary else -np.abs(weights).sum()
        opening, relaxation = relax(replace(core, terms=Terms.none(), offset=core.offset + least_of_terms), run, work)
        found = max(found, opening)
        for _ in relaxation.rounds(run, work) if relaxation else ():
            assert relaxation is not None
            found = max(found, relaxation.bound)
            if relaxation.gain(_PATIENCE) <= _SETTLED * rounding.total:
                break
    return max(best, rounding.bound(found))


def relax(model: Model, run: Run, work: Work) -> tuple[float, Relaxation | None]:
    """A quick bound on a quadratic spin model, valid but for rounding, and the relaxation that is worth tightening."""
    seconds, edges = min(work.seconds, run.remaining), len(model.couplings) + model.size
    cycles_fit = (
        len(model.couplings.weights) <= _MOST_NEIGHBOURS * model.size
        and cycles.cycle_seconds(edges) < seconds
        and fits_in_memory(cycles.BYTES_PER_EDGE * edges)
    )
    if cycles_fit and _is_local(model):
        return -np.inf, cycles.CycleRelaxation(Edges.of(model))

    bound, roof = -np.inf, roof_seconds(model)
    # On a thin random graph either may be the better, so they share the time.
    thin = cycles_fit and len(model.couplings.weights) <= _FEW_NEIGHBOURS * model.size
    seconds /= 2 if thin else 1
    plain_fits = relaxation_seconds(model.size, nonzeros=model.nonzeros) < seconds
    plain_fits = plain_fits and fits_in_memory(relaxation_bytes(model.size))
    has_roof = np.abs(model.linear).sum() > _WEAK_FIELDS * np.abs(model.couplings.weights).sum() / 2
    if has_roof and roof < (seconds / 5 if plain_fits or cycles_fit else seconds):
        bound, seconds, work.seconds = roof_dual(model)[0], seconds - roof, work.seconds - roof
    cost = relaxation_seconds(model.size, relaxation_iterations(model, seconds), model.nonzeros)
    if plain_fits and (factored := factorise(model, np.arange(model.size), run, seconds)):
        bound, work.seconds = max(bound, factored.bound - factored.error), work.seconds - cost
    if thin or not plain_fits:
        return bound, cycles.CycleRelaxation(Edges.of(model), bound) if cycles_fit else None
    rounds = (seconds - cost) / semidefinite.semidefinite_seconds(model.size)
    if model.size > semidefinite.MOST_SITES or rounds < _FEWEST_SEMIDEFINITE_ROUNDS:
        return bound, None
    return bound, semidefinite.SemidefiniteRelaxation(Edges.of(model), bound)


def _is_local(model: Model) -> bool:
    starts, neighbours, _ = model.couplings.arrays
    walks = reached = 0
    # A prime stride, so that the sample does not fall in step with a lattice.
    sites = np.arange(16) * 2654435761 % model.size
    for site in sites:
        steps = [neighbours[starts[near] : starts[near + 1]] for near in neighbours[starts[site] : starts[site + 1]]]
        ends = np.concatenate([neighbours[:0], *steps])
        walks, reached = walks + len(ends) - len(steps), reached + len(np.unique(ends[ends != site]))
    return reached < min(_SHARED * walks, _NEARBY * model.size * len(sites))
