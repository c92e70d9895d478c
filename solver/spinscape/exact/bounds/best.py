"""Lower bounds on the energy. Every one is valid, rounding allowed for."""

from dataclasses import replace

import numpy as np

from spinscape.exact.bounds.banded import banded_bound
from spinscape.exact.bounds.relaxation import factorise, relaxation_bytes, relaxation_seconds
from spinscape.exact.presolve.roof_duality import roof_dual, roof_seconds
from spinscape.exact.presolve.rules import presolve, presolve_seconds
from spinscape.memory import fits_in_memory
from spinscape.model import Model, Terms
from spinscape.rounding import Rounding
from spinscape.runtime.run import Run

# Below this share of the couplings' weight in the fields, the roof dual is hardly above the term-by-term bound.
_WEAK_FIELDS = 0.05


def termwise_bound(model: Model) -> float:
    """Every term at its own minimum: one pass over a spin model."""
    rounding = Rounding.of(model)
    return rounding.bound(_termwise(model, rounding))


def best_bound(model: Model, run: Run, seconds: float) -> float:
    """The best bound on a spin model that the cost model affords in `seconds` on one ordinary core.

    The term-by-term bound is always taken. Presolve, the relaxation's dual and the roof dual follow as far as the time
    goes, with higher-order terms each at its minimum.
    """
    seconds = min(seconds, run.remaining)
    rounding = Rounding.of(model)
    best = _termwise(model, rounding)
    if run.stopped:
        return rounding.bound(best)
    core = model
    if presolve_seconds(model) < seconds:
        core = presolve(model).model
    if core is not model:
        seconds -= presolve_seconds(model)
        best = max(best, termwise_bound(core))
    if not len(core.couplings):
        return rounding.bound(best)

    weights = core.terms.weights
    least_of_terms = np.minimum(weights, 0).sum() if core.terms.binary else -np.abs(weights).sum()
    pairs = replace(core, terms=Terms.none(), offset=core.offset + least_of_terms)
    roof = roof_seconds(pairs)
    has_roof = np.abs(pairs.linear).sum() > _WEAK_FIELDS * np.abs(pairs.couplings.weights).sum() / 2
    # The roof dual is the better on very sparse models, and the relaxation on denser ones, so that one goes first.
    if has_roof and roof < seconds and (len(pairs.couplings) < 4 * pairs.size or roof < seconds / 5):
        best, seconds, has_roof = max(best, roof_dual(pairs)[0]), seconds - roof, False
    if (relaxed := _relaxed_bound(pairs, run, seconds)) is not None:
        best = max(best, relaxed)
    elif has_roof and roof < seconds and not run.stopped:
        best = max(best, roof_dual(pairs)[0])
    return rounding.bound(best)


def _relaxed_bound(model: Model, run: Run, seconds: float) -> float | None:
    if relaxation_seconds(model.size) < seconds and fits_in_memory(relaxation_bytes(model.size)):
        factored = factorise(model, np.arange(model.size), run, seconds)
        return factored.bound - factored.error if factored else None
    return banded_bound(model, run, seconds)


def _termwise(model: Model, rounding: Rounding) -> float:
    # A product of bits with a positive weight is at least 0, not minus its weight.
    spared = float(model.terms.weights.sum(where=model.terms.weights > 0)) if model.terms.binary else 0.0
    return model.offset - rounding.total + spared
